package main

import (
	"os"
	"testing"
)

func TestTheCommittedTableIsThisProgramsOutput(t *testing.T) {
	if committed, err := os.ReadFile("../visits.csv"); err != nil || string(committed) != table() {
		t.Errorf("run `go run ./examples/clinics/generate > examples/clinics/visits.csv` (%v)", err)
	}
}

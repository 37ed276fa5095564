package main

import (
	"os"
	"testing"
)

func TestTheCommittedTableIsThisProgramsOutput(t *testing.T) {
	committed, err := os.ReadFile("../visits.csv")
	if err != nil || string(committed) != table() {
		t.Errorf("want ../visits.csv to be what `go run .` prints, so write it again (%v)", err)
	}
}

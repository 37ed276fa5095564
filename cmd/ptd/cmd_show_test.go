package main

import (
	"strings"
	"testing"
)

func TestShowPrintsWhatTheJobDidAndItsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "y.npy", []int{2, 3}, []float64{1, 2, 3, 2, 4, 7})
	if want, got := succeed(t, "fit y.npy --rank 1 --out run"), succeed(t, "show run"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if want, got := read(t, "run/factors.csv"), succeed(t, "show run factors.csv"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if status, _, says := ptd(t, "show run ../y.npy"); status != 2 || !strings.Contains(says, "model.npz") {
		t.Errorf("got exit %d and %q, want 2 and the files that there are", status, says)
	}
}

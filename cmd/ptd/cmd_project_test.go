package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func requireText(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in:\n%s", want, got)
		}
	}
}

func TestProjectReadsATableAsTheRunDid(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", "place;day;a;b\nn;12/03/2024;1;2\nn;13/03/2024;2;4\ns;12/03/2024;1,5;3\n"+
		"s;13/03/2024;3;6\nw;12/03/2024;3;6\nw;13/03/2024;6;12\n")
	write(t, "job.yaml", "data: y.csv\ntable: {modes: [place, day], values: [a, b], drop: {place: [w]}}\n"+
		"modes: {place: {labels: [North, South]}, variable: {labels: [young, old]}}")
	succeed(t, "fit --spec job.yaml --rank 1 --out run")
	requireScores := func(line, labels string, want ...float64) {
		t.Helper()
		if printed := succeed(t, "project run --out s.csv "+line); strings.Contains(printed, "Warning") {
			t.Errorf("%s: %s", line, printed)
		}
		var got []string
		for i, row := range rowsOf(t, "s.csv")[1:] {
			got = append(got, row[0])
			if i < len(want) && math.Abs(number(t, row[1])-want[i]) > 1e-9 {
				t.Errorf("%s: got %v, want %g", line, row, want[i])
			}
		}
		if fmt.Sprint(got) != labels {
			t.Errorf("%s: got %v, want %s", line, got, labels)
		}
	}
	north, day := 1/math.Hypot(1, 1.5), 1/math.Sqrt(5)
	requireScores("y.csv --mode place", "[North South w]", north, 1.5*north, 3*north)
	write(t, "later.csv", "place;day;a;b\ns;01/04/2024;1,125;2,250\n")
	requireScores("later.csv --mode day", "[2024-04-01]", 0.75*day)
	requireScores("later.csv --mode day --dates mdy --decimal point", "[2024-01-04]", 750*day)
	write(t, "other.csv", "place,day,a,b\nSouth,04/13/2024,1.5,3\n")
	requireScores("other.csv --mode day", "[2024-04-13]", day)
	refused(t, "project run later.csv --mode day --dates dym --out s.csv", "--dates must be")
}

func TestProjectTakesAMaskAndMissesTheRuns(t *testing.T) {
	t.Chdir(t.TempDir())
	shape, values := []int{6, 40, 5}, noisyProduct()
	mask := slices.Repeat([]float64{1}, len(values))
	for cell := 0; cell < len(values); cell += 7 {
		mask[cell] = 0
		values[cell] += 50
	}
	save(t, "y.npy", shape, values)
	save(t, "m.npy", shape, mask)
	succeed(t, "fit y.npy --mask m.npy --rank 1 --out run")
	requireText(t, succeed(t, "project run y.npy --out s.csv"), "The run had a mask", "--mask")
	if printed := succeed(t, "project run y.npy --mask m.npy --out s.csv"); strings.Contains(printed, "Warning") {
		t.Errorf("want no warning with the mask, got %s", printed)
	}
	for _, row := range rowsOf(t, "s.csv")[1:] {
		if math.Abs(number(t, row[2])-0.1) > 0.02 {
			t.Errorf("slice %s has the residual %s; want the noise, 0.1", row[0], row[2])
		}
	}
	save(t, "short.npy", []int{40, 5}, mask[:200])
	refused(t, "project run y.npy --mask short.npy --out s.csv", "must have the data's shape, 6×40×5")
	refused(t, "project run y.npy --mask short.npy --out short.npy", "in use")
}

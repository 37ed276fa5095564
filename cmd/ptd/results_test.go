package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format"
)

func rowsOf(t *testing.T, name string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(read(t, name))).ReadAll()
	must(t, err)
	return rows
}

func refused(t *testing.T, line, want string) {
	t.Helper()
	if status, _, stderr := ptd(t, line); status != 2 || !strings.Contains(stderr, want) {
		t.Errorf("ptd %s: exit %d, %q; want 2 and %q", line, status, stderr, want)
	}
}

// countsTable has a place with no data, a week with none, a series that ends, and labels that must stay text.
func countsTable() string {
	table := "place,week,=1+1,b\n"
	for p, place := range []string{"<script>alert(1)</script>", "=cmd()", "c", "empty"} {
		for week := 1; week <= 60; week++ {
			values := []string{fmt.Sprint((p + 1) * max(0, 30-week)), fmt.Sprint((p + 1) * max(0, 30-week) * 2)}
			if place == "empty" || week == 10 || place == "c" && week == 20 {
				values = []string{"", ""}
			} else if place == "c" && week > 40 {
				values[1] = ""
			}
			table += fmt.Sprintf("%s,%d,%s,%s\n", place, week, values[0], values[1])
		}
	}
	return table
}

func TestImpute(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", countsTable())
	succeed(t, "fit y.csv --modes place,week --values =1+1,b --rank 1 --penalty none,trend2 --lambda 0,3"+
		" --scale variable --out run")
	printed := succeed(t, "impute run --out filled.csv")
	for _, want := range []string{
		"The longest has 20 cells, from (c, 41, b) to (c, 60, b)",
		"120 cells lie in slices that no penalty links",
	} {
		if !strings.Contains(printed, want) {
			t.Errorf("%q is not in:\n%s", want, printed)
		}
	}
	succeed(t, "convert y.csv --modes place,week --values =1+1,b --out y.npy")
	bases, rows := map[string]int{}, rowsOf(t, "filled.csv")
	for cell, y := range load(t, "y.npy") {
		row := rows[cell+1]
		bases[row[4]+" "+row[5]]++
		truth := float64((cell/120 + 1) * max(0, 29-cell/2%60) * (1 + cell%2))
		if row[4] == "true" && (number(t, row[3]) < 0 || math.Abs(number(t, row[3])-truth) > 2) ||
			row[4] == "false" && row[3] != format.Number(y) {
			t.Errorf("%v, where the data has %g and the truth is %g", row, y, truth)
		}
	}
	const want = "map[false observed:332 false unlinked:120 true bridged:6 true extrapolated:20 true interpolated:2]"
	if got := fmt.Sprint(bases); got != want {
		t.Errorf("got the bases %s; want %s", got, want)
	}

	succeed(t, "project run y.csv --mode place --out scores.csv")
	for _, name := range []string{"filled.csv", "scores.csv", "run/factors.csv"} {
		text := read(t, name)
		if !strings.Contains(text, "'=cmd()") || strings.Contains(text, ",=") || strings.Contains(text, "\n=") {
			t.Errorf("want every formula in %s turned into text", name)
		}
	}
	page := read(t, "run/report.html")
	if strings.Contains(page, "<script") || !strings.Contains(page, "&lt;script&gt;") {
		t.Error("a label became markup")
	}

	must(t, os.Rename("y.csv", "moved.csv"))
	must(t, os.Remove("run/report.html"))
	succeed(t, "report run")
	if read(t, "run/report.html") != page {
		t.Error("want the same report from the stored results as from the run")
	}
	refused(t, "impute run --out a.npy", "--data")
	succeed(t, "impute run --data moved.csv --out a.npy")
	refused(t, "impute run --data moved.csv --out moved.csv", "would overwrite")
	write(t, "moved.csv", countsTable()+"\n")
	refused(t, "impute run --data moved.csv --out a.npy", "its digest differs")
}

func TestProjectingTheTrainingSlicesGivesTheirFactors(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 1+4 --shape 10,40,16 --sigma 0.2 --gaps 0.2 --out y.npy")
	y := load(t, "y.npy")
	floats.AddConst(5, y)
	save(t, "y.npy", []int{10, 40, 16}, y)
	save(t, "one.npy", []int{40, 16}, y[640:1280])
	for _, scaling := range []string{"--center 2,3 --scale 3", "--center 1 --scale 1", "--nonnegative 1"} {
		succeed(t, "fit y.npy --rank 2 --transform log1p --tolerance 1e-11 --max-sweeps 20000 --penalty none,fused"+
			" --lambda 0,0.001 --force --out run "+scaling)
		arrays, err := array.ReadNPZ(bytes.NewReader([]byte(read(t, "run/model.npz"))))
		must(t, err)
		succeed(t, "project run y.npy --mode 1 --out all.npy")
		succeed(t, "project run one.npy --mode 1 --out second.npy")
		want := arrays["factor_1"].Values
		if !floats.EqualApprox(load(t, "all.npy"), want, 1e-3) ||
			!floats.EqualApprox(load(t, "second.npy"), load(t, "all.npy")[2:4], 1e-9) {
			t.Errorf("%s: got %v and %v, want %v", scaling, load(t, "all.npy"), load(t, "second.npy"), want)
		}
	}
	refused(t, "project run one.npy --mode 2 --out s.npy", "must have the model's shape")
	refused(t, "project run y.npy --mode 4 --out s.npy", "there is no mode 4")
}

func TestInspectProposesACommandThatWorks(t *testing.T) {
	inExample(t)
	lines := strings.Split(strings.TrimSpace(succeed(t, "inspect clinics/*.csv")), "\n")
	proposal := strings.TrimSpace(lines[len(lines)-1])
	if proposal != "ptd tune 'clinics/*.csv' --modes district,week --values respiratory,fever,stomach,rash --out run" {
		t.Fatalf("it proposed %s", proposal)
	}
	printed := succeed(t, strings.NewReplacer("ptd tune", "inspect", "'", "").Replace(proposal)+
		" --rank 2 --penalty l1,fused,none --drop district=Docks")
	for _, want := range []string{"9×104×4", "respiratory", "up to 650 fits of the race search"} {
		if !strings.Contains(printed, want) {
			t.Errorf("%q is not in:\n%s", want, printed)
		}
	}
}

func TestMaskAndLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", "month,a,b\nFeb,1,2\nJan,3,1e9\n")
	save(t, "mask.npy", []int{3, 2}, []float64{1, 0, 1, 1, 1, 1})
	write(t, "job.yaml",
		"data: y.csv\nmask: mask.npy\ntable: {modes: month, values: [a, b]}\n"+
			"modes: {month: {labels: [Jan, feb, Mar]}, variable: {labels: [x, y]}}")
	succeed(t, "convert --spec job.yaml --out y2.csv")
	if got := read(t, "y2.csv"); got != "month,variable,value\nJan,x,3\nJan,y,\nfeb,x,1\nfeb,y,2\nMar,x,\nMar,y,\n" {
		t.Errorf("got %q", got)
	}
	write(t, "job.yaml", "data: y.csv\ntable: {modes: month, values: [a, b]}\nmodes: {month: {labels: [Jan, Fbe]}}")
	refused(t, "convert --spec job.yaml --out y2.csv", `the label "Feb"`)
}

func TestSuspiciousSlicesDrawWarnings(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "y.csv", "place,a,b\nUS,100,200\nIowa,1,2\nOhio,3,4\nUtah,0,0\n")
	warnings := fmt.Sprint(resultOf(t, "fit y.csv --modes place --values a,b --rank 1 --out run").Warnings)
	if !strings.Contains(warnings, "all zero: Utah") ||
		!strings.Contains(warnings, "US has 100% of the sum of squares") || strings.Contains(warnings, "mode variable") {
		t.Errorf("got %s; want warnings of Utah and the US, and none of the mode variable", warnings)
	}
}

func TestTheReportStaysLight(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --shape 3,35000,2 --out long.npy")
	succeed(t, "fit long.npy --rank 2 --max-sweeps 5 --out long")
	succeed(t, "fit long.npy --rank 2 --max-sweeps 5 --unordered 2 --out bars")
	succeed(t, "simulate --shape 4,10,4 --out y.npy")
	succeed(t, "tune y.npy --rank 1 --penalty none,fused,l1 --grid 320 --folds 1 --max-sweeps 2 --out wide")
	for _, run := range []string{"long", "bars", "wide"} {
		if size := len(read(t, run+"/report.html")); size > 250_000 {
			t.Errorf("%s has %d bytes", run, size)
		}
	}
	if rows := rowsOf(t, "wide/scores.csv"); len(rows) < 100_000 || !slices.Contains(rows[0], "mse") {
		t.Errorf("there were only %d candidates", len(rows))
	}
}

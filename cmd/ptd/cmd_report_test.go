package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReportWritesEachFigureOfThePageAsAFile(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "y.npy", []int{6, 40, 5}, noisyProduct())
	succeed(t, "fit y.npy --rank 2 --join 1,3 --max-sweeps 10 --out run")
	must(t, os.Remove("y.npy"))
	var done reported
	must(t, json.Unmarshal([]byte(succeed(t, "report run --figures f/g --axis 2=Week --json")), &done))
	if plots := strings.Count(read(t, "run/report.html"), "<svg"); len(done.Figures) != plots || done.Warnings != nil {
		t.Errorf("got %+v; want a file for each of the page's %d figures, and no warning", done, plots)
	}
	requireText(t, read(t, "f/g/overlay-mode2.svg")+read(t, "f/g/fit-1.svg"), ">Week</text>", ">model</text>")
	requireText(t, read(t, "f/g/component-2-mode1-1-3.svg"), "<image", ">mode 3</text>")
	succeed(t, "report run --figures f --format pdf")
	requireText(t, read(t, "f/fit-1.pdf"), "%PDF-")

	refused(t, "report run --figures f --format eps", "one of svg, pdf, png")
	refused(t, "report run --format pdf", "--figures")
	refused(t, "report run --axis Week", "OLD=NEW")
	refused(t, "report run --axis time=Week", "they have loading, mode 1, mode 2")
}

func TestTheReportOfAnOlderRunReadsItsDataIfItCan(t *testing.T) {
	fixture, err := filepath.Abs(filepath.Join("testdata", "format1"))
	must(t, err)
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", os.DirFS(fixture)))
	must(t, os.Rename("counts.csv", "moved.csv"))
	requireText(t, succeed(t, "report result"), "does not set the data against the model", "--data")
	succeed(t, "report result --data moved.csv")
	requireText(t, read(t, "result/report.html"), "The data against the model", "the most unusual cell", "stable")
	refused(t, "report result --data job.yaml", "its digest differs")
}

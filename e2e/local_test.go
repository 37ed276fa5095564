package e2e

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestPtdResumesAfterASignal(t *testing.T) {
	job := smallJob(t)
	reference := t.TempDir()
	large := []string{"--search", "grid", "--grid", "12", "--batch", "4", "--cores", "1", "--out"}
	begin(t, program("ptd"), job(append(large, reference)...)...).ends(0, "")
	want, err := os.ReadFile(filepath.Join(reference, "scores.csv"))
	must(t, err)
	for signal, status := range map[os.Signal]int{os.Interrupt: 130, syscall.SIGKILL: -1} {
		out := t.TempDir()
		first := begin(t, program("ptd"), job(append(large, out)...)...)
		eventually(t, "some tasks are done", func() bool {
			done, _ := filepath.Glob(filepath.Join(out, ".work", "*", "*", "round-1", "task-5.json"))
			return done != nil
		})
		must(t, first.Process.Signal(signal))
		first.ends(status, "")
		begin(t, program("ptd"), job(append(large, out)...)...).ends(0, "Resuming")
		if got := textOf(t, filepath.Join(out, "scores.csv")); got != string(want) {
			t.Errorf("after %v: want the scores of the undisturbed run, but they differ", signal)
		}
	}
}

package e2e

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestPtdResumesAfterASignal(t *testing.T) {
	job, reference := smallJob(t), t.TempDir()
	large := []string{"--grid", "12", "--batch", "4", "--cores", "1", "--out"}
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
		if got, err := os.ReadFile(filepath.Join(out, "scores.csv")); string(got) != string(want) {
			t.Errorf("after %v the scores differ (%v)", signal, err)
		}
	}
}

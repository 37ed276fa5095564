package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// processesNaming counts the processes whose command line has the given text.
func processesNaming(text string) (count int) {
	commandLines, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range commandLines {
		line, err := os.ReadFile(path)
		if err == nil && strings.Contains(string(line), text) {
			count++
		}
	}
	return count
}

func TestTheTrialClusterRunsAJobAndStops(t *testing.T) {
	servertest.Require(t, servers.TemporalProgram)
	servertest.Require(t, servers.Versity)
	servertest.Use(t, "AWS_EC2_METADATA_DISABLED=true")
	t.Chdir(servertest.Root())
	folder, local := filepath.Join(t.TempDir(), "it's here"), filepath.Join(t.TempDir(), "local")
	begin(t, "go", "build", "-o", local, "./deploy/local").ends(0, "")
	cluster := begin(t, local, "--dir", folder, "--temporal-port", "0", "--ui-port", "0", "--s3-port", "0")
	cluster.says("The cluster is ready")
	if running := processesNaming(folder); running != 5 {
		t.Errorf("%d processes run; want the command, two servers and two workers", running)
	}
	script := `. "$0" && starter tune --spec examples/clinics/job.yaml --out s3://ptd/runs/clinics`
	requireSays(t, begin(t, servertest.Tool(t, "sh"), "-c", script, filepath.Join(folder, "env")).ends(0, ""), "rank 3")
	must(t, cluster.Process.Signal(syscall.SIGTERM))
	cluster.ends(0, "")
	if left := processesNaming(folder); left != 0 {
		t.Errorf("%d processes are left; want none", left)
	}
}

func TestTwoLongModesNeedLittleMemory(t *testing.T) {
	t.Chdir(t.TempDir())
	begin(t, program("ptd"), "simulate", "--structure", "1+2+3+4", "--shape", "512,9,512", "--out", "y.npy").ends(0, "")
	contents, err := os.ReadFile("y.npy")
	must(t, err)
	reshaped := strings.Replace(string(contents), "(512, 9, 512,)", "(512,3,3,512,)", 1)
	must(t, os.WriteFile("y.npy", []byte(reshaped), 0o600))
	tune := begin(t, program("ptd"), "tune", "y.npy", "--rank", "4", "--penalty", "l1,none,none,fused",
		"--lambda", "0/1,0,0,0/1/5", "--cores", "2", "--out", "run")
	summary := tune.ends(0, "")
	requireSays(t, summary, "512×3×3×512")
	if megabytes := tune.ProcessState.SysUsage().(*syscall.Rusage).Maxrss / 1000; megabytes >= 500 {
		t.Errorf("the job took %d MB; want under 500", megabytes)
	}
}

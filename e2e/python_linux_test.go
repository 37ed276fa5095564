package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestPythonPassesItsOwnTests(t *testing.T) {
	python := servertest.Python(t,
		"pytest", "pandas", "xarray", "netCDF4", "zarr", "matplotlib", "tensorly", "nbclient", "ipykernel")
	c := newCluster(t, servers.Versity)
	c.startPlainWorker(t, c.settings, program("worker"))
	t.Setenv("PTD_TEST_PROGRAMS", programs)
	t.Setenv("PTD_TEST_CLUSTER", "1")
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	tests := filepath.Join(servertest.Root(), "python")
	t.Log(begin(t, python, "-m", "pytest", "-q", "--basetemp", t.TempDir(), tests).ends(0, ""))
}

func TestPythonInstallsFromAGitURL(t *testing.T) {
	if err := exec.Command("git", "-C", servertest.Root(), "rev-parse", "HEAD").Run(); err != nil {
		t.Skipf("this copy of the source is no git repository (%v)", err)
	}
	requirePythonExampleRuns(t, pipInstall(t, "ptd[xarray] @ git+file://"+servertest.Root()))
}

// pipInstall returns a new environment that has the package. It takes NumPy and pandas from the one that made it.
func pipInstall(t *testing.T, requirement string) (environment string) {
	t.Helper()
	python := servertest.Python(t, "pip", "venv", "pandas", "xarray")
	environment = t.TempDir()
	begin(t, python, "-m", "venv", "--without-pip", "--system-site-packages", environment).ends(0, "")
	install := []string{"-m", "pip", "install", "--no-index", "--no-cache-dir", requirement}
	begin(t, filepath.Join(environment, "bin", "python"), install...).ends(0, "")
	return environment
}

// requirePythonExampleRuns runs the README's outside the checkout, with nothing at all on PATH.
func requirePythonExampleRuns(t *testing.T, environment string) {
	t.Helper()
	readme, err := os.ReadFile(filepath.Join(servertest.Root(), "README.md"))
	must(t, err)
	example := regexp.MustCompile("(?s)```python\n(.*?)```").FindSubmatch(readme)
	if example == nil {
		t.Fatal("the README should have an example in Python")
	}
	t.Chdir(t.TempDir())
	t.Setenv("PATH", "")
	bin := filepath.Join(environment, "bin")
	script := string(example[1]) + "print(ptd.__file__, ptd.__version__, run)"
	requireSays(t, begin(t, filepath.Join(bin, "python"), "-I", "-c", script).ends(0, ""),
		environment, build.Version, "rank 1")
	for _, name := range build.WheelPrograms {
		requireSays(t, begin(t, filepath.Join(bin, name), "--version").ends(0, ""), build.Version)
	}
}

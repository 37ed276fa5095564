// Package servertest gives tests their servers, tools and real data, or skips them saying why.
package servertest

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers"
)

// Must stops the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// missingTool skips the test, or fails it if PTD_REQUIRE_TOOLS is set.
func missingTool(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("PTD_REQUIRE_TOOLS") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Require returns a program's path.
func Require(t testing.TB, program servers.Program) string {
	t.Helper()
	path, err := program.Find()
	if err != nil && program == servers.MinIO {
		missingTool(t, "minio is not on PATH, and Go cannot install it")
	} else if err != nil {
		missingTool(t, err.Error()+"; `go run ./tools/test` installs it")
	}
	return path
}

// Tool returns the path of a program that Go cannot install.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missingTool(t, name+" is not on PATH, and Go cannot install it")
	}
	return path
}

// Python returns an interpreter that has NumPy, and any other modules.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	imports := strings.Join(append([]string{"numpy"}, modules...), ", ")
	if err := exec.Command("python3", "-c", "import "+imports).Run(); err != nil {
		missingTool(t, "there is no python3 on PATH with "+imports)
	}
	return "python3"
}

// Root is the top of the source tree.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(file, "..", "..", "..", "..")
}

// RealData returns the path of a public data file, which is kept beside the source tree and not in it.
func RealData(t testing.TB, name string) string {
	t.Helper()
	folder := filepath.Join(Root(), "..", "shared", "data")
	if !exists(folder) {
		t.Skip("the real data sets are not in ../shared/data")
	}
	return filepath.Join(folder, name)
}

func address(t testing.TB) string {
	t.Helper()
	address, err := servers.Address(0)
	Must(t, err)
	return address
}

// S3 starts a server for the length of the test.
func S3(t testing.TB, program servers.Program) *servers.S3 {
	t.Helper()
	Require(t, program)
	server, err := servers.StartS3(t.Context(), program, t.TempDir(), address(t))
	Must(t, err)
	t.Cleanup(server.Kill)
	return server
}

// Temporal starts a server for the length of the test. Each of its dynamic settings is KEY=VALUE.
func Temporal(t testing.TB, settings ...string) *servers.Temporal {
	t.Helper()
	Require(t, servers.TemporalProgram)
	server, err := servers.StartTemporal(t.Context(), t.TempDir(), address(t), 0, settings...)
	Must(t, err)
	t.Cleanup(server.Kill)
	return server
}

// Use points this process at the servers with the given settings, and at nothing else.
func Use(t testing.TB, settings ...string) {
	t.Helper()
	wanted := servers.Environment(settings...)
	for _, setting := range os.Environ() {
		if !slices.Contains(wanted, setting) {
			name, _, _ := strings.Cut(setting, "=")
			t.Setenv(name, "")
		}
	}
	for _, setting := range wanted {
		name, value, _ := strings.Cut(setting, "=")
		if name != "" { // Windows has settings with no name
			t.Setenv(name, value)
		}
	}
}

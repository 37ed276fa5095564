package e2e

import (
	"io"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func deploy(t *testing.T, tool string, args ...string) string {
	t.Helper()
	args = append([]string{"run", "-C", servertest.Root(), "./deploy/" + tool}, args...)
	return strings.TrimSpace(begin(t, "go", args...).ends(0, ""))
}

func TestAReleaseArchiveRunsTheExampleOutsideTheCheckout(t *testing.T) {
	c := newCluster(t, servers.Versity)
	folder := t.TempDir()
	archive := deploy(t, "release", "--platforms", "linux/"+runtime.GOARCH, "--out", folder)
	t.Chdir(folder)
	begin(t, servertest.Tool(t, "sha256sum"), "--check", "SHA256SUMS").ends(0, "")
	begin(t, servertest.Tool(t, "tar"), "--extract", "--strip-components=1", "--file", archive).ends(0, "")
	requireSays(t, begin(t, "./ptd", "--version").ends(0, ""), build.Version)
	job := []string{"tune", "--spec", "examples/clinics/job.yaml"}
	requireSays(t, begin(t, "./ptd", job...).ends(0, ""), "rank 3", "runs/clinics")
	c.startPlainWorker(t, c.settings, "./worker")
	begin(t, "./starter", append(job, "--out", bucket("clinics"))...).ends(0, "")
	c.requireSameRun(t, "runs/clinics", bucket("clinics"))

	t.Run("and its wheel runs the Python example", func(t *testing.T) {
		wheels, err := filepath.Glob(filepath.Join(folder, "*.whl"))
		if err != nil || len(wheels) != 1 {
			t.Fatalf("got the wheels %v (%v), want one", wheels, err)
		}
		requirePythonExampleRuns(t, pipInstall(t, wheels[0]))
	})
}

func TestTheImageIsPushedAndItsProgramsRun(t *testing.T) {
	folder := t.TempDir()
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	t.Setenv("DOCKER_CONFIG", folder)
	repository := server.Listener.Addr().String() + "/ptd"
	pushed, err := name.ParseReference(deploy(t, "image", repository, "--arch", runtime.GOARCH))
	must(t, err)
	image, err := remote.Image(pushed, remote.WithPlatform(v1.Platform{OS: "linux", Architecture: runtime.GOARCH}))
	must(t, err)
	config, err := image.ConfigFile()
	must(t, err)
	files, err := io.ReadAll(mutate.Extract(image))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(folder, "files.tar"), files, 0o600))
	t.Chdir(folder)
	begin(t, servertest.Tool(t, "tar"), "--extract", "--file", "files.tar").ends(0, "")
	requireSays(t, begin(t, "./usr/local/bin/"+config.Config.Cmd[0], "--version").ends(0, ""), build.Version)
	requireSays(t, config.Config.User, "65532")
	layers, err := image.Layers()
	must(t, err)
	size, err := layers[0].Size()
	t.Logf("%d MB to pull, %d MB unpacked (%v)", size>>20, len(files)>>20, err)
}

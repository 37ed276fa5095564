// Package build compiles the programs for release, and packs them. It must run inside the source tree.
package build

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/ptd/ptd/internal/fault"
)

// Version is that of the next release, and of the chart's image.
const Version = "0.1.0"

const module = "github.com/ptd/ptd"

var (
	versionText  = regexp.MustCompile(`^\w[\w.-]*$`)
	platformText = regexp.MustCompile(`^\w+/\w+$`)
)

// Program is a static executable.
type Program struct {
	Name     string
	Contents []byte
}

// Programs returns the named ones for a platform such as linux/arm64, or with no name ptd, starter and worker.
// The same source gives the same bytes.
func Programs(ctx context.Context, platform, version string, names ...string) ([]Program, error) {
	if !versionText.MatchString(version) || !platformText.MatchString(platform) {
		return nil, fault.Inputf("expected a version such as 1.2.0 and a platform such as linux/arm64, not %q and %q",
			version, platform)
	}
	folder, err := os.MkdirTemp("", "ptd-build")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	fmt.Fprintln(os.Stderr, "Building for", platform)
	system, architecture, _ := strings.Cut(platform, "/")
	command := exec.CommandContext(ctx, "go", "build", "-trimpath",
		"-ldflags=-s -w -X "+module+"/internal/version.stamped="+version,
		"-o", folder+string(filepath.Separator))
	if names == nil {
		names = []string{"..."}
	}
	for _, name := range names {
		command.Args = append(command.Args, module+"/cmd/"+name)
	}
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
	if output, err := command.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building for %s: %w\n%s", platform, err, output)
	}
	return readPrograms(folder)
}

func readPrograms(folder string) ([]Program, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var programs []Program
	for _, entry := range entries {
		contents, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		programs = append(programs, Program{entry.Name(), contents})
	}
	return programs, nil
}

// Command release writes for each platform an archive of the programs, the manual and the example, and a wheel of the
// Python package; and their checksums. Run it from the top of the source tree.
package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/cli"
)

type options struct {
	version, out string
	platforms    []string
	// sums has a line for each file written.
	sums []byte
}

func main() {
	var o options
	command := &cobra.Command{
		Use:   "release",
		Short: "Write the release archives and wheels",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return o.run(command.Context()) },
	}
	all := []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}
	flags := command.Flags()
	flags.StringVar(&o.version, "tag", build.Version, "the `version` that the programs report")
	flags.StringVar(&o.out, "out", "dist", "the `folder` to write")
	flags.StringSliceVar(&o.platforms, "platforms", all, "the `platforms` to build for")
	cli.Main(command)
}

func (o *options) run(ctx context.Context) error {
	manual, err := readManual()
	if err != nil {
		return fmt.Errorf("%w; run this from the top of the source tree", err)
	}
	if err := os.MkdirAll(o.out, 0o755); err != nil {
		return err
	}
	for _, platform := range o.platforms {
		if err := o.writePlatform(ctx, platform, manual); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(o.out, "SHA256SUMS"), o.sums, 0o644)
}

// writePlatform writes an archive and a wheel. Only the archive's path goes to standard output, which scripts read.
func (o *options) writePlatform(ctx context.Context, platform string, manual []build.File) error {
	programs, err := build.Programs(ctx, platform, o.version)
	if err != nil {
		return err
	}
	name, archive, err := o.archive(platform, programs, manual)
	if err != nil {
		return err
	}
	if err := o.write(name, archive, os.Stdout); err != nil || !build.HasWheel(platform) {
		return err
	}
	name, wheel, err := build.Wheel(platform, o.version, programs)
	if err != nil {
		return err
	}
	return o.write(name, wheel, os.Stderr)
}

func (o *options) write(name string, contents []byte, log io.Writer) error {
	o.sums = fmt.Appendf(o.sums, "%x  %s\n", sha256.Sum256(contents), name)
	if err := os.WriteFile(filepath.Join(o.out, name), contents, 0o644); err != nil {
		return err
	}
	_, err := fmt.Fprintln(log, filepath.Join(o.out, name))
	return err
}

// archive returns the name and the contents of a platform's.
func (o *options) archive(platform string, programs []build.Program, manual []build.File) (string, []byte, error) {
	files := slices.Clone(manual)
	for _, program := range programs {
		files = append(files, build.File{Name: program.Name, Mode: 0o755, Contents: program.Contents})
	}
	folder := fmt.Sprintf("ptd_%s_%s", o.version, strings.ReplaceAll(platform, "/", "_"))
	if strings.HasPrefix(platform, "windows") {
		archive, err := build.Zip(folder, files)
		return folder + ".zip", archive, err
	}
	archive, err := build.Tar(folder, files)
	return folder + ".tar.gz", archive, err
}

func readManual() ([]build.File, error) {
	var files []build.File
	add := func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		contents, err := os.ReadFile(name)
		files = append(files, build.File{Name: name, Mode: 0o644, Contents: contents})
		return err
	}
	roots := []string{"README.md", "docs", "helm", "examples/clinics/job.yaml", "examples/clinics/visits.csv"}
	for _, root := range roots {
		if err := fs.WalkDir(os.DirFS("."), root, add); err != nil {
			return nil, err
		}
	}
	return files, nil
}

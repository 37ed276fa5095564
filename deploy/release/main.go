// Command release writes an archive of the programs, the manual and the example for
// each platform, and their checksums. Run it from the top of the source tree.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/cli"
)

type options struct {
	version, out string
	platforms    []string
}

func main() {
	var o options
	command := &cobra.Command{
		Use:   "release",
		Short: "Write the release archives",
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

// member is a file of an archive.
type member struct {
	name     string
	mode     fs.FileMode
	contents []byte
}

func (o *options) run(ctx context.Context) error {
	manual, err := readManual()
	if err != nil {
		return fmt.Errorf("%w; run this from the top of the source tree", err)
	}
	if err := os.MkdirAll(o.out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range o.platforms {
		name, archive, err := o.archiveFor(ctx, platform, manual)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(o.out, name), archive, 0o644); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(o.out, name))
	}
	return os.WriteFile(filepath.Join(o.out, "SHA256SUMS"), sums, 0o644)
}

// archiveFor returns the name and the contents of a platform's archive.
func (o *options) archiveFor(ctx context.Context, platform string, manual []member) (string, []byte, error) {
	programs, err := build.Programs(ctx, platform, o.version)
	if err != nil {
		return "", nil, err
	}
	members := slices.Clone(manual)
	for _, program := range programs {
		members = append(members, member{program.Name, 0o755, program.Contents})
	}
	folder := fmt.Sprintf("ptd_%s_%s", o.version, strings.ReplaceAll(platform, "/", "_"))
	if strings.HasPrefix(platform, "windows") {
		archive, err := packZip(folder, members)
		return folder + ".zip", archive, err
	}
	archive, err := packTar(folder, members)
	return folder + ".tar.gz", archive, err
}

func readManual() ([]member, error) {
	var members []member
	add := func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		contents, err := os.ReadFile(name)
		members = append(members, member{name, 0o644, contents})
		return err
	}
	roots := []string{"README.md", "docs", "helm", "examples/clinics/job.yaml", "examples/clinics/visits.csv"}
	for _, root := range roots {
		if err := fs.WalkDir(os.DirFS("."), root, add); err != nil {
			return nil, err
		}
	}
	return members, nil
}

// modified is fixed, so that the same source gives the same archives.
var modified = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func packTar(folder string, members []member) ([]byte, error) {
	var packed bytes.Buffer
	zipper := gzip.NewWriter(&packed)
	archive := tar.NewWriter(zipper)
	for _, m := range members {
		header := &tar.Header{
			Name: folder + "/" + m.name, Mode: int64(m.mode), Size: int64(len(m.contents)), ModTime: modified,
		}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(m.contents); err != nil {
			return nil, err
		}
	}
	err := errors.Join(archive.Close(), zipper.Close())
	return packed.Bytes(), err
}

func packZip(folder string, members []member) ([]byte, error) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, m := range members {
		header := &zip.FileHeader{Name: folder + "/" + m.name, Method: zip.Deflate, Modified: modified}
		w, err := archive.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := w.Write(m.contents); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return packed.Bytes(), err
}

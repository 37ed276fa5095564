// Command image builds ptd's container image and pushes it to a registry. It needs no Docker engine.
package main

import (
	"archive/tar"
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"
	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/build"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
)

type options struct {
	architectures []string
	tarball       string
	insecure      bool
}

func main() {
	var o options
	command := &cobra.Command{
		Use:   "image REPOSITORY[:TAG]",
		Short: "Build ptd's image, and push it with the credentials of docker login",
		Example: `  go run ./deploy/image registry.example.com/ptd
  go run ./deploy/image ptd:trial --arch amd64 --tarball ptd.tar`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.StringSliceVar(&o.architectures, "arch", []string{"amd64", "arm64"}, "the `architectures` to build for")
	flags.StringVar(&o.tarball, "tarball", "", "write one architecture to this `file` for docker load, and do not push")
	flags.BoolVar(&o.insecure, "insecure", false, "let the registry use plain HTTP")
	cli.Main(command)
}

func (o *options) run(ctx context.Context, repository string) error {
	parsing := []name.Option{name.WithDefaultTag(build.Version)}
	if o.insecure {
		parsing = append(parsing, name.Insecure)
	}
	tag, err := name.NewTag(repository, parsing...)
	if err != nil {
		return fault.Inputf("%w", err)
	}
	if len(o.architectures) == 0 || o.tarball != "" && len(o.architectures) > 1 {
		return fault.Inputf("name an architecture with --arch; a tarball holds only one")
	}
	if o.tarball != "" {
		image, err := imageFor(ctx, o.architectures[0], tag.TagStr())
		if err != nil {
			return err
		}
		return tarball.WriteToFile(o.tarball, tag, image)
	}
	// A bare name would mean Docker Hub, which nobody should push to by accident.
	host, _, _ := strings.Cut(repository, "/")
	if host != tag.RegistryStr() && host != "docker.io" {
		return fault.Inputf("%s names no registry; write it like registry.example.com/ptd", repository)
	}
	return o.push(ctx, tag)
}

func (o *options) push(ctx context.Context, tag name.Tag) error {
	index := mutate.IndexMediaType(empty.Index, types.DockerManifestList)
	for _, architecture := range o.architectures {
		image, err := imageFor(ctx, architecture, tag.TagStr())
		if err != nil {
			return err
		}
		descriptor := v1.Descriptor{Platform: &v1.Platform{OS: "linux", Architecture: architecture}}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: descriptor})
	}
	err := remote.WriteIndex(tag, index, remote.WithContext(ctx), remote.WithAuthFromKeychain(authn.DefaultKeychain))
	if err != nil {
		return fmt.Errorf("pushing to %s: %w", tag, err)
	}
	digest, err := index.Digest()
	if err != nil {
		return err
	}
	fmt.Printf("%s@%s\n", tag.Name(), digest)
	return nil
}

// imageFor returns an image of the three programs and an empty /tmp, and nothing else.
func imageFor(ctx context.Context, architecture, version string) (v1.Image, error) {
	programs, err := build.Programs(ctx, "linux/"+architecture, version)
	if err != nil {
		return nil, err
	}
	files, err := fileSystem(programs)
	if err != nil {
		return nil, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(files)), nil }
	layer, err := tarball.LayerFromOpener(open, tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS:           "linux",
		Architecture: architecture,
		RootFS:       v1.RootFS{Type: "layers"},
		Config: v1.Config{
			User:       "65532:65532",
			Cmd:        []string{"worker"},
			Env:        []string{"PATH=/usr/local/bin", "HOME=/tmp"},
			WorkingDir: "/tmp",
			Labels: map[string]string{
				"org.opencontainers.image.title":   "ptd",
				"org.opencontainers.image.version": version,
			},
		},
	})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(image, layer)
}

// fileSystem returns the image's files as a tar archive.
func fileSystem(programs []build.Program) ([]byte, error) {
	var files bytes.Buffer
	archive := tar.NewWriter(&files)
	for _, folder := range []*tar.Header{
		{Name: "tmp/", Mode: 0o1777},
		{Name: "usr/", Mode: 0o755},
		{Name: "usr/local/", Mode: 0o755},
		{Name: "usr/local/bin/", Mode: 0o755},
	} {
		if err := archive.WriteHeader(folder); err != nil {
			return nil, err
		}
	}
	for _, program := range programs {
		header := &tar.Header{Name: "usr/local/bin/" + program.Name, Mode: 0o755, Size: int64(len(program.Contents))}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(program.Contents); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return files.Bytes(), err
}

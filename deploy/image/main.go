// Command image builds ptd's container image and pushes it to a registry. It needs no Docker engine.
package main

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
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
		Use: "image REPOSITORY[:TAG]", Short: "Build ptd's image, and push it with the credentials of docker login",
		Example: "  go run ./deploy/image registry.example.com/ptd\n  go run ./deploy/image ptd:trial --arch amd64 --tarball ptd.tar",
		Args:    cobra.ExactArgs(1),
		RunE:    func(command *cobra.Command, args []string) error { return o.run(command.Context(), args[0]) },
	}
	command.Flags().StringSliceVar(&o.architectures, "arch", []string{"amd64", "arm64"}, "the `architectures` to build for")
	command.Flags().StringVar(&o.tarball, "tarball", "", "do not push, but write one architecture to this `file`, for docker load")
	command.Flags().BoolVar(&o.insecure, "insecure", false, "let the registry use plain HTTP")
	cli.Main(command)
}

func (o *options) run(ctx context.Context, repository string) error {
	parsing := []name.Option{name.WithDefaultTag(build.Version)}
	if o.insecure {
		parsing = append(parsing, name.Insecure)
	}
	tag, err := name.NewTag(repository, parsing...)
	switch {
	case err != nil:
		return fault.Inputf("%w", err)
	case len(o.architectures) == 0, o.tarball != "" && len(o.architectures) > 1:
		return fault.Inputf("name an architecture with --arch; a tarball holds only one")
	case o.tarball == "" && !strings.HasPrefix(repository, tag.RegistryStr()+"/") && !strings.HasPrefix(repository, "docker.io/"):
		return fault.Inputf("%s names no registry; write it like registry.example.com/ptd", repository)
	}
	index := mutate.IndexMediaType(empty.Index, types.DockerManifestList)
	for _, architecture := range o.architectures {
		image, err := imageFor(ctx, architecture, tag.TagStr())
		if err != nil {
			return err
		}
		if o.tarball != "" {
			return tarball.WriteToFile(o.tarball, tag, image)
		}
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: &v1.Platform{OS: "linux", Architecture: architecture}}})
	}
	if err := remote.WriteIndex(tag, index, remote.WithContext(ctx), remote.WithAuthFromKeychain(authn.DefaultKeychain)); err != nil {
		return fmt.Errorf("pushing to %s: %w", tag, err)
	}
	digest, err := index.Digest()
	fmt.Printf("%s@%s\n", tag.Name(), digest)
	return err
}

// imageFor returns an image of the three programs and an empty /tmp, and nothing else.
func imageFor(ctx context.Context, architecture, version string) (v1.Image, error) {
	programs, err := build.Programs(ctx, "linux/"+architecture, version)
	if err != nil {
		return nil, err
	}
	var files bytes.Buffer
	archive := tar.NewWriter(&files)
	for _, folder := range []tar.Header{{Name: "tmp/", Mode: 0o1777}, {Name: "usr/", Mode: 0o755}, {Name: "usr/local/", Mode: 0o755}, {Name: "usr/local/bin/", Mode: 0o755}} {
		err = errors.Join(err, archive.WriteHeader(&folder))
	}
	for _, program := range programs {
		err = errors.Join(err, archive.WriteHeader(&tar.Header{Name: "usr/local/bin/" + program.Name, Mode: 0o755, Size: int64(len(program.Contents))}))
		_, _ = archive.Write(program.Contents) // Close reports any error
	}
	if err = errors.Join(err, archive.Close()); err != nil {
		return nil, err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(files.Bytes())), nil }, tarball.WithCompressedCaching)
	if err != nil {
		return nil, err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{OS: "linux", Architecture: architecture, RootFS: v1.RootFS{Type: "layers"}, Config: v1.Config{
		User: "65532:65532", Cmd: []string{"worker"}, Env: []string{"PATH=/usr/local/bin", "HOME=/tmp"}, WorkingDir: "/tmp",
		Labels: map[string]string{"org.opencontainers.image.title": "ptd", "org.opencontainers.image.version": version},
	}})
	if err != nil {
		return nil, err
	}
	return mutate.AppendLayers(image, layer)
}

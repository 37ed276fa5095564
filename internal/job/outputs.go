package job

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// outputs is a result whose files wait on this machine to be published.
type outputs struct {
	result *result.Result
	blobs  map[string]*store.Blob
}

// write adds the file that produce writes.
func (o *outputs) write(ctx context.Context, name string, produce func(io.Writer) error) error {
	blob, err := store.Spool(ctx, produce)
	if err != nil {
		return fmt.Errorf("writing %s: %w", name, err)
	}
	o.add(name, blob)
	return nil
}

// add takes over a blob.
func (o *outputs) add(name string, blob *store.Blob) {
	o.blobs[name] = blob
	o.result.Outputs[name] = blob.Digest
}

func (o *outputs) names() []string { return slices.Sorted(maps.Keys(o.blobs)) }

// warn adds the warnings that the result does not have yet.
func (o *outputs) warn(warnings []string) {
	for _, warning := range warnings {
		if !slices.Contains(o.result.Warnings, warning) {
			o.result.Warnings = append(o.result.Warnings, warning)
		}
	}
}

// files returns the contents of each file by name, with result.json.
func (o *outputs) files() (map[string]*io.SectionReader, error) {
	document, err := json.MarshalIndent(o.result, "", "  ")
	files := map[string]*io.SectionReader{result.File: store.Bytes(append(document, '\n'))}
	for name, blob := range o.blobs {
		files[name] = blob.Reader()
	}
	return files, err
}

func (o *outputs) close() {
	for _, blob := range o.blobs {
		blob.Close()
	}
}

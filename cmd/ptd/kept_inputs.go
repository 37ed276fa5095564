package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// keptInputs are copies under a job's out of inputs that are about to be deleted, as those of the Python package are.
type keptInputs struct {
	store store.Store
	out   string
	// added lists the copies that were not there before.
	added []string
}

// keptName matches a dataset.CopyLocation. Its group is the digest.
var keptName = regexp.MustCompile(`[/\\]\.inputs[/\\]([0-9a-f]{20})[/\\][^/\\]+$`)

// keepInputs returns the spec with copies in place of its inputs that lie in a folder. With no folder it copies none.
func keepInputs(ctx context.Context, s store.Store, sp *spec.Spec, folder string) (*spec.Spec, *keptInputs, error) {
	if folder == "" || sp.Out == "" {
		return sp, nil, nil
	}
	kept := &keptInputs{store: s, out: sp.Out}
	moved, err := sp.MapInputs(func(location string) (string, error) {
		if filepath.Dir(location) != filepath.Clean(folder) {
			return location, nil
		}
		return kept.add(ctx, location)
	})
	if err != nil {
		return nil, nil, fmt.Errorf("out cannot take a copy of %w", err)
	}
	return moved, kept, nil
}

// removeUnneeded takes the job's outcome. A job that failed for any cause but its input may yet be resumed.
func (k *keptInputs) removeUnneeded(ctx context.Context, r *result.Result, failure error) {
	switch {
	case k == nil:
	case failure == nil:
		k.remove(ctx, k.unusedBy(ctx, r))
	case fault.IsInput(failure):
		k.remove(ctx, k.added)
	}
}

func (k *keptInputs) add(ctx context.Context, location string) (string, error) {
	blob, err := store.Fetch(ctx, k.store, location)
	if err != nil {
		return "", err
	}
	defer blob.Close()
	copied := dataset.CopyLocation(k.out, blob.Digest, filepath.Base(location))
	version, err := k.store.Version(ctx, copied)
	if err != nil || version != store.Absent {
		return copied, err
	}
	created, err := store.Create(ctx, k.store, copied, blob.Reader())
	if created {
		k.added = append(k.added, copied)
	}
	return copied, err
}

// unusedBy lists the copies that were made for jobs that a result has replaced.
func (k *keptInputs) unusedBy(ctx context.Context, r *result.Result) []string {
	digests := slices.Collect(maps.Values(r.Inputs))
	files, _ := k.store.List(ctx, store.Join(k.out, dataset.CopiesFolder)) // they only take room
	return slices.DeleteFunc(files, func(file string) bool {
		name := keptName.FindStringSubmatch(file)
		return name == nil || slices.ContainsFunc(digests, func(d string) bool { return strings.HasPrefix(d, name[1]) })
	})
}

// remove ignores errors, since a copy that stays only takes room.
func (k *keptInputs) remove(ctx context.Context, copies []string) {
	_ = k.store.DeleteAll(ctx, copies)
	if store.IsS3(k.out) {
		return
	}
	for _, file := range copies { // a folder goes only if it is empty
		_ = os.Remove(filepath.Dir(file))
		_ = os.Remove(filepath.Join(k.out, dataset.CopiesFolder))
		_ = os.Remove(k.out)
	}
}

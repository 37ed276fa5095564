package job

import (
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/store"
)

// loaded is a snapshot in memory, which all the tasks of a process share.
type loaded struct {
	dataset *dataset.Dataset
	fitter  model.Fitter
	cells   *mapping
}

// Close implements cache.Value.
func (l *loaded) Close() { l.cells.close() }

func cacheKey(ref Ref, m *manifest) string { return ref.Job + m.Cells }

// withSnapshot calls use with the job's snapshot once there is memory for it, fetching it unless it is cached.
func (s *Steps) withSnapshot(
	ctx context.Context, ref Ref, m *manifest, need cache.Need, use func(*loaded) error,
) error {
	location := ref.digestFile(cellsName, m.Cells)
	fetch := func() (*loaded, error) {
		if _, knownLost := s.recent.get(ref, location); knownLost {
			return nil, lost(location)
		}
		cells, err := s.fetchChecked(ctx, location, m.Cells)
		if errors.Is(err, errWorkLost) { // so that the round's other tasks do not each download it
			s.recent.put(ref, location, nil, 0)
		}
		if err != nil {
			return nil, err
		}
		defer cells.Close()
		return s.load(ctx, ref, m, cells)
	}
	return s.tensors.Use(ctx, cacheKey(ref, m), need, fetch, func(l *loaded) error {
		err := use(l)
		if l.cells.changed() { // a local file is mapped where it is, so a write to it reaches the task
			s.tensors.Forget(cacheKey(ref, m))
			return lost(location)
		}
		return err
	})
}

// preload caches the snapshot from the cells file that this process wrote, so that it need not download it.
func (s *Steps) preload(ctx context.Context, ref Ref, m *manifest, cells *store.Blob) error {
	load := func() (*loaded, error) { return s.load(ctx, ref, m, cells) }
	return s.tensors.Use(ctx, cacheKey(ref, m), m.Need(), load, func(*loaded) error { return nil })
}

// load maps the cells file into memory. The mapping outlives the blob.
func (s *Steps) load(ctx context.Context, ref Ref, m *manifest, cells *store.Blob) (*loaded, error) {
	d, err := s.fetchAuxiliary(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	mapped, err := mapFile(cells)
	if err != nil {
		return nil, fmt.Errorf("mapping the tensor into memory: %w", err)
	}
	if s.limits.OnLoad != nil {
		s.limits.OnLoad(cells.Size)
	}
	viewCells(d, mapped.contents)
	l := &loaded{dataset: d, cells: mapped}
	problem, err := d.Problem()
	if err == nil {
		l.fitter, err = d.Spec.Family().Bind(problem)
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

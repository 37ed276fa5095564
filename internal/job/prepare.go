package job

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// Prepare reads and checks the inputs, claims out for the owner, and stores the
// snapshot, so that no later step reads the sources. Bad input leaves out as it was.
func (s *Steps) Prepare(ctx context.Context, command spec.Command, sp *spec.Spec, owner Owner) (Status, error) {
	if err := sp.Normalize(command); err != nil {
		return Status{}, err
	}
	in, err := dataset.FetchInputs(ctx, s.store, sp)
	if err != nil {
		return Status{}, err
	}
	defer in.Close()
	for _, name := range append(slices.Clone(result.Outputs), result.File) {
		if location := store.Join(sp.Out, name); in.Blob(location) != nil {
			return Status{}, fault.Inputf("the results would overwrite the input %s; choose another out", location)
		}
	}
	ref := Ref{Out: sp.Out, Owner: owner.Name, Sweep: owner.Sweep, Force: sp.Force}
	if ref.Job, err = in.Identify(command); err != nil {
		return Status{}, err
	}
	switch current, err := s.published(ctx, ref); {
	case err != nil:
		return Status{}, err
	case current.finished != nil:
		return finishedStatus(ref, current.finished), nil
	case current.job != "" && current.job != ref.Job && !ref.mayReplace(current.sweep):
		return Status{}, current.refusal(ref)
	default:
		ref.Replaces = current.job
	}
	if _, err := s.mayClaim(ctx, ref); err != nil { // before the slow reading
		return Status{}, err
	}
	if err := s.refuseStraysEarly(ctx, ref); err != nil {
		return Status{}, err
	}
	m, err := s.claimAndSnapshot(ctx, ref, command, in)
	if err != nil {
		return Status{}, err
	}
	return statusOf(ref, m.Search.First()), nil
}

// ErrData matches the errors from reading the data, which may quote its cells and labels.
var ErrData = errors.New("the data cannot be used")

// dataError matches ErrData, and adds nothing to its cause's text.
type dataError struct{ error }

func (e dataError) Unwrap() []error { return []error{e.error, ErrData} }

const largeSnapshot = 16 << 20

func (s *Steps) claimAndSnapshot(ctx context.Context, ref Ref, command spec.Command, in *dataset.Inputs) (*manifest, error) {
	m, err := s.manifest(ctx, ref)
	if err == nil {
		return m, s.takeClaim(ctx, ref)
	} else if !errors.Is(err, errWorkMissing) {
		return nil, err
	}
	var cells *store.Blob
	err = s.tensors.Reserve(ctx, in.ReadingMemory(), func() error {
		snap, err := in.Resolve(command)
		if err != nil {
			return dataError{err}
		}
		if err := s.tensors.Check(snap.Need()); err != nil {
			return err
		}
		if err := s.takeClaim(ctx, ref); err != nil {
			return err
		}
		m, cells, err = s.storeSnapshot(ctx, ref, snap)
		return err
	})
	if cells == nil {
		return nil, err
	}
	defer cells.Close()
	if cells.Size > largeSnapshot { // so that the copy that was read is gone before the mapped one comes in
		debug.FreeOSMemory()
	}
	if err != nil || m.Cells != cells.Digest || !store.IsS3(ref.Out) {
		return m, err
	}
	// This process already has the cells, and need not download them again.
	return m, s.tensors.Use(ctx, ref.Job+m.Cells, m.Need(), func() (*loaded, error) { return s.bind(ctx, ref, m, cells) }, func(*loaded) error { return nil })
}

// HasResult reports whether a spec's out holds the whole result of its very job.
func HasResult(ctx context.Context, s store.Store, command spec.Command, sp *spec.Spec) (bool, error) {
	r, err := result.Read(ctx, s, sp.Out)
	if err != nil {
		return false, err
	}
	job, err := sp.Identify(command, func(location string) (string, error) { return store.Digest(ctx, s, location) })
	if err != nil || job != r.Job {
		return false, err
	}
	return r.Intact(ctx, s, sp.Out)
}

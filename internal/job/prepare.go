package job

import (
	"context"
	"errors"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// Prepare reads and checks the inputs, claims out for the owner, and stores the
// snapshot, so that no later step reads the sources. Bad input leaves out as it was.
func (s *Steps) Prepare(ctx context.Context, command spec.Command, sp *spec.Spec, owner string) (Status, error) {
	if err := sp.Normalize(command); err != nil {
		return Status{}, err
	}
	in, err := FetchInputs(ctx, s.store, sp)
	if err != nil {
		return Status{}, err
	}
	defer in.Close()
	for _, name := range append(slices.Clone(result.Outputs), result.File) {
		if location := store.Join(sp.Out, name); in.Blob(location) != nil {
			return Status{}, fault.Inputf("the results would overwrite the input %s; choose another out", location)
		}
	}
	ref := Ref{Out: sp.Out, Owner: owner, Force: sp.Force}
	if ref.Job, err = in.Identify(command); err != nil {
		return Status{}, err
	}
	switch current, err := s.published(ctx, ref); {
	case err != nil:
		return Status{}, err
	case current.finished != nil:
		return finishedStatus(ref, current.finished), nil
	case current.job != "" && current.job != ref.Job && !sp.Force:
		return Status{}, current.refusal(ref)
	default:
		ref.Replaces = current.job
	}
	if _, err := s.mayClaim(ctx, ref); err != nil { // before the slow reading
		return Status{}, err
	}
	m, err := s.claimAndSnapshot(ctx, ref, command, in)
	if err != nil {
		return Status{}, err
	}
	return statusOf(ref, m.Search.First()), nil
}

func (s *Steps) claimAndSnapshot(ctx context.Context, ref Ref, command spec.Command, in *Inputs) (*manifest, error) {
	m, err := s.manifest(ctx, ref)
	if err == nil {
		return m, s.takeClaim(ctx, ref)
	} else if !errors.Is(err, errWorkMissing) {
		return nil, err
	}
	read, err := in.Read()
	if err != nil {
		return nil, err
	}
	snap, err := resolve(command, in, read)
	if err != nil {
		return nil, err
	}
	if err := s.takeClaim(ctx, ref); err != nil {
		return nil, err
	}
	return s.storeSnapshot(ctx, ref, snap)
}

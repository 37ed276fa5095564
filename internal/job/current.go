package job

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// publication is what a result.json says of out. Its zero value means that there is none.
type publication struct {
	job, sweep string
	// result is nil if the file cannot be read, and unreadable then says why.
	result     *result.Result
	unreadable error
	// done says that the result is the asking job's, and that its files are intact.
	done bool
}

// unknownJob stands for that of a result.json that cannot be read. No job has it, so any needs --force to replace it.
const unknownJob = "unknown"

func (p publication) exists() bool { return p.job != "" }

func (p publication) belongsToAnother(ref Ref) bool { return p.exists() && p.job != ref.Job }

// readPublication reads the result.json in a folder.
func (s *Steps) readPublication(ctx context.Context, folder string) (publication, error) {
	r, err := result.Read(ctx, s.store, folder)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return publication{}, nil
	case errors.Is(err, result.ErrForeign):
		return publication{job: unknownJob, unreadable: err}, nil
	case err != nil:
		return publication{}, err
	}
	return publication{job: r.Job, sweep: r.Sweep, result: r}, nil
}

// currentResult returns what out holds.
func (s *Steps) currentResult(ctx context.Context, ref Ref) (publication, error) {
	current, err := s.readPublication(ctx, ref.Out)
	if err != nil || current.job != ref.Job {
		return current, err
	}
	isMisread := ref.Refit && !dataset.ReadingOf(current.result).Current()
	if !isMisread {
		current.done, err = current.result.Intact(ctx, s.store, ref.Out)
	}
	return current, err
}

func (p publication) refusal(ref Ref) error {
	cause := fmt.Sprintf("%s holds the result of a different job (other data or settings)", ref.Out)
	if p.unreadable != nil {
		cause = p.unreadable.Error()
	}
	return fault.Inputf("%s; choose another out, or replace it with --force (force: true)", cause)
}

// HasResult reports whether a spec's out holds the whole result of its very job.
// It reads only the inputs that have been written to since that result was made.
func HasResult(ctx context.Context, s store.Store, command spec.Command, sp *spec.Spec) (bool, error) {
	r, err := result.Read(ctx, s, sp.Out)
	if err != nil {
		return false, err
	}
	if sp.Force && !dataset.ReadingOf(r).Current() { // Prepare will see whether it was misread
		return false, nil
	}
	job, err := sp.Identify(command, func(location string) (string, error) {
		stamp, err := s.Stamp(ctx, location)
		if err != nil {
			return "", err
		}
		if stamp != "" && stamp == r.InputStamps[location] {
			return r.Inputs[location], nil
		}
		return store.Digest(ctx, s, location)
	})
	if err != nil || job != identityByDigests(r, sp) {
		return false, err
	}
	return r.Intact(ctx, s, sp.Out)
}

// identityByDigests is what a spec's identity must be, with inputs named by their digests alone, for a result to be
// its own. That is the result's job, unless labels are read from the data's locations. It is then empty if they differ.
func identityByDigests(r *result.Result, sp *spec.Spec) string {
	hasLabels := func(location string) bool { return dataset.LocationLabels(sp, location) != "" }
	if !slices.ContainsFunc(sp.Data, hasLabels) {
		return r.Job
	}
	recorded, err := spec.Parse(result.File, r.Spec)
	if err != nil || !slices.Equal(recorded.Data, sp.Data) {
		return ""
	}
	digestOf := func(location string) (string, error) { return r.Inputs[location], nil }
	identity, err := recorded.Identify(spec.Command(r.Command), digestOf)
	if err != nil {
		return ""
	}
	return identity
}

package job

import (
	"context"
	"errors"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// Prepare reads and checks the inputs, claims out for the owner, and stores the
// snapshot, so that later steps do not depend on the sources. Bad input leaves out as it was.
func (s *Steps) Prepare(ctx context.Context, command spec.Command, sp *spec.Spec, owner Owner) (Status, error) {
	if err := sp.Normalize(command); err != nil {
		return Status{}, err
	}
	in, err := s.fetchInputs(ctx, command, sp)
	if err != nil {
		return Status{}, err
	}
	defer in.Close()
	for _, name := range append(outputsOf(sp), result.File) {
		if location := store.Join(sp.Out, name); in.Blob(location) != nil {
			return Status{}, fault.Inputf("the results would overwrite the input %s; choose another out", location)
		}
	}
	ref := Ref{Out: sp.Out, Job: in.job, Owner: owner.Name, Sweep: owner.Sweep, Force: sp.Force}
	current, err := s.currentResult(ctx, ref)
	if err != nil {
		return Status{}, err
	}
	in.compareWith(current.result)
	if err := s.checkReading(ctx, &ref, in, &current); err != nil {
		return Status{}, err
	}
	if current.done {
		return finishedStatus(ref, current.result), nil
	}
	ref.Replaces, err = s.checkDestination(ctx, ref, in, current)
	if err != nil {
		return Status{}, err
	}
	m, err := s.claimWithSnapshot(ctx, ref, in)
	if err != nil {
		return Status{}, err
	}
	return statusOf(ref, m, m.firstRound()), nil
}

// claimWithSnapshot claims out, and makes the job's snapshot unless a good one is there.
func (s *Steps) claimWithSnapshot(ctx context.Context, ref Ref, in *inputs) (*manifest, error) {
	m, err := s.wholeSnapshot(ctx, ref)
	if errors.Is(err, errWorkLost) {
		return s.makeSnapshot(ctx, ref, in, s.takeClaim)
	}
	if err != nil {
		return nil, err
	}
	in.snapshotMisread, err = s.isMisread(ctx, ref, in, m.Reading())
	if err != nil {
		return nil, err
	}
	if in.snapshotMisread {
		return s.makeSnapshot(ctx, ref, in, s.takeClaim)
	}
	return m, s.takeClaim(ctx, ref)
}

// checkDestination refuses, before the slow reading, a job that could not publish in out.
// It returns the job whose result is there, if any.
func (s *Steps) checkDestination(ctx context.Context, ref Ref, in *inputs, current publication) (string, error) {
	contents, err := s.survey(ctx, ref.Out, current)
	if err != nil {
		return "", err
	}
	earlier := contents.earlier
	beganToReplace := strings.HasPrefix(contents.backup, ref.workFile(""))
	mayReplace := ref.mayReplace(earlier.sweep) || in.addsTo != nil || beganToReplace
	if earlier.belongsToAnother(ref) && !mayReplace {
		return "", earlier.refusal(ref)
	}
	held, err := s.readClaim(ctx, ref)
	if err != nil {
		return "", err
	}
	if err := ref.mayClaim(held); err != nil {
		return "", err
	}
	// A whole set of outputs may be this very job's with its result.json lost, which only Finish can tell.
	names := outputsOf(in.spec)
	if foreign := contents.foreign(names, nil); len(foreign) < len(names) {
		if err := contents.mayOverwrite(ref, foreign); err != nil {
			return "", s.unlessFinishedMeanwhile(ctx, ref, err)
		}
	}
	return earlier.job, s.store.Probe(ctx, workRoot(ref.Out))
}

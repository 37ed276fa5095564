package solver

import (
	"context"
	"errors"
	"fmt"
)

// Run is one fit that can be paused, stored and carried on. [Advance] does its sweeps, always on the same Data.
// It serves one goroutine at a time.
type Run struct {
	candidate Candidate
	ridge     float64
	// replicate is the one that it fits, if its Data is flipped.
	replicate int
	// Before its first sweep a run has only a start, and afterwards only a track.
	start *Model
	track *track
}

// NewRun returns a fit that has had no sweep. It never changes start or candidate, and nor may the caller.
// The ridge is α, as in [Settings].
func NewRun(start *Model, candidate Candidate, ridge float64) *Run {
	return &Run{start: start, candidate: candidate, ridge: ridge}
}

// Sweeps is the number of sweeps that the run has had.
func (r *Run) Sweeps() int {
	if r.track == nil {
		return 0
	}
	return r.track.sweeps
}

// Done reports whether the run has ended: it converged, failed, or reached Settings.MaxSweeps.
func (r *Run) Done() bool { return r.track != nil && r.track.status != running }

// Result returns what the fit would give if it stopped now. The run can still go on.
func (r *Run) Result() Result {
	t := r.track
	if t == nil {
		if err := r.checkStart(); err != nil {
			return Result{Err: err}
		}
		t = newTrack(r.start.oriented(r.candidate), r.ridge)
		t.kept = t.model
	}
	if t.err != nil {
		return Result{Sweeps: t.sweeps, Err: t.err}
	}
	result := Result{Sweeps: t.sweeps, Terms: t.terms()}
	fitted := t.fitted()
	result.Model, result.Order = fitted.canonical(r.candidate)
	result.Unmet = unmetConstraint(fitted, t.factors, result.Order)
	result.Converged = t.status == converged && result.Unmet == ""
	return result
}

func (r *Run) checkStart() error {
	if err := r.start.Validate(); err != nil {
		return err
	}
	if len(r.candidate) != r.start.Rank() {
		return fmt.Errorf("solver: a candidate has rank %d, but its start has rank %d", len(r.candidate), r.start.Rank())
	}
	if err := checkRidge(r.ridge); err != nil {
		return err
	}
	return r.candidate.check(r.start.Shape())
}

// check reports why the run cannot be advanced on some data.
func (r *Run) check(data *Data, iteration Iteration) error {
	if r.track == nil {
		if err := r.checkStart(); err != nil {
			return err
		}
		return data.hasShapeOf(r.start)
	}
	if r.track.iteration() != iteration {
		return errors.New("solver: a run cannot change its Iteration; begin a new one from its result")
	}
	return data.hasShapeOf(r.track.kept)
}

// sharesFirstUpdates reports whether two runs are still at the same point.
func (r *Run) sharesFirstUpdates(other *Run) bool {
	sameStart := r.track == nil && other.track == nil && r.start == other.start
	sameData := r.replicate == other.replicate
	return sameStart && sameData && r.ridge == other.ridge && r.candidate.sameSigns(other.candidate)
}

// Advance sweeps the runs in lockstep, until each has ended or has had the given number of sweeps in all.
// They may differ in rank, start and ridge. Neighbours with the same start and ridge share their first updates,
// as in [FitBatch]. A run that fails numerically ends, with the error in its result.
// If the context ends first, the runs that were in progress end with its error.
func Advance(ctx context.Context, data *Data, runs []*Run, sweeps int, settings *Settings) error {
	resolved, err := settings.resolved()
	if err != nil {
		return err
	}
	if data.replicates > 0 && data.replicates != len(runs) {
		return fmt.Errorf("solver: there are %d runs for %d replicates", len(runs), data.replicates)
	}
	sweeps = min(sweeps, resolved.MaxSweeps)
	byRank := map[int][]*Run{}
	listed := make(map[*Run]bool, len(runs))
	for i, run := range runs {
		if run == nil || listed[run] {
			return fmt.Errorf("solver: run %d is nil, or is listed twice", i+1)
		}
		listed[run] = true
		if data.replicates > 0 {
			run.replicate = i
		}
		if run.Done() {
			continue
		}
		if err := run.check(data, resolved.Iteration); err != nil {
			return err
		}
		if run.Sweeps() >= resolved.MaxSweeps {
			run.track.end(exhausted)
			run.track.forgetIteration()
		} else if run.Sweeps() < sweeps {
			byRank[len(run.candidate)] = append(byRank[len(run.candidate)], run)
		}
	}
	for _, alike := range byRank { // in any order, since runs of different ranks share nothing
		if err := advanceOneRank(ctx, data, alike, sweeps, resolved); err != nil {
			return err
		}
	}
	return nil
}

func advanceOneRank(ctx context.Context, data *Data, runs []*Run, sweeps int, settings Settings) error {
	b := newBatch(data, len(runs[0].candidate), settings)
	defer b.release()
	return b.run(ctx, tracksOf(runs, data, settings.Iteration), sweeps, func(t *track) {
		if t.status == running && t.sweeps >= settings.MaxSweeps {
			t.end(exhausted)
		}
		t.handToMembers()
	})
}

// tracksOf returns the runs' tracks, with one new track for each series of runs that can share their first updates.
func tracksOf(runs []*Run, data *Data, iteration Iteration) (tracks []*track) {
	for i, run := range runs {
		switch {
		case run.track != nil:
			run.track.members = nil
			if run.track.descent != nil { // a restored run has not met its data
				run.track.descent.data = data
			}
			tracks = append(tracks, run.track)
		case i == 0 || !run.sharesFirstUpdates(runs[i-1]):
			t := newTrack(run.start.oriented(run.candidate), run.ridge)
			if iteration == Descent {
				t.beginDescent(data)
			}
			tracks = append(tracks, t)
		}
		last := tracks[len(tracks)-1]
		last.members = append(last.members, run)
	}
	return tracks
}

// handToMembers gives each of a track's runs a copy of its own.
func (t *track) handToMembers() {
	if t.status != running {
		t.forgetIteration()
	}
	for i, run := range t.members {
		run.start = nil
		run.track = t
		if i > 0 {
			run.track = t.clone()
		}
	}
}

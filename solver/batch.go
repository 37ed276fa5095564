package solver

import (
	"context"
	"slices"
)

// batch advances tracks in lockstep, so that one pass over the tensor serves them all.
type batch struct {
	*lanes
	data       *Data
	updater    updater
	meter      changeMeter
	settings   Settings
	candidates []Candidate
	results    []Result // one for each candidate; nil in a shortcut
}

func newBatch(data *Data, rank int, candidates []Candidate, settings Settings) *batch {
	return &batch{
		data: data, lanes: newLanes(data, rank), updater: newUpdater(data), settings: settings,
		candidates: candidates, results: make([]Result, len(candidates)),
	}
}

// run sweeps until every track has ended or has had the given number of sweeps.
// It records their results. A track stopped by that limit can be run further.
func (b *batch) run(ctx context.Context, tracks []*track, sweeps int) error {
	for len(tracks) > 0 {
		b.seat(tracks)
		for mode := range b.blocks {
			if err := ctx.Err(); err != nil {
				return err
			}
			if mode == len(b.blocks)-1 {
				if tracks = b.endEarly(tracks); len(tracks) == 0 {
					return nil
				}
			}
			tracks = b.updateMode(tracks, mode)
		}
		tracks = slices.DeleteFunc(tracks, func(t *track) bool {
			switch {
			case t.err != nil:
				b.record(t, nil, false)
			case t.endSweep(b.settings.Tolerance, &b.meter):
				b.record(t, t.model, true)
			case t.sweeps >= sweeps:
				b.record(t, t.previous, false) // the model itself has been extrapolated
			default:
				return false
			}
			return true
		})
		if b.results != nil {
			if err := b.takeShortcuts(ctx, tracks, sweeps); err != nil {
				return err
			}
		}
	}
	return nil
}

// endEarly records the tracks that need no update of the last mode, and returns the others.
func (b *batch) endEarly(tracks []*track) []*track {
	seated := len(tracks)
	tracks = slices.DeleteFunc(tracks, func(t *track) bool {
		ended := t.endsEarly(b.settings.Tolerance, &b.meter)
		if ended {
			b.record(t, t.model, true)
		}
		return ended
	})
	if len(tracks) > 0 && len(tracks) < seated {
		b.seat(tracks)
	}
	return tracks
}

func (b *batch) seat(tracks []*track) {
	models := make([]*Model, len(tracks))
	for slot, t := range tracks {
		models[slot] = t.model
	}
	b.assign(models)
}

// updateMode updates one mode of every track, first branching those whose candidates differ there.
func (b *batch) updateMode(tracks []*track, mode int) []*track {
	b.contract(mode)
	next := make([]*track, 0, len(tracks))
	for slot, t := range tracks {
		block := b.block(slot)
		for i, branch := range b.branches(t, mode) {
			if i > 0 { // the neighbouring λ, on the same target, is the best warm start
				branch.copyWarm(next[len(next)-1], mode)
			}
			if branch.err == nil {
				branch.err = b.updater.update(branch, block, b.candidates[branch.members[0]])
			}
			next = append(next, branch)
		}
	}
	b.stale[mode] = true
	if len(next) > len(tracks) && mode+1 < len(b.blocks) {
		b.seat(next)
	}
	return next
}

// branches divides a track into runs of members that have the same terms in a mode.
func (b *batch) branches(t *track, mode int) (branches []*track) {
	sameTerm := func(x, y []Term) bool { return x[mode] == y[mode] }
	for rest := t.members; t.err == nil && len(rest) > 0; {
		run := 1
		for run < len(rest) && slices.EqualFunc(b.candidates[rest[0]], b.candidates[rest[run]], sameTerm) {
			run++
		}
		if run == len(t.members) {
			break
		}
		branches, rest = append(branches, t.branch(rest[:run])), rest[run:]
	}
	if branches == nil {
		return []*track{t}
	}
	return branches
}

func (b *batch) record(t *track, model *Model, converged bool) {
	if b.results == nil {
		return
	}
	for _, member := range t.members {
		result := Result{Sweeps: t.sweeps, Converged: converged, Err: t.err}
		if model != nil {
			result.Model, result.Order = model.canonical(b.candidates[member])
			result.Terms = t.terms.clone()
		}
		b.results[member] = result
	}
}

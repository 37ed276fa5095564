package solver

import (
	"context"
	"slices"
)

// batch advances tracks of one rank in lockstep, so that one pass over the tensor serves them all.
type batch struct {
	*lanes
	data     *Data
	updater  *modeUpdater
	meter    changeMeter
	settings Settings
}

func newBatch(data *Data, rank int, settings Settings) *batch {
	return &batch{data: data, lanes: newLanes(data, rank), updater: newModeUpdater(data, rank), settings: settings}
}

// run sweeps until every track has ended or has had the given number of sweeps.
// It returns all the tracks that they have branched into, even with an error.
func (b *batch) run(ctx context.Context, tracks []*track, sweeps int) (all []*track, err error) {
	active := slices.Clone(tracks)
	retire := func() {
		active = slices.DeleteFunc(active, func(t *track) bool {
			stops := t.status != running || t.sweeps >= sweeps
			if stops {
				all = append(all, t)
			}
			return stops
		})
	}
	last := len(b.blocks) - 1
	retire()
	for len(active) > 0 {
		for mode := range b.blocks {
			if err := ctx.Err(); err != nil {
				return append(all, active...), err
			}
			if mode == last {
				for _, t := range active {
					t.endEarly(b.settings.Tolerance, &b.meter)
				}
				retire()
			}
			if len(active) == 0 {
				return all, nil
			}
			if mode == 0 || !b.holds(active) {
				b.seat(active)
			}
			active = b.updateMode(active, mode)
		}
		for _, t := range active {
			t.endSweep(b.settings.Tolerance, &b.meter)
		}
		if err := b.takeShortcuts(ctx, active, sweeps); err != nil {
			return append(all, active...), err
		}
		retire()
	}
	return all, nil
}

func (b *batch) seat(tracks []*track) {
	models := make([]*Model, len(tracks))
	for slot, t := range tracks {
		models[slot] = t.model
	}
	b.assign(models)
}

// holds reports whether the tracks are the ones that are seated.
func (b *batch) holds(tracks []*track) bool {
	return slices.EqualFunc(tracks, b.models, func(t *track, seated *Model) bool { return t.model == seated })
}

// updateMode updates one mode of every track, first branching those whose candidates differ there.
func (b *batch) updateMode(tracks []*track, mode int) []*track {
	b.contract(mode)
	next := make([]*track, 0, len(tracks))
	for slot, t := range tracks {
		block := b.block(slot)
		for i, branch := range t.branches(mode) {
			if i > 0 { // the neighbouring λ, on the same target, is the best warm start
				branch.copyWarm(next[len(next)-1], mode)
			}
			next = append(next, branch)
			if branch.status != running {
				continue
			}
			if err := b.updater.update(branch, block); err != nil {
				branch.fail(err)
			}
		}
	}
	b.stale[mode] = true
	return next
}

// branches divides a track among the series of its members that have the same terms in a mode.
func (t *track) branches(mode int) (branches []*track) {
	for rest := t.members; t.status == running && len(rest) > 0; {
		alike := 1
		for alike < len(rest) && rest[0].candidate.sameTerms(rest[alike].candidate, mode) {
			alike++
		}
		if alike == len(t.members) {
			break
		}
		branch := t.clone()
		branch.members = rest[:alike]
		branches = append(branches, branch)
		rest = rest[alike:]
	}
	if branches == nil {
		return []*track{t}
	}
	return branches
}

package solver

import (
	"context"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
)

// batch advances tracks of one rank in lockstep, so that one pass over the tensor serves many.
type batch struct {
	*lanes
	data     *Data
	width    int // the most tracks that are seated at once
	updater  *modeUpdater
	meter    changeMeter
	settings Settings
	// recent holds, for each factor's term, the warm start that its latest first update left.
	recent map[factorTerm]*penalty.Warm
}

type factorTerm struct {
	component, mode int
	term            Term
}

func newBatch(data *Data, rank int, settings Settings) *batch {
	return &batch{
		lanes:    newLanes(data, rank),
		data:     data,
		width:    data.widestBatch(rank),
		updater:  newModeUpdater(data, rank),
		settings: settings,
		recent:   map[factorTerm]*penalty.Warm{},
	}
}

// run sweeps until every track has ended or has had the given number of sweeps, and passes each to stop as it does so.
// Waiting tracks take the seats that fall free, so that the batch stays wide. After an error, the tracks that
// were in a sweep have failed with it, and those that were waiting are as they were.
func (b *batch) run(ctx context.Context, waiting []*track, sweeps int, stop func(*track)) error {
	var active []*track
	for len(active)+len(waiting) > 0 {
		joining := min(len(waiting), max(0, b.width-len(active)))
		active = append(active, waiting[:joining]...)
		waiting = waiting[joining:]
		seated := min(len(active), b.width)
		swept, err := b.sweep(ctx, active[:seated], 0)
		if err == nil {
			err = b.takeShortcuts(ctx, swept, sweeps)
		}
		active = slices.DeleteFunc(slices.Concat(swept, active[seated:]), func(t *track) bool {
			if err != nil && t.status == running {
				t.fail(err)
			}
			stops := t.status != running || t.sweeps >= sweeps
			if stops {
				stop(t)
			}
			return stops
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// sweep takes the tracks from a mode to the end of their sweep. It returns all that they have branched into.
func (b *batch) sweep(ctx context.Context, tracks []*track, from int) (swept []*track, err error) {
	for mode := from; mode < len(b.blocks); mode++ {
		if err := ctx.Err(); err != nil {
			return append(swept, tracks...), err
		}
		if len(tracks) > b.width {
			return b.sweepInGroups(ctx, tracks, mode)
		}
		if mode == len(b.blocks)-1 {
			swept, tracks = b.endEarly(tracks)
		}
		if len(tracks) == 0 {
			return swept, nil
		}
		if mode == from || !b.holds(tracks) {
			b.seat(tracks)
		}
		tracks = b.updateMode(tracks, mode)
	}
	for _, t := range tracks {
		t.endSweep(b.settings.Tolerance, &b.meter)
	}
	return append(swept, tracks...), nil
}

// sweepInGroups is sweep for tracks that have branched into more than can be seated.
func (b *batch) sweepInGroups(ctx context.Context, tracks []*track, from int) (swept []*track, err error) {
	for first, end := range evenGroups(len(tracks), b.width) {
		group, err := b.sweep(ctx, tracks[first:end], from)
		swept = append(swept, group...)
		if err != nil {
			return append(swept, tracks[end:]...), err
		}
	}
	return swept, nil
}

// endEarly sets apart the tracks that need no update of the last mode.
func (b *batch) endEarly(tracks []*track) (ended, others []*track) {
	for _, t := range tracks {
		t.endEarly(b.settings.Tolerance, &b.meter)
		if t.status == running {
			others = append(others, t)
		} else {
			ended = append(ended, t)
		}
	}
	return ended, others
}

func (b *batch) seat(tracks []*track) {
	models := make([]*Model, len(tracks))
	for slot, t := range tracks {
		t.resume()
		models[slot] = t.model
	}
	b.assign(models)
	if flipping, isFlipped := b.contractor.(*flipper); isFlipped {
		replicates := make([]int, len(tracks))
		for slot, t := range tracks {
			replicates[slot] = t.members[0].replicate
		}
		flipping.seat(replicates)
	}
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
			if branch.sweeps == 0 && i > 0 {
				branch.copyWarm(next[len(next)-1], mode)
			}
			next = append(next, branch)
			if branch.status == running {
				b.update(branch, block)
			}
		}
	}
	b.stale[mode] = true
	return next
}

// update updates a track's mode. A first update has no warm start of its own. It has been given its neighbour's,
// whose λ is near; but the latest under the very same term is better, since the targets differ little.
func (b *batch) update(t *track, block *block) {
	keyOf := func(r int) factorTerm { return factorTerm{r, block.mode, t.candidate()[r][block.mode]} }
	warm := t.warm[block.mode]
	for r := 0; t.sweeps == 0 && r < len(warm); r++ {
		if recent := b.recent[keyOf(r)]; recent != nil {
			warm[r].CopyFrom(recent)
		}
	}
	if err := b.updater.update(t, block); err != nil {
		t.fail(err)
		return
	}
	for r := 0; t.sweeps == 0 && r < len(warm); r++ {
		// Where a bound is met at several λ, a warm start decides which. That must not depend on other targets.
		if key := keyOf(r); key.term.Bound == 0 && key.term.Menu == nil {
			b.recent[key] = &warm[r]
		}
	}
}

// branches divides a track among the series of its members that have the same terms in a mode.
func (t *track) branches(mode int) (branches []*track) {
	rest := t.members
	for t.status == running {
		alike := 1
		for alike < len(rest) && rest[0].candidate.sameTerms(rest[alike].candidate, mode) {
			alike++
		}
		if alike == len(rest) {
			break
		}
		branch := t.clone()
		branch.members = rest[:alike]
		branches = append(branches, branch)
		rest = rest[alike:]
	}
	t.members = rest
	return append(branches, t)
}

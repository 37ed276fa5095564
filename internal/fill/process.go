package fill

import (
	"context"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fill/gaussian"
	"github.com/ptd/ptd/solver/tensor"
)

// schedules are how long the processes run: to try a view, to rehearse a chosen one, and to fill the real gaps.
type schedules struct {
	trial, rehearsal, final gaussian.Schedule
	// continues says that the final run goes on from the first rehearsal's, once that is shown its hidden cells.
	// Otherwise it is a rehearsal's run, on all the data.
	continues bool
}

// Scattered gaps gain most from many rounds. Long ones gain more from steps, each of which carries the data only so far
// into them. They also stay near their start, which should therefore have seen all the data.
var (
	forScatteredGaps = schedules{
		trial:     gaussian.Schedule{Rounds: 7, Averaged: 1, DrawSteps: 8, MeanSteps: 15},
		rehearsal: gaussian.Schedule{Rounds: 20, Averaged: 3, DrawSteps: 8, MeanSteps: 15},
		final:     gaussian.Schedule{Rounds: 6, Averaged: 3, DrawSteps: 8, MeanSteps: 15},
		continues: true,
	}
	forLongGaps = schedules{
		trial:     gaussian.Schedule{Rounds: 5, Averaged: 1, DrawSteps: 14, MeanSteps: 20},
		rehearsal: gaussian.Schedule{Rounds: 9, Averaged: 3, DrawSteps: 14, MeanSteps: 15},
	}
)

func (f *filler) schedulesFor(e *evidence) schedules {
	long := 0
	for _, k := range e.gaps.kinds {
		if k.length > lengthClass(12) {
			long++
		}
	}
	plan := forScatteredGaps
	if 4*long >= 3*len(e.gaps.kinds) {
		plan = forLongGaps
	}
	isSmall := len(f.Data.Values) <= trialCells/2
	if isSmall {
		plan.rehearsal.Rounds = forScatteredGaps.rehearsal.Rounds
	}
	// Going on only saves time, and real gaps in a slice that was hidden whole would begin far from the truth.
	if plan.continues && !isSmall && f.emptySliceCount(e.rehearsals[0].scene) == f.emptySliceCount(e.gaps) {
		return plan
	}
	plan.final, plan.continues = plan.rehearsal, false
	return plan
}

// countsIn has a scene's observed cells, by mode and slice.
func (f *filler) countsIn(s *scene) [][]int {
	return (&tensor.Dense{Modes: f.Data.Modes, Values: s.values}).Observed()
}

func (f *filler) emptySliceCount(s *scene) (empty int) {
	for _, count := range slices.Concat(f.countsIn(s)...) {
		if count == 0 {
			empty++
		}
	}
	return empty
}

// process is a Gaussian process on one view.
type process struct {
	*gaussian.Process
	view
	*layout
}

// estimated is a process's estimates for a scene's cells, with their standard deviations. Both are NaN at a cell that
// it knows nothing of.
type estimated struct {
	values, deviations []float64
	// doubt is its median deviation at the real gaps, on its own scale.
	doubt float64
}

func (f *filler) newProcess(v view, w window, s *scene, seed int) *process {
	p := &process{view: v, layout: f.layOut(v, w)}
	p.Process = gaussian.New(p.axes, f.show(p, s), f.Seed+uint64(seed))
	p.AfterRound = f.progress.advance
	return p
}

// show returns a scene's values as a process sees them.
func (f *filler) show(p *process, s *scene) []float64 {
	shown := slices.Repeat([]float64{math.NaN()}, p.cells)
	p.each(func(cell, place int) {
		if !isGap(s.values[cell]) {
			shown[place] = p.warp.forward(f.variables.of(cell), s.values[cell])
		}
	})
	return shown
}

func (p *process) run(ctx context.Context, s gaussian.Schedule, cores int) (*gaussian.Prediction, error) {
	p.Cores = cores
	return p.Run(ctx, s)
}

// read returns a prediction at a scene's cells, on the working scale.
func (f *filler) read(p *process, prediction *gaussian.Prediction, s, gaps *scene) estimated {
	nothing := slices.Repeat([]float64{math.NaN()}, len(s.cells))
	e := estimated{values: nothing, deviations: slices.Clone(nothing)}
	counts := f.countsIn(s)
	unknown := SlicesWhere(f.Data.Shape(), func(m, i int) bool {
		onJoinedAxis := p.joined && slices.Contains(f.mainAxis().modes, m)
		return counts[m][i] == 0 && !p.cosine[m] && !onJoinedAxis
	})
	typical := median(prediction.Variance)
	var atRealGaps []float64
	p.each(func(cell, place int) {
		if !isGap(s.values[cell]) || unknown[cell] {
			return
		}
		gap, _ := slices.BinarySearch(prediction.Gaps, int32(place))
		// A variance from so few draws is noisy, and may be near zero by chance.
		mean, deviation := prediction.Mean[gap], math.Sqrt(0.7*prediction.Variance[gap]+0.3*typical)
		if gaps.place[cell] != nowhere {
			atRealGaps = append(atRealGaps, deviation)
		}
		n := s.place[cell]
		if n == nowhere {
			return
		}
		v := f.variables.of(cell)
		e.values[n] = p.warp.inverse(v, mean)
		e.deviations[n] = (p.warp.inverse(v, mean+deviation) - p.warp.inverse(v, mean-deviation)) / 2
		// Between groups a process is as free to zigzag as a model is, and no hidden cell could show it.
		if slices.ContainsFunc(f.splits, func(split Split) bool { return split.separates(cell) }) {
			e.values[n] = math.NaN()
		}
	})
	e.doubt = median(atRealGaps)
	f.allowForSpacing(e.values, s)
	return e
}

// allowForSpacing moves a process's estimates along the model's slope, from where it took each step of an uneven main
// axis to be, to where that step is.
func (f *filler) allowForSpacing(estimates []float64, s *scene) {
	a := f.mainAxis()
	if len(a.modes) != 1 || f.Data.Modes[a.inner()].Positions == nil {
		return
	}
	grid := a
	grid.positions = nil
	steps, _ := stepsOf(f.Data.Modes[a.inner()], make([]int, len(a.offsets)), true, func(int) bool { return true })
	for _, step := range steps {
		grid.positions = append(grid.positions, float64(step))
	}
	model := make([]float64, len(a.offsets))
	for first := range a.fibres() {
		gather(a, model, s.model, first)
		for r := range a.runsIn(s.values, first) {
			s.wantedIn(a, r, func(step, place int) {
				shift := a.between(model, r.before, step, r.after, 0) - grid.between(model, r.before, step, r.after, 0)
				if !isGap(shift) {
					estimates[place] += shift
				}
			})
		}
	}
}

// median is taken from a sample, if there are many values.
func median(values []float64) float64 {
	const sampled = 10_000
	var sample []float64
	for i := 0; i < len(values); i += 1 + len(values)/sampled {
		sample = append(sample, values[i])
	}
	if sample == nil {
		return 0
	}
	slices.Sort(sample)
	return sample[len(sample)/2]
}

// runProcesses adds each view's estimates to every scene, and sets the spreads.
func (f *filler) runProcesses(ctx context.Context, e *evidence, views []view) error {
	if len(views) == 0 {
		return nil
	}
	plan := f.schedulesFor(e)
	f.progress.begin("filling the gaps", len(views)*(len(e.rehearsals)*plan.rehearsal.Rounds+plan.final.Rounds))
	scenes := e.scenes()
	results := make([][]estimated, len(scenes))
	for n := range results {
		results[n] = make([]estimated, len(views))
	}
	err := f.inParallel(ctx, len(views)*len(e.rehearsals), func(ctx context.Context, task, cores int) error {
		n, v := 1+task/len(views), task%len(views)
		p := f.newProcess(views[v], wholeData, scenes[n], task)
		rehearsed, err := p.run(ctx, plan.rehearsal, cores)
		if err != nil {
			return err
		}
		results[n][v] = f.read(p, rehearsed, scenes[n], e.gaps)
		if n > 1 {
			return nil
		}
		if plan.continues {
			p.Reveal(f.show(p, e.gaps))
		} else {
			p = f.newProcess(views[v], wholeData, e.gaps, task)
		}
		final, err := p.run(ctx, plan.final, cores)
		if err != nil {
			return err
		}
		results[0][v] = f.read(p, final, e.gaps, e.gaps)
		return nil
	})
	if err != nil {
		return err
	}
	for n, s := range scenes {
		s.adopt(results[n], results[0])
	}
	return nil
}

// adopt takes the corrected model's value wherever a process has none. How sure a process is varies from run to run,
// and grows with its rounds, so its deviations are brought to the level of the final run's.
func (s *scene) adopt(results, final []estimated) {
	clear(s.spread)
	for view, e := range results {
		scale := 1.0
		if e.doubt > 0 && final[view].doubt > 0 {
			scale = final[view].doubt / e.doubt
		}
		for n, v := range e.values {
			s.spread[n] += scale * e.deviations[n] / float64(len(results))
			if isGap(v) {
				e.values[n] = s.estimates[correctedModel][n]
			}
		}
		s.estimates = append(s.estimates, e.values)
	}
}

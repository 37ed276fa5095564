package fill

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fill/gaussian"
	"github.com/ptd/ptd/solver/tensor"
)

// schedule is how long a process runs: so many rounds, of which the last few are averaged.
type schedule struct{ rounds, averaged int }

var (
	// trial is enough to tell a good view from a poor one.
	trial = schedule{8, 1}
	// full is for the chosen views. The first rehearsal's processes then see its hidden cells, and go on to the real gaps.
	full, onward = schedule{21, 3}, schedule{6, 3}
)

// process is a Gaussian process on one view.
type process struct {
	*gaussian.Process
	view
	*layout
}

// estimated is a process's estimates for a scene's cells, with their standard deviations. Both are NaN at a cell that
// it knows nothing of.
type estimated struct{ values, deviations []float64 }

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

func (p *process) run(ctx context.Context, plan schedule, cores int) (*gaussian.Prediction, error) {
	p.Cores = cores
	return p.Run(ctx, plan.rounds, plan.averaged)
}

// read returns a prediction at a scene's cells, on the working scale.
func (f *filler) read(p *process, prediction *gaussian.Prediction, s *scene) estimated {
	nothing := slices.Repeat([]float64{math.NaN()}, len(s.cells))
	e := estimated{values: nothing, deviations: slices.Clone(nothing)}
	counts := (&tensor.Dense{Modes: f.Data.Modes, Values: s.values}).Observed()
	unknown := SlicesWhere(f.Data.Shape(), func(m, i int) bool {
		onJoinedAxis := p.joined && slices.Contains(f.mainAxis().modes, m)
		return counts[m][i] == 0 && !p.cosine[m] && !onJoinedAxis
	})
	typical := median(prediction.Variance)
	p.each(func(cell, place int) {
		n := s.place[cell]
		if n == nowhere || unknown[cell] {
			return
		}
		gap, _ := slices.BinarySearch(prediction.Gaps, int32(place))
		// A variance from so few draws is noisy, and may be near zero by chance.
		mean, deviation := prediction.Mean[gap], math.Sqrt(0.7*prediction.Variance[gap]+0.3*typical)
		v := f.variables.of(cell)
		low, high := p.warp.inverse(v, mean-deviation), p.warp.inverse(v, mean+deviation)
		e.values[n], e.deviations[n] = (low+high)/2, (high-low)/2
		if p.warp == noWarp {
			e.values[n] = p.warp.inverse(v, mean)
		}
	})
	return e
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

// matchVariances scales a process's later variances to the size of its earlier ones at the same gaps. A process grows
// surer with every round, faster than it grows better, and it is the earlier ones that the hidden cells calibrate.
func matchVariances(later, earlier *gaussian.Prediction) {
	var ratios []float64
	for i, place := range later.Gaps {
		j, _ := slices.BinarySearch(earlier.Gaps, place)
		ratios = append(ratios, ratio(earlier.Variance[j], later.Variance[i]))
	}
	floats.Scale(median(ratios), later.Variance)
}

// runProcesses adds each view's estimates to every scene, and sets the spreads.
func (f *filler) runProcesses(ctx context.Context, e *evidence, views []view) error {
	if len(views) == 0 {
		return nil
	}
	f.progress.begin("filling the gaps", len(views)*(len(e.rehearsals)*full.rounds+onward.rounds))
	scenes := e.scenes()
	results := make([][]estimated, len(scenes))
	for n := range results {
		results[n] = make([]estimated, len(views))
	}
	err := f.inParallel(ctx, len(views)*len(e.rehearsals), func(ctx context.Context, task, cores int) error {
		n, v := 1+task/len(views), task%len(views)
		p := f.newProcess(views[v], wholeData, scenes[n], task)
		rehearsed, err := p.run(ctx, full, cores)
		if err != nil {
			return err
		}
		results[n][v] = f.read(p, rehearsed, scenes[n])
		if n > 1 {
			return nil
		}
		p.Reveal(f.show(p, e.gaps))
		final, err := p.run(ctx, onward, cores)
		if err != nil {
			return err
		}
		matchVariances(final, rehearsed)
		results[0][v] = f.read(p, final, e.gaps)
		return nil
	})
	if err != nil {
		return err
	}
	for n, s := range scenes {
		s.adopt(results[n])
	}
	return nil
}

// adopt takes the corrected model's value wherever a process has none.
func (s *scene) adopt(results []estimated) {
	clear(s.spread)
	for _, e := range results {
		for n, v := range e.values {
			s.spread[n] += e.deviations[n] / float64(len(results))
			if isGap(v) {
				e.values[n] = s.estimates[correctedModel][n]
			}
		}
		s.estimates = append(s.estimates, e.values)
	}
}

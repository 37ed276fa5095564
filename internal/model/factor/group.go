package factor

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// group is fits from one start that advance together.
type group[M any] struct {
	start      M
	candidates []solver.Candidate
	ridges     []float64
	// sweeps stops each fit early, unless it is 0.
	sweeps int
}

// fitGroup begins a group's runs, or restores the stored ones, and advances them while the allowance lasts.
// If that ends first, it returns them stored.
func (f *Fitter[M]) fitGroup(
	ctx context.Context, data *solver.Data, g group[M], stored [][]byte, allowance *int,
) (runs []Run[M], unfinished [][]byte, err error) {
	runs, err = f.runsOf(g, stored)
	if err != nil {
		return nil, nil, err
	}
	limit := cmp.Or(g.sweeps, f.MaxSweeps)
	for {
		active, reached := stillRunning(runs, limit)
		if active == 0 {
			return runs, nil, nil
		}
		if *allowance <= 0 {
			unfinished, err = storeRuns(runs)
			return nil, unfinished, err
		}
		// A sweep of a few runs costs as much as one that fills a vector's lanes.
		cost := max(active, model.VectorLanes/len(g.candidates[0]))
		sweeps := min(limit-reached, max(1, *allowance/cost))
		before := totalSweeps(runs)
		if err := f.Engine.Advance(ctx, data, runs, reached+sweeps); err != nil {
			return nil, nil, err
		}
		*allowance -= max(1, (totalSweeps(runs)-before)*cost/active)
	}
}

func (f *Fitter[M]) runsOf(g group[M], stored [][]byte) ([]Run[M], error) {
	runs := make([]Run[M], len(g.candidates))
	for i, candidate := range g.candidates {
		if stored == nil {
			runs[i] = f.Engine.NewRun(g.start, candidate, g.ridges[i])
			continue
		}
		run, err := f.Engine.RestoreRun(stored[i], candidate)
		if err != nil {
			return nil, err
		}
		runs[i] = run
	}
	return runs, nil
}

// stillRunning counts the runs that have neither ended nor reached a limit. Those have all had the same sweeps.
func stillRunning[M any](runs []Run[M], limit int) (count, sweeps int) {
	for _, run := range runs {
		if !run.Done() && run.Sweeps() < limit {
			count++
			sweeps = run.Sweeps()
		}
	}
	return count, sweeps
}

func totalSweeps[M any](runs []Run[M]) int {
	total := 0
	for _, run := range runs {
		total += run.Sweeps()
	}
	return total
}

func storeRuns[M any](runs []Run[M]) (stored [][]byte, err error) {
	stored = make([][]byte, len(runs))
	for i, run := range runs {
		stored[i], err = run.MarshalBinary()
		if err != nil {
			return nil, err
		}
	}
	return stored, nil
}

// fitAllData fits one candidate to all the data, or pauses. A fit that fails is an error.
func (f *Fitter[M]) fitAllData(
	ctx context.Context, state model.State, terms func(rank int) solver.Candidate, ridge float64, turn model.Turn,
) (fit Fit[M], err error) {
	data, start, err := f.cellsAndStart(model.AllData, state)
	if err != nil {
		return fit, err
	}
	var stored [][]byte
	if err := turn.Restore(&stored); err != nil {
		return fit, err
	}
	g := group[M]{start: start, candidates: []solver.Candidate{terms(f.Engine.Rank(start))}, ridges: []float64{ridge}}
	allowance := turn.Allowance()
	runs, unfinished, err := f.fitGroup(ctx, data, g, stored, &allowance)
	if err != nil {
		return fit, err
	}
	if unfinished != nil {
		return fit, model.Pause(unfinished)
	}
	fit = runs[0].Fit()
	if fit.Err != nil {
		return fit, fmt.Errorf("the fit to all the data failed: %w", fit.Err)
	}
	return fit, nil
}

// Package fill estimates a tensor's gaps from the cells around them, and says how far to trust each estimate.
//
// It has several estimators: a fitted model, that model with corrections from its residuals, linear interpolation, and
// Gaussian processes. It rehearses them on observed cells that it hides in the shape of the real gaps. Those cells
// choose the processes, weight the estimators in a mix, and calibrate the intervals. docs/gaps.md has the account.
// The package also scores the baselines that a model should beat.
package fill

import (
	"context"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/solver/tensor"
)

// Problem is a tensor whose gaps are to be filled.
type Problem struct {
	// Data is on the working scale: after any transform, but neither centred nor scaled.
	Data *tensor.Dense
	// Model has a fitted model's value at every cell, on that scale. A gap where it is NaN stays a gap.
	Model []float64
	// Refit returns the values of the same model, fitted to fewer cells.
	Refit func(ctx context.Context, fewer *tensor.Dense) ([]float64, error)
	// Restore undoes the transform. It never falls as its argument rises.
	Restore func(float64) float64
	// Unit gives what a cell was divided by for the model. It is nil if nothing was.
	Unit func(cell int) float64
	// Scaled lists the modes within which that was done, and Graphs those whose slices a graph links.
	Scaled, Graphs []int
	Options
	Seed  uint64
	Cores int
	// Progress, if it is set, is told how much of a step is done. Calls do not overlap.
	Progress func(step string, done, total int)

	// mostProcessCells lets a test lower the constant.
	mostProcessCells int
}

// Options are what a user may choose.
type Options struct {
	// Level is the share of true values that the intervals should cover.
	Level float64
	// Min and Max, if they are set, bound the fills and their intervals, in the data's units.
	Min, Max *float64
	// MaxGap, unless it is 0, is the longest run of gaps to fill.
	MaxGap int
}

// Filled is the estimates of a tensor's gaps.
type Filled struct {
	*Summary
	// Cells lists the gaps that were filled, rising. The rest have an entry for each, in the data's units.
	Cells                []int
	Values, Lower, Upper []float64
	Warnings             []string

	bases []Basis
}

// Basis returns what a cell's value rests on.
func (f *Filled) Basis(cell int) Basis { return f.bases[cell] }

// filler is a problem, with what has been found out about its data.
type filler struct {
	*Problem
	// axes are the best lines along which to look for data, best first. Kinds of gap are judged along the first.
	axes []axis
	// timeline is the line along which bases and the lengths of gaps are judged.
	timeline  timeline
	variables *variables
	splits    []Split
	progress  *progress
}

// Fill estimates the gaps. It overwrites p.Model. The result does not depend on the number of cores.
func (p *Problem) Fill(ctx context.Context) (*Filled, error) {
	if p.MaxGap > 0 {
		if err := CheckMaxGap(p.Data.Modes); err != nil {
			return nil, err
		}
	}
	f := &filler{Problem: p, variables: newVariables(p), splits: FindSplits(p.Data), progress: &progress{tell: p.Progress}}
	f.mendModel(p.Model)
	f.axes = bestAxes(p.Data, p.Model)
	f.timeline = timelineOf(p.Data.Modes, f.mainAxis())
	gaps := f.surveyGaps()
	filled := &Filled{Summary: f.newSummary(gaps), Cells: gaps.cells, bases: gaps.bases}
	e, err := f.estimate(ctx, gaps.scene, filled.Summary)
	if err != nil {
		return nil, err
	}
	intervals := f.calibrate(e)
	f.restore(filled, gaps, intervals)
	f.summarize(filled.Summary, f.newAssessor(gaps, e, intervals))
	filled.Warnings = f.warnings(filled.Summary, gaps)
	return filled, nil
}

// estimate gives the real gaps their mixed estimates, and returns the hidden cells with theirs.
func (f *filler) estimate(ctx context.Context, gaps *scene, summary *Summary) (*evidence, error) {
	if len(gaps.cells) == 0 {
		return newEvidence(gaps, nil), nil
	}
	rehearsals, err := f.rehearse(ctx, gaps)
	if err != nil {
		return nil, err
	}
	e := newEvidence(gaps, rehearsals)
	f.correctModel(e)
	views, err := f.chooseViews(ctx, e)
	if err != nil {
		return nil, err
	}
	if err := f.runProcesses(ctx, e, views); err != nil {
		return nil, err
	}
	e.rein()
	summary.Mix = f.describeMix(f.mix(e), views)
	return e, nil
}

// mainAxis is the best axis. With no ordered mode it has one step, so that each gap is a run of its own.
func (f *filler) mainAxis() axis {
	if len(f.axes) == 0 {
		return axis{shape: f.Data.Shape(), offsets: []int{0}, positions: []float64{0}}
	}
	return f.axes[0]
}

// mendModel replaces the values that a fit leaves arbitrary: across splits, and far outside the data's range.
func (f *filler) mendModel(values []float64) {
	for _, split := range f.splits {
		split.bridge(values)
	}
	for cell, v := range values {
		values[cell] = f.variables.clip(cell, v)
	}
}

// restore puts the estimates and their intervals into the data's units, and within the limits.
func (f *filler) restore(filled *Filled, gaps *survey, c *calibration) {
	count := len(gaps.cells)
	filled.Values, filled.Lower, filled.Upper = make([]float64, count), make([]float64, count), make([]float64, count)
	for n, cell := range gaps.cells {
		estimate, reach := gaps.mixed[n], gaps.spread[n]*c.quantiles[gaps.kinds[n]]
		if gaps.unlike[cell] { // no hidden cell can vouch for it, so it is known no better than any value of its variable
			reach = max(reach, normalQuantile(f.Level)*f.variables.of(cell).deviation)
		}
		filled.Values[n] = c.fills.clip(f.Restore(estimate))
		filled.Lower[n] = min(filled.Values[n], c.bounds.clip(f.Restore(estimate-reach)))
		filled.Upper[n] = max(filled.Values[n], c.bounds.clip(f.Restore(estimate+reach)))
	}
}

// mostCellsAtOnce bounds the cells of the tasks that run side by side, and so their memory.
const mostCellsAtOnce = 1_000_000

// inParallel runs tasks that each hold copies of the data, and tells each how many cores it may use.
func (f *filler) inParallel(ctx context.Context, tasks int, do func(ctx context.Context, task, cores int) error) error {
	atOnce := max(1, min(f.Cores, tasks, mostCellsAtOnce/len(f.Data.Values)))
	pool, ctx := errgroup.WithContext(ctx)
	pool.SetLimit(atOnce)
	for task := range tasks {
		pool.Go(func() error { return do(ctx, task, max(1, f.Cores/atOnce)) })
	}
	return pool.Wait()
}

// Memory estimates the bytes that Fill needs for so many cells and gaps, beyond the problem's own and one refit's.
func Memory(cells, gaps int) int64 {
	// The rehearsals keep a tensor each, and a process has five. The rest is vectors over the gaps.
	perCell, perGap := int64(40), int64(100)
	if cells <= mostProcessCells {
		perCell, perGap = 100, 200
	}
	sideBySide := int64(min(mostCellsAtOnce, rehearsalsFor(cells)*cells))
	return perCell*int64(cells) + perGap*int64(gaps) + (perCell+perGap)*sideBySide
}

func isGap(v float64) bool { return math.IsNaN(v) }

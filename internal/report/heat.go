package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/result"
)

// heatFigure shows the error over two modes' strengths, at their selected penalties.
func heatFigure(r *result.Result, across, up int, candidates []*candidate, chosen *candidate) figure {
	percents := percentAxisFor(candidates, chosen)
	candidates = where(candidates, func(c *candidate) bool {
		return c.choices[across].Penalty == chosen.choices[across].Penalty &&
			c.choices[up].Penalty == chosen.choices[up].Penalty
	})
	f := newFigure("", "")
	f.Title = "Held-out error above the choice"
	f.height += 10
	columns := layOutStrengths(&f.plot.X, r, across, candidates, chosen)
	rows := layOutStrengths(&f.plot.Y, r, up, candidates, chosen)
	errors := slices.Repeat([]float64{math.NaN()}, len(columns)*len(rows))
	cellOf := func(c *candidate) plotter.XY {
		return plotter.XY{
			X: float64(slices.Index(columns, c.choices[across].Strength())),
			Y: float64(slices.Index(rows, c.choices[up].Strength())),
		}
	}
	var stopped plotter.XYs
	for _, c := range candidates {
		cell := cellOf(c)
		if cell.X < 0 || cell.Y < 0 { // it was thinned out
			continue
		}
		percent, _ := c.above(chosen)
		errors[int(cell.Y)*len(columns)+int(cell.X)] = percents.place(max(0, percent))
		if c.stopped {
			stopped = append(stopped, cell)
		}
	}
	_, worst := finiteRange(errors)
	f.addRaster(raster{
		xs: countTo(len(columns)), ys: countTo(len(rows)),
		value: func(column, row int) float64 { return errors[row*len(columns)+column] },
		// The scale of colours needs some width, even if all errors are equal.
		shading: &shading{label: "% above", high: max(worst, 1e-9), stops: yellowToBlue, ticker: percents},
	})
	f.addMarks(stopped, crossMark(grey))
	f.addRing(cellOf(chosen).X, cellOf(chosen).Y, red)
	if stopped != nil {
		f.explainMark("stopped early", crossMark(grey))
	}
	return f
}

// layOutStrengths returns the strengths of a mode that get a cell, and labels an axis with them.
func layOutStrengths(axis *plot.Axis, r *result.Result, m int, candidates []*candidate, chosen *candidate) []float64 {
	const mostCells, mostLabels = 30, 5
	var strengths []float64
	for _, c := range candidates {
		strengths = append(strengths, c.choices[m].Strength())
	}
	slices.Sort(strengths)
	choice := chosen.choices[m]
	cells := thinned(slices.Compact(strengths), mostCells, choice.Strength())
	var ticks plot.ConstantTicks
	for _, labelled := range thinned(cells, mostLabels, choice.Strength()) {
		ticks = append(ticks, plot.Tick{Value: float64(slices.Index(cells, labelled)), Label: compact(labelled)})
	}
	axis.Tick.Marker = ticks
	mode := shorten(result.ModeTitle(r.Modes, m), 20)
	axis.Label.Text = fmt.Sprintf("%s, %s %s", mode, choice.Penalty, strengthName(choice))
	return cells
}

// thinned keeps at most so many strengths, evenly spaced, with the chosen one among them.
func thinned(strengths []float64, most int, chosen float64) (kept []float64) {
	step := ceilDiv(len(strengths), most)
	for i := slices.Index(strengths, chosen) % step; i < len(strengths); i += step {
		kept = append(kept, strengths[i])
	}
	return kept
}

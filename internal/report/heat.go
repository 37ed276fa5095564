package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/result"
)

// heatGrid is a plotter.GridXYZ with a cell for each pair of strengths.
type heatGrid struct {
	columns, rows []float64
	values        map[plotter.XY]float64
}

func (g heatGrid) Dims() (columns, rows int) { return len(g.columns), len(g.rows) }
func (g heatGrid) X(column int) float64      { return float64(column) }
func (g heatGrid) Y(row int) float64         { return float64(row) }

func (g heatGrid) Z(column, row int) float64 {
	if v, scored := g.values[plotter.XY{X: g.X(column), Y: g.Y(row)}]; scored {
		return v
	}
	return math.NaN()
}

// heatFigure shows the error over two modes' strengths, at their selected penalties.
func heatFigure(r *result.Result, across, up int, candidates []*candidate, chosen *candidate) figure {
	shading := percentAxisFor(candidates, chosen)
	candidates = where(candidates, func(c *candidate) bool {
		return c.choices[across].Penalty == chosen.choices[across].Penalty &&
			c.choices[up].Penalty == chosen.choices[up].Penalty
	})
	f := newFigure("", "")
	f.Title = "Held-out error above the choice"
	f.height += 10
	grid := heatGrid{
		columns: layOutStrengths(&f.plot.X, r, across, candidates, chosen),
		rows:    layOutStrengths(&f.plot.Y, r, up, candidates, chosen),
		values:  map[plotter.XY]float64{},
	}
	cellOf := func(c *candidate) plotter.XY {
		return plotter.XY{
			X: float64(slices.Index(grid.columns, c.choices[across].Strength())),
			Y: float64(slices.Index(grid.rows, c.choices[up].Strength())),
		}
	}
	var stopped plotter.XYs
	for _, c := range candidates {
		cell := cellOf(c)
		if cell.X < 0 || cell.Y < 0 { // it was thinned out
			continue
		}
		percent, _ := c.above(chosen)
		grid.values[cell] = shading.place(max(0, percent))
		if c.stopped {
			stopped = append(stopped, cell)
		}
	}
	heat := plotter.NewHeatMap(grid, yellowToBlue)
	heat.Min, heat.Max = 0, max(heat.Max, 1e-9) // the scale of colours needs some width, even if all errors are equal
	heat.NaN = grey
	f.plot.Add(heat)
	f.addCrosses(stopped, grey)
	f.addRing(cellOf(chosen).X, cellOf(chosen).Y, red)
	shades := yellowToBlue.Colors()
	for shade := 0; shade < len(shades); shade += 2 {
		f.addLegend(compact(shading.percent(heat.Max*float64(shade)/float64(len(shades)-1)))+"%", shades[shade])
	}
	if stopped != nil {
		f.addCrossLegend("stopped early")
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

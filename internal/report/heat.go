package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/brewer"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/result"
)

// heatGrid is a plotter.GridXYZ with a cell for each pair of strengths.
type heatGrid struct {
	strengths [2][]float64
	values    map[[2]float64]float64
}

func (g heatGrid) Dims() (columns, rows int) { return len(g.strengths[0]), len(g.strengths[1]) }
func (g heatGrid) X(column int) float64      { return float64(column) }
func (g heatGrid) Y(row int) float64         { return float64(row) }

func (g heatGrid) Z(column, row int) float64 {
	if v, scored := g.values[[2]float64{g.strengths[0][column], g.strengths[1][row]}]; scored {
		return v
	}
	return math.NaN()
}

// thinned keeps at most about so many of some strengths, and the chosen one.
func thinned(strengths []float64, most int, chosen float64) (kept []float64) {
	strengths = slices.Compact(slices.Sorted(slices.Values(strengths)))
	step := (len(strengths) + most - 1) / most
	for i := slices.Index(strengths, chosen) % step; i < len(strengths); i += step {
		kept = append(kept, strengths[i])
	}
	return kept
}

// heatFigure shows the error over two modes' strengths, at their selected penalties.
func heatFigure(r *result.Result, across, up int, candidates []*scored, chosen *scored) (f figure, err error) {
	const mostCells, mostLabels = 30, 5
	modes, unit := [2]int{across, up}, spreadFor(candidates, chosen)
	g := heatGrid{values: map[[2]float64]float64{}}
	for _, candidate := range candidates {
		x, y := candidate.choices[across], candidate.choices[up]
		if x.Penalty == chosen.choices[across].Penalty && y.Penalty == chosen.choices[up].Penalty {
			percent, _ := candidate.above(chosen)
			g.values[[2]float64{strengthOf(x), strengthOf(y)}] = unit.at(max(0, percent))
			g.strengths = [2][]float64{append(g.strengths[0], strengthOf(x)), append(g.strengths[1], strengthOf(y))}
		}
	}
	p := newPlot("", "")
	var at [2]float64
	for side, axis := range []*plot.Axis{&p.X, &p.Y} {
		choice := chosen.choices[modes[side]]
		g.strengths[side] = thinned(g.strengths[side], mostCells, strengthOf(choice))
		var ticks plot.ConstantTicks
		for _, strength := range thinned(g.strengths[side], mostLabels, strengthOf(choice)) {
			ticks = append(ticks, plot.Tick{Value: float64(slices.Index(g.strengths[side], strength)), Label: compact(strength)})
		}
		axis.Tick.Marker, at[side] = ticks, float64(slices.Index(g.strengths[side], strengthOf(choice)))
		axis.Label.Text = fmt.Sprintf("%s, %s %s", shorten(result.ModeTitle(r.Modes, modes[side]), 20), choice.Penalty, strengthName(choice))
	}
	var shades palette.Palette
	if shades, err = brewer.GetPalette(brewer.TypeSequential, "YlGnBu", 9); err != nil {
		return f, err
	}
	heat := plotter.NewHeatMap(g, shades)
	heat.Min, heat.Max, heat.NaN = 0, max(heat.Max, 1e-9), grey
	p.Add(heat)
	addChoice(p, at[0], at[1], colors[1])
	f = figure{Title: "Held-out error above the choice"}
	for shade, c := range shades.Colors() {
		if percent := float64(unit) * math.Sinh(heat.Max*float64(shade)/8); shade%2 == 0 {
			f.Keys = append(f.Keys, keyOf(compact(percent)+"%", color.RGBAModel.Convert(c).(color.RGBA)))
		}
	}
	f.SVG, err = drawn(p, plotWidth, plotHeight+10)
	return f, err
}

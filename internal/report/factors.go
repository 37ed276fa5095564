package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ptd/ptd/solver/tensor"
)

// How many of a factor's entries each kind of figure has room for.
const (
	mostMarkedPoints   = 30
	mostNarrowPoints   = 250
	mostHorizontalBars = 20
	mostBars           = 60
	// largestBars is how many are shown of a mode with more than mostBars.
	largestBars = 25
)

// factorFigure draws a line for an ordered mode, and bars for another.
func factorFigure(mode tensor.Mode, factor []float64, c color.RGBA) figure {
	if mode.Ordered && mode.Size > 1 {
		return lineFigure(mode, factor, c)
	}
	return barFigure(mode, factor, c)
}

func lineFigure(mode tensor.Mode, factor []float64, c color.RGBA) figure {
	places, ticker := axisOf(mode)
	points := make(plotter.XYs, len(factor))
	for i, v := range factor {
		points[i] = plotter.XY{X: places[i], Y: v}
	}
	f := newFigure("", "")
	f.Wide = len(factor) > mostNarrowPoints
	f.plot.X.Tick.Marker = ticker
	f.addZeroLine(places[0], places[len(factor)-1])
	f.addLine(points, c, 1.1)
	if len(factor) <= mostMarkedPoints {
		f.addMarks(points, c, 1.8, draw.CircleGlyph{})
	}
	return f
}

func barFigure(mode tensor.Mode, factor []float64, c color.RGBA) figure {
	const barShare = 0.72 // of the room for each label
	f := newFigure("", "")
	shown := entriesToShow(factor)
	if len(shown) < len(factor) {
		f.Note = fmt.Sprintf("The %d largest of %d entries. factors.csv has them all.", len(shown), len(factor))
	}
	count := vg.Length(len(shown))
	bars := &plotter.BarChart{Color: c, Horizontal: len(shown) <= mostHorizontalBars}
	labels, values := &f.plot.X, &f.plot.Y
	if bars.Horizontal {
		const axisHeight, lineHeight, thickestBar = 30, 11, 14
		labels, values = values, labels
		slices.Reverse(shown) // the first goes on top
		f.height = max(plotHeight, axisHeight+lineHeight*count)
		bars.Width = min(thickestBar, barShare*(f.height-axisHeight)/count)
	} else { // many bars stand side by side, so that the figure stays low
		const axisWidth, labelHeight = 40, 50
		f.Wide = true
		f.height += labelHeight
		bars.Width = barShare * (f.width() - axisWidth) / count
		labels.Tick.Label.Font.Size = min(labels.Tick.Label.Font.Size, (f.width()-axisWidth)/count)
		turnLabelsUpright(labels)
	}
	var ticks plot.ConstantTicks
	for place, i := range shown {
		bars.Values = append(bars.Values, factor[i])
		ticks = append(ticks, plot.Tick{Value: float64(place), Label: shorten(mode.Label(i), 24) + " "})
	}
	f.plot.Add(bars)
	labels.Tick.Marker = ticks
	labels.Tick.Length, labels.Width = 0, 0
	labels.Min, labels.Max = -0.3, float64(len(shown))-0.7
	values.Min, values.Max = min(0, values.Min), max(0, values.Max)
	return f
}

// entriesToShow returns every index of a short factor in order, or those of a long one's largest entries.
func entriesToShow(factor []float64) []int {
	indices := make([]int, len(factor))
	for i := range indices {
		indices[i] = i
	}
	if len(factor) <= mostBars {
		return indices
	}
	slices.SortStableFunc(indices, func(a, b int) int { return cmp.Compare(math.Abs(factor[b]), math.Abs(factor[a])) })
	return indices[:largestBars]
}

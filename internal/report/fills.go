package report

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/ptd/ptd/internal/fill"
)

var paleRed = color.RGBA{244, 208, 180, 255}

// seriesFigure draws a series' data, and in its gaps the fills over their intervals.
func seriesFigure(s fill.Series, quantity string, level float64) figure {
	places, ticker := axisOf(s.Along)
	f := newFigure(s.Along.Name, quantity)
	f.Title = shorten(s.Title, 80)
	f.Wide = true
	f.plot.X.Tick.Marker = ticker

	data := pointsOf(places, s.Values)
	var fills plotter.XYs
	// The intervals of a run of gaps touch, and so make a band.
	width := min(8, f.width()/vg.Length(len(places)))
	intervals := spans{color: paleRed, thinnest: width}
	for i, point := range data {
		isFilled := s.Lower[i] < s.Upper[i]
		if isFilled {
			fills = append(fills, point)
			intervals.add(point.X, s.Lower[i], s.Upper[i])
			data[i].Y = math.NaN()
		}
	}
	f.plot.Add(intervals)
	f.addLine(data, solid(blue, 0.9))
	f.addMarks(fills, dot(red, 1.3))
	f.explainLine("data", solid(blue, 0.9))
	f.explainMark("fill", dot(red, 1.3))
	f.explainArea(fmt.Sprintf("%.4g%% interval", 100*level), paleRed)
	return f
}

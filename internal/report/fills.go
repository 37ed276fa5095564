package report

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ptd/ptd/internal/fill"
)

var paleRed = color.RGBA{244, 208, 180, 255}

// seriesFigure draws a series' data, and in its gaps the fills over their intervals.
func seriesFigure(s fill.Series, level float64) figure {
	places, ticker := axisOf(s.Along)
	f := newFigure(s.Along.Name, "")
	f.Title = shorten(s.Title, 80)
	f.Wide = true
	f.plot.X.Tick.Marker = ticker

	var data, fills plotter.XYs
	var stretches []plotter.XYs // of data with no gap between
	intervals := intervalBars{width: min(8, f.width()/vg.Length(len(places)))}
	followsData := false
	for i, value := range s.Values {
		point := plotter.XY{X: places[i], Y: value}
		isFilled := s.Lower[i] < s.Upper[i]
		isData := !isFilled && !math.IsNaN(value)
		if isFilled {
			fills = append(fills, point)
			intervals.bars = append(intervals.bars, estimate{x: places[i], low: s.Lower[i], high: s.Upper[i]})
		}
		if isData {
			if !followsData {
				stretches = append(stretches, nil)
			}
			data = append(data, point)
			stretches[len(stretches)-1] = append(stretches[len(stretches)-1], point)
		}
		followsData = isData
	}
	f.plot.Add(intervals)
	for _, stretch := range stretches {
		f.addLine(stretch, blue, 0.8)
	}
	f.addMarks(data, blue, 0.9, draw.BoxGlyph{})
	f.addMarks(fills, red, 1.3, draw.CircleGlyph{})
	f.addLegend("data", blue)
	f.addLegend("fill", red)
	f.addLegend(fmt.Sprintf("%.4g%% interval", 100*level), paleRed)
	return f
}

// intervalBars is a plotter of upright bars. Those of a run of gaps touch, and so make a band.
type intervalBars struct {
	bars  []estimate
	width vg.Length
}

func (b intervalBars) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	style := draw.LineStyle{Color: paleRed, Width: b.width}
	for _, bar := range b.bars {
		canvas.StrokeLine2(style, x(bar.x), y(bar.low), x(bar.x), y(bar.high))
	}
}

func (b intervalBars) DataRange() (xMin, xMax, yMin, yMax float64) {
	var ends plotter.XYs
	for _, bar := range b.bars {
		ends = append(ends, plotter.XY{X: bar.x, Y: bar.low}, plotter.XY{X: bar.x, Y: bar.high})
	}
	return plotter.XYRange(ends)
}

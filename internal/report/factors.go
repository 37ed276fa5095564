package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	mostLabelledBars   = 60
	mostDots           = 500
)

const (
	entryLabel = "loading"
	// barShare is how much of the room for each label its bars take.
	barShare = 0.72
)

// factor is one to draw. Its entries are NaN where the model has no estimate.
type factor struct {
	values []float64
	// lower and upper are nil without a band, which covers so much. nonzero is nil unless the factor is sparse too.
	lower, upper, nonzero []float64
	level                 float64
	// component counts from 0.
	component int
}

func (u factor) color() color.RGBA { return colors[u.component%len(colors)] }

// line tells apart the components that share a colour.
func (u factor) line() draw.LineStyle {
	style := solid(u.color(), 1.1)
	dashes := [][]vg.Length{nil, {4, 2}, {1, 1.5}}
	style.Dashes = dashes[u.component/len(colors)%len(dashes)]
	return style
}

func bandName(level float64) string { return fmt.Sprintf("%.4g%% band", 100*level) }

// bandEntry names the bands of some factors in a legend, and says if a reader would look for them in vain.
func bandEntry(factors ...factor) string {
	const leastVisible = 0.015 // of the largest entry: about twice a line's width
	for _, u := range factors {
		low, high := finiteRange(u.values)
		for i := range u.lower {
			if u.upper[i]-u.lower[i] > leastVisible*max(-low, high) {
				return bandName(u.level)
			}
		}
	}
	return bandName(factors[0].level) + " (too narrow to see)"
}

// namedMode is a mode with its title for people.
type namedMode struct {
	tensor.Mode
	title string
}

func (m namedMode) isLine() bool { return m.Ordered && m.Size > 1 }

// factorFigure draws a line for an ordered mode, and bars for another.
func factorFigure(mode namedMode, u factor) figure {
	if !mode.isLine() {
		return barFigure(mode, u)
	}
	f := lineFigure(mode, u)
	if u.lower != nil {
		f.explainArea(bandEntry(u), translucent(u.color()))
	}
	places, _ := axisOf(mode.Mode)
	f.addShareStrip(places, u.nonzero)
	return f
}

func lineFigure(mode namedMode, factors ...factor) figure {
	places, ticker := axisOf(mode.Mode)
	f := newFigure(mode.title, entryLabel)
	f.Wide = mode.Size > mostNarrowPoints
	f.plot.X.Tick.Marker = ticker
	f.addZeroLine(places[0], places[mode.Size-1])
	for _, u := range factors {
		f.addBand(pointsOf(places, u.lower), pointsOf(places, u.upper), translucent(u.color()))
	}
	for _, u := range factors {
		f.addLine(pointsOf(places, u.values), u.line())
		if mode.Size <= mostMarkedPoints {
			f.addMarks(known(pointsOf(places, u.values)), dot(u.color(), 1.8))
		}
	}
	return f
}

// barFigure draws every entry of some factors, side by side at each label. A long mode has room for only one.
func barFigure(mode namedMode, factors ...factor) figure {
	f, places := labelledFigure(mode, len(factors))
	horizontal := mode.Size <= mostHorizontalBars
	thickness := barShare / float64(len(factors))
	bands := spans{color: ink, horizontal: horizontal, thickness: thickness / 4, thinnest: 0.25, thickest: 0.8}
	hasDots := mode.Size > mostLabelledBars && mode.Size <= mostDots // so many bars would shimmer
	for n, u := range factors {
		bars := spans{color: u.color(), horizontal: horizontal, thickness: thickness, thinnest: 0.6, thickest: 16}
		shift := (float64(n) - float64(len(factors)-1)/2) * thickness
		if horizontal {
			shift = -shift
		}
		for _, i := range extremes(mode.Size, func(i int) float64 { return u.values[i] }) {
			bars.add(places[i]+shift, 0, u.values[i])
			if u.lower != nil {
				bands.add(places[i]+shift, u.lower[i], u.upper[i])
			}
		}
		if !hasDots {
			f.plot.Add(bars)
		}
	}
	f.plot.Add(bands)
	if hasDots {
		f.addMarks(known(pointsOf(places, factors[0].values)), dot(factors[0].color(), 1.4))
	}
	if bands.ends != nil {
		f.explainLine(bandEntry(factors...), solid(ink, 0.8))
	}
	if mode.Size <= mostLabelledBars {
		f.markEmptySlices(places, factors[0].values, horizontal)
	} else {
		f.nameOutliers(mode, places, factors[0].values)
	}
	switch {
	case len(factors) > 1:
	case horizontal:
		f.addShareColumn(places, factors[0].nonzero)
	default:
		f.addShareStrip(places, factors[0].nonzero)
	}
	return f
}

// labelledFigure has an axis of an unordered mode's slices, with room for so many bars at each, and a line at 0.
// A few labels go down its side. More go along its foot, so that the figure stays low. Of many, only some are shown.
func labelledFigure(mode namedMode, barsEach int) (f figure, places []float64) {
	const longestNarrowLabel = 125 // points
	places = countTo(mode.Size)
	floats.AddConst(1, places)
	count := vg.Length(mode.Size)
	zero := plotter.XYs{{X: 0.4}, {X: float64(mode.Size) + 0.6}}
	switch {
	case mode.Size <= mostHorizontalBars:
		const axisHeight, lineHeight, thinnestBar = 40, 11, 5
		f = newFigure(entryLabel, mode.title)
		slices.Reverse(places) // the first goes on top
		f.Wide = labelEverySlice(&f.plot.Y, mode, places) > longestNarrowLabel
		f.height = max(plotHeight, axisHeight+count*max(lineHeight, thinnestBar*vg.Length(barsEach)))
		f.plot.X.Tick.Marker = roundTicksWithin(5)
		zero = plotter.XYs{{Y: zero[0].X}, {Y: zero[1].X}}
	case mode.Size <= mostLabelledBars:
		const axisSize = 40
		f = newFigure(mode.title, entryLabel)
		f.Wide = true
		f.plot.X.Tick.Label.Font.Size = min(typeface.Size, (f.width()-axisSize)/count)
		turnLabelsUpright(&f.plot.X)
		f.height += max(0, labelEverySlice(&f.plot.X, mode, places)-axisSize)
	default:
		f = newFigure(mode.title, entryLabel)
		f.Wide = true
		f.plot.X.Tick.Marker = numberTicks(places)
		if mode.Labels != nil {
			f.plot.X.Tick.Marker = blockTicks(mode.Mode, 1, places, 4)
		}
	}
	f.addLine(zero, solid(grey, 0.5))
	return f, places
}

// labelEverySlice returns the length of the longest label.
func labelEverySlice(axis *plot.Axis, mode namedMode, places []float64) (longest vg.Length) {
	var ticks plot.ConstantTicks
	for i, place := range places {
		ticks = append(ticks, plot.Tick{Value: place, Label: shorten(mode.Label(i), 40) + " "})
		longest = max(longest, axis.Tick.Label.Width(ticks[i].Label))
	}
	axis.Tick.Marker = ticks
	axis.Tick.Length, axis.Width = 0, 0
	if hasLetter(mode.Label(0)) { // words speak for themselves
		axis.Label.Text = ""
	}
	return longest
}

// markEmptySlices tells a slice with no estimate from one whose entry is 0.
func (f *figure) markEmptySlices(places, values []float64, horizontal bool) {
	var empty plotter.XYs
	for i, v := range values {
		switch {
		case !math.IsNaN(v):
		case horizontal:
			empty = append(empty, plotter.XY{Y: places[i]})
		default:
			empty = append(empty, plotter.XY{X: places[i]})
		}
	}
	if empty != nil {
		f.addMarks(empty, crossMark(grey))
		f.explainMark("no data", crossMark(grey))
	}
}

// nameOutliers labels the largest few entries of a mode that has too many to label.
func (f *figure) nameOutliers(mode namedMode, places, values []float64) {
	points := slices.Concat(pieces(pointsOf(places, values))...)
	slices.SortStableFunc(points, func(a, b plotter.XY) int { return cmp.Compare(math.Abs(b.Y), math.Abs(a.Y)) })
	points = slices.DeleteFunc(points[:min(len(points), mostNames)], func(p plotter.XY) bool { return p.Y == 0 })
	var names []string
	for _, point := range points {
		names = append(names, mode.Label(int(point.X)-1))
	}
	f.addNames(points, names)
}

const mostNames = 4

// addShareColumn writes, between the labels and the bars, the share of replicates in which each entry was not 0.
func (f *figure) addShareColumn(places, shares []float64) {
	if shares == nil {
		return
	}
	const width = 30
	f.plot.Y.Padding = width
	style := textStyle(legendText, draw.XRight, draw.YCenter)
	style.Color = grey
	f.plot.Add(drawing(func(canvas draw.Canvas, _, y func(float64) vg.Length) {
		for _, point := range known(pointsOf(places, shares)) {
			canvas.FillText(style, vg.Point{X: canvas.Min.X - 5, Y: y(point.X) + 1}, fmt.Sprintf("%.0f%%", 100*point.Y))
		}
	}))
	f.legend = append(f.legend, legendEntry{"replicates in which it is not 0", func(canvas draw.Canvas, at vg.Point) {
		canvas.FillText(style, at.Add(vg.Point{X: symbolWidth / 2, Y: 1}), "%")
	}})
}

// addShareStrip draws those shares as a low bar chart at the foot of the plot, on a track that stands for 100%.
func (f *figure) addShareStrip(places, shares []float64) {
	if shares == nil {
		return
	}
	const height, above, below = 12, 8, 3
	f.plot.X.Padding = above + height + below
	f.height += above + height
	f.plot.Add(drawing(func(canvas draw.Canvas, x, _ func(float64) vg.Length) {
		foot := canvas.Min.Y - above - height
		canvas.StrokeLine2(solid(faint, height), canvas.Min.X, foot+height/2, canvas.Max.X, foot+height/2)
		shown := extremes(len(shares), func(i int) float64 { return shares[i] })
		var path vg.Path
		for _, i := range shown {
			if shares[i] > 0 {
				path.Move(vg.Point{X: x(places[i]), Y: foot})
				path.Line(vg.Point{X: x(places[i]), Y: foot + height*vg.Length(shares[i])})
			}
		}
		if path != nil {
			canvas.SetLineStyle(solid(grey, max(0.7, min(canvas.Size().X/vg.Length(len(shown)), 5))))
			canvas.Stroke(path)
		}
		style := textStyle(7, draw.XRight, draw.YCenter)
		canvas.FillText(style, vg.Point{X: canvas.Min.X - 5, Y: foot + 1}, "0%")
		canvas.FillText(style, vg.Point{X: canvas.Min.X - 5, Y: foot + height - 1}, "100%")
	}))
	f.explainArea("replicates in which it is not 0", grey)
}

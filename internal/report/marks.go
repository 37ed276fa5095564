package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func solid(c color.Color, width vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width}
}

func dot(c color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: c, Radius: radius, Shape: draw.CircleGlyph{}}
}

func crossMark(c color.Color) draw.GlyphStyle {
	return draw.GlyphStyle{Color: c, Radius: 2.2, Shape: cross{}}
}

func ringMark(c color.Color) draw.GlyphStyle {
	return draw.GlyphStyle{Color: c, Radius: 4.5, Shape: ring{}}
}

// cross and ring are bolder than the library's, which are lost beside a line.
type (
	cross struct{}
	ring  struct{}
)

// DrawGlyph makes one path of both strokes, since a heat map can have 900 crosses.
func (cross) DrawGlyph(canvas *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var path vg.Path
	for _, rise := range []vg.Length{style.Radius, -style.Radius} {
		half := vg.Point{X: style.Radius, Y: rise}
		path.Move(at.Sub(half))
		path.Line(at.Add(half))
	}
	canvas.SetLineStyle(solid(style.Color, 1))
	canvas.Stroke(path)
}

func (ring) DrawGlyph(canvas *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var path vg.Path
	path.Move(at.Add(vg.Point{X: style.Radius}))
	path.Arc(at, style.Radius, 0, 2*math.Pi)
	path.Close()
	canvas.SetLineStyle(solid(style.Color, 1.2))
	canvas.Stroke(path)
}

func (f *figure) addMarks(points plotter.XYs, style draw.GlyphStyle) {
	f.plot.Add(&plotter.Scatter{XYs: points, GlyphStyle: style})
}

func (f *figure) addRing(x, y float64, c color.Color) {
	f.addMarks(plotter.XYs{{X: x, Y: y}}, ringMark(c))
}

func (f *figure) addZeroLine(from, to float64) {
	f.addLine(plotter.XYs{{X: from}, {X: to}}, solid(faint, 0.8))
}

// pointsOf pairs places with values.
func pointsOf(places, values []float64) plotter.XYs {
	points := make(plotter.XYs, len(values))
	for i, v := range values {
		points[i] = plotter.XY{X: places[i], Y: v}
	}
	return points
}

// known returns the points that are not gaps.
func known(points plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool { return math.IsNaN(p.Y) })
}

// pieces splits a line at its gaps. Of a long line it keeps only the extremes.
func pieces(points plotter.XYs) (split []plotter.XYs) {
	followsGap := true
	for _, i := range extremes(len(points), func(i int) float64 { return points[i].Y }) {
		if math.IsNaN(points[i].Y) {
			followsGap = true
			continue
		}
		if followsGap {
			split = append(split, nil)
		}
		split[len(split)-1] = append(split[len(split)-1], points[i])
		followsGap = false
	}
	return split
}

// extremes returns every index of a few values. Of many, it returns the lowest and the highest of each short stretch,
// so that no spike is lost. Those are gaps only where the whole stretch is.
func extremes(count int, value func(i int) float64) (kept []int) {
	const mostStretches = 700 // more than a wide plot has pixels
	stretches := mostStretches
	if count <= 2*mostStretches {
		stretches = count
	}
	for s := range stretches {
		first, end := s*count/stretches, (s+1)*count/stretches
		low, high := first, first
		for i := first; i < end; i++ {
			if value(i) < value(low) || math.IsNaN(value(low)) {
				low = i
			}
			if value(i) > value(high) || math.IsNaN(value(high)) {
				high = i
			}
		}
		kept = append(kept, min(low, high), max(low, high))
	}
	return slices.Compact(kept)
}

// addLine breaks at gaps, and draws a dot for a point that has one on each side.
func (f *figure) addLine(points plotter.XYs, style draw.LineStyle) {
	var lone plotter.XYs
	for _, piece := range pieces(points) {
		if len(piece) == 1 {
			lone = append(lone, piece[0])
		} else {
			f.plot.Add(&plotter.Line{XYs: piece, LineStyle: style})
		}
	}
	f.addMarks(lone, dot(style.Color, style.Width))
}

// addBand shades between two lines that have the same gaps.
func (f *figure) addBand(lower, upper plotter.XYs, c color.Color) {
	tops := pieces(upper)
	for n, outline := range pieces(lower) {
		slices.Reverse(outline)
		f.plot.Add(&plotter.Polygon{XYs: []plotter.XYs{append(outline, tops[n]...)}, Color: c})
	}
}

// estimate is a point with an error bar, which reaches from low to high.
type estimate struct {
	x, y, low, high float64
	// stopped marks the error of a fit that was not taken to its end. It gets a cross, and no bar.
	stopped bool
}

// addEstimates joins points with a line. Of a long curve, only some get their marks and bars.
func (f *figure) addEstimates(curve []estimate, c color.Color) {
	const mostMarks = 40
	var line, marked, crossed plotter.XYs
	errorBars := spans{color: c, thinnest: 0.5}
	for i, e := range curve {
		point := plotter.XY{X: e.x, Y: e.y}
		line = append(line, point)
		switch {
		case i%(1+len(curve)/mostMarks) != 0:
		case e.stopped:
			crossed = append(crossed, point)
		default:
			marked = append(marked, point)
			errorBars.add(e.x, e.low, e.high)
		}
	}
	f.addLine(line, solid(c, 1))
	f.plot.Add(errorBars)
	f.addMarks(marked, draw.GlyphStyle{Color: c, Radius: 1.5, Shape: draw.BoxGlyph{}})
	f.addMarks(crossed, crossMark(c))
}

// spans is a plotter of straight strokes between two values, such as bars and error bars.
type spans struct {
	color color.Color
	// thickness is in the units of the places, and is kept between thinnest and any thickest.
	thickness          float64
	thinnest, thickest vg.Length
	// horizontal puts the places on the upright axis.
	horizontal bool
	// ends has two for each stroke, with its place as X.
	ends plotter.XYs
}

// add ignores a gap.
func (s *spans) add(place, from, to float64) {
	if !math.IsNaN(from) && !math.IsNaN(to) {
		s.ends = append(s.ends, plotter.XY{X: place, Y: from}, plotter.XY{X: place, Y: to})
	}
}

func (s spans) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	point := func(end plotter.XY) vg.Point { return vg.Point{X: x(end.X), Y: y(end.Y)} }
	width := x(p.X.Min+s.thickness) - x(p.X.Min)
	if s.horizontal {
		point = func(end plotter.XY) vg.Point { return vg.Point{X: x(end.Y), Y: y(end.X)} }
		width = y(p.Y.Min+s.thickness) - y(p.Y.Min)
	}
	var path vg.Path
	for ends := range slices.Chunk(s.ends, 2) {
		path.Move(point(ends[0]))
		path.Line(point(ends[1]))
	}
	if path != nil {
		canvas.SetLineStyle(solid(s.color, max(s.thinnest, min(width, cmp.Or(s.thickest, width)))))
		canvas.Stroke(path)
	}
}

func (s spans) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = plotter.XYRange(s.ends)
	if s.horizontal {
		return yMin, yMax, xMin, xMax
	}
	return xMin, xMax, yMin, yMax
}

// drawing is a plotter that has no part in setting the axes.
type drawing func(canvas draw.Canvas, x, y func(float64) vg.Length)

func (d drawing) Plot(canvas draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&canvas)
	d(canvas, x, y)
}

// addNames writes each name beside its point, on the side that has more room. It leaves out one that would touch an
// earlier one.
func (f *figure) addNames(points plotter.XYs, names []string) {
	const gap = 4
	f.plot.Add(drawing(func(canvas draw.Canvas, x, y func(float64) vg.Length) {
		var taken []vg.Rectangle
		for n, point := range points {
			style := textStyle(legendText, draw.XLeft, draw.YCenter)
			at := vg.Point{X: x(point.X) + gap, Y: y(point.Y)}
			if at.X > canvas.Center().X {
				style.XAlign = draw.XRight
				at.X -= 2 * gap
			}
			name := shorten(names[n], 20)
			box := style.Rectangle(name).Add(at)
			touches := func(r vg.Rectangle) bool {
				return r.Min.X < box.Max.X && box.Min.X < r.Max.X && r.Min.Y < box.Max.Y && box.Min.Y < r.Max.Y
			}
			if !slices.ContainsFunc(taken, touches) {
				taken = append(taken, box)
				canvas.FillText(style, at, name)
			}
		}
	}))
}

package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The sizes of a plot, in points. page.css gives figures and wide figures the same proportions.
const plotWidth, widePlotWidth, plotHeight = 270, 440, 170

// The colours are Okabe and Ito's, which readers with colour blindness can tell apart.
var (
	blue   = color.RGBA{0, 114, 178, 255}
	red    = color.RGBA{213, 94, 0, 255}
	green  = color.RGBA{0, 158, 115, 255}
	purple = color.RGBA{204, 121, 167, 255}
	orange = color.RGBA{230, 159, 0, 255}
	sky    = color.RGBA{86, 180, 233, 255}
	colors = []color.RGBA{blue, red, green, purple, orange, sky}

	ink   = color.RGBA{34, 39, 46, 255}
	grey  = color.RGBA{130, 136, 144, 255}
	faint = color.RGBA{222, 226, 230, 255}
)

// figure is a plot with the words around it.
type figure struct {
	Title, Note string
	Legend      []legendEntry
	// Wide asks for two columns of the page.
	Wide   bool
	plot   *plot.Plot
	height vg.Length
}

type legendEntry struct {
	Name string
	// Color is empty for the entry that explains the crosses.
	Color template.CSS
}

func newFigure(xLabel, yLabel string) figure {
	p := plot.New()
	p.X.Label.Text = shorten(xLabel, 50)
	p.Y.Label.Text = shorten(yLabel, 40)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9}
			style.Color = ink
		}
		axis.Color, axis.Tick.Color = grey, grey
		axis.Padding, axis.Label.Padding = 3, 3
		axis.Tick.Length = 3
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return figure{plot: p, height: plotHeight}
}

func (f figure) width() vg.Length {
	if f.Wide {
		return widePlotWidth
	}
	return plotWidth
}

// SVG returns the plot as an element of the page. The library escapes all its text.
func (f figure) SVG() (template.HTML, error) {
	canvas := vgsvg.New(f.width(), f.height)
	f.plot.Draw(draw.Crop(draw.New(canvas), 1, -4, 2, -4))
	var document strings.Builder
	if _, err := canvas.WriteTo(&document); err != nil {
		return "", err
	}
	// The library's opening tag fixes the size, and ours leaves that to the page.
	_, body, _ := strings.Cut(document.String(), `xlink">`)
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img">%s`, f.width(), f.height, body)), nil
}

func (f *figure) addLegend(name string, c color.Color) {
	rgb := color.RGBAModel.Convert(c).(color.RGBA)
	f.Legend = append(f.Legend, legendEntry{name, template.CSS(fmt.Sprintf("#%02x%02x%02x", rgb.R, rgb.G, rgb.B))})
}

func (f *figure) addCrossLegend(name string) { f.Legend = append(f.Legend, legendEntry{Name: name}) }

func (f *figure) addCrosses(points plotter.XYs, c color.Color) { f.addMarks(points, c, 2.2, cross{}) }

// cross is bolder than the library's, which is lost beside a line.
type cross struct{}

// DrawGlyph makes one path of both strokes, since a heat map can have 900 crosses.
func (cross) DrawGlyph(canvas *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var path vg.Path
	for _, rise := range []vg.Length{style.Radius, -style.Radius} {
		half := vg.Point{X: style.Radius, Y: rise}
		path.Move(at.Sub(half))
		path.Line(at.Add(half))
	}
	canvas.SetLineStyle(draw.LineStyle{Color: style.Color, Width: 1})
	canvas.Stroke(path)
}

func (f *figure) addLine(points plotter.XYs, c color.Color, width vg.Length) {
	f.plot.Add(&plotter.Line{XYs: decimated(points), LineStyle: draw.LineStyle{Color: c, Width: width}})
}

func (f *figure) addZeroLine(from, to float64) {
	f.addLine(plotter.XYs{{X: from}, {X: to}}, faint, 0.8)
}

func (f *figure) addMarks(points plotter.XYs, c color.Color, radius vg.Length, shape draw.GlyphDrawer) {
	f.plot.Add(&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c, Radius: radius, Shape: shape}})
}

// addRing rings a point. The library's rings are thin, so it draws three.
func (f *figure) addRing(x, y float64, c color.Color) {
	for _, radius := range []vg.Length{4.6, 5, 5.4} {
		f.addMarks(plotter.XYs{{X: x, Y: y}}, c, radius, draw.RingGlyph{})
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
	var bars plotter.YErrors
	for i, e := range curve {
		point := plotter.XY{X: e.x, Y: e.y}
		line = append(line, point)
		switch {
		case i%(1+len(curve)/mostMarks) != 0:
		case e.stopped:
			crossed = append(crossed, point)
		default:
			marked = append(marked, point)
			bars = append(bars, struct{ Low, High float64 }{e.y - e.low, e.high - e.y})
		}
	}
	f.addLine(line, c, 1)
	f.plot.Add(&plotter.YErrorBars{XYs: marked, YErrors: bars, LineStyle: draw.LineStyle{Color: c, Width: 0.5}})
	f.addMarks(marked, c, 1.5, draw.BoxGlyph{})
	f.addCrosses(crossed, c)
}

// decimated keeps the lowest and highest point of each short stretch of a long line, so that no spike is lost.
func decimated(points plotter.XYs) (kept plotter.XYs) {
	const stretches = 700 // more than a wide plot has pixels
	if len(points) <= 2*stretches {
		return points
	}
	for s := range stretches {
		first, end := s*len(points)/stretches, (s+1)*len(points)/stretches
		low, high := first, first
		for i := first; i < end; i++ {
			if points[i].Y < points[low].Y {
				low = i
			} else if points[i].Y > points[high].Y {
				high = i
			}
		}
		kept = append(kept, points[min(low, high)], points[max(low, high)])
	}
	return kept
}

func turnLabelsUpright(axis *plot.Axis) {
	axis.Tick.Label.Rotation = math.Pi / 2
	axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = draw.XRight, draw.YCenter
}

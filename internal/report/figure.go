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

// figure is a plot with the words around it.
type figure struct {
	Title, Note string
	SVG         template.HTML
	Keys        []key
	// Wide asks for two columns of the page.
	Wide bool
}

// key is an entry of a legend.
type key struct {
	Name  string
	Color template.CSS
}

func keyOf(name string, c color.RGBA) key {
	return key{name, template.CSS(fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B))}
}

// The colours are Okabe and Ito's, which readers with colour blindness can tell apart.
var (
	colors = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}
	ink    = color.RGBA{34, 39, 46, 255}
	grey   = color.RGBA{130, 136, 144, 255}
	faint  = color.RGBA{222, 226, 230, 255}
)

const plotWidth, plotHeight = 270, 170

func newPlot(xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = shorten(xLabel, 50), shorten(yLabel, 40)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font, style.Color = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9}, ink
		}
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding, axis.Label.Padding = grey, grey, 3, 3, 3
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return p
}

// drawn returns a plot as an element of the page. The library escapes all its text.
func drawn(p *plot.Plot, width, height vg.Length) (template.HTML, error) {
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 1, -4, 2, -4))
	var document strings.Builder
	if _, err := canvas.WriteTo(&document); err != nil {
		return "", err
	}
	_, body, _ := strings.Cut(document.String(), `xlink">`)
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img">%s`, width, height, body)), nil
}

func addLine(p *plot.Plot, points plotter.XYs, c color.Color, width vg.Length) {
	p.Add(&plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}})
}

func addMarks(p *plot.Plot, points plotter.XYs, c color.Color, radius vg.Length, shape draw.GlyphDrawer) {
	p.Add(&plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c, Radius: radius, Shape: shape}})
}

// addChoice rings a point.
func addChoice(p *plot.Plot, x, y float64, c color.Color) {
	for _, radius := range []vg.Length{4.6, 5, 5.4} {
		addMarks(p, plotter.XYs{{X: x, Y: y}}, c, radius, draw.RingGlyph{})
	}
}

// addSeries draws points with error bars, which reach from lows to highs. A long series keeps only its line.
func addSeries(p *plot.Plot, points plotter.XYs, lows, highs []float64, c color.Color) {
	const mostMarks = 40
	addLine(p, decimated(points), c, 1)
	var marked plotter.XYs
	var bars plotter.YErrors
	for i := 0; i < len(points); i += 1 + len(points)/mostMarks {
		marked, bars = append(marked, points[i]), append(bars, struct{ Low, High float64 }{points[i].Y - lows[i], highs[i] - points[i].Y})
	}
	p.Add(&plotter.YErrorBars{XYs: marked, YErrors: bars, LineStyle: draw.LineStyle{Color: c, Width: 0.5}})
	addMarks(p, marked, c, 1.5, draw.BoxGlyph{})
}

// decimated keeps the lowest and highest point of each short stretch of a long line, so that no spike is lost.
func decimated(points plotter.XYs) (kept plotter.XYs) {
	const stretches = 700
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

// roundTicks puts about five ticks at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := roundStep((high - low) / 5)
	for n := math.Ceil(low/step - 1e-9); n*step <= high+1e-9*step && len(ticks) < 12; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: minus(fmt.Sprintf("%.8g", n*step+0))})
	}
	return ticks
}

func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= least {
			return multiple * power
		}
	}
	return 10 * power
}

func minus(number string) string {
	if rest, negative := strings.CutPrefix(number, "-"); negative && rest != "0" {
		return "−" + rest
	}
	return strings.TrimPrefix(number, "-")
}

func shorten(label string, most int) string {
	runes := []rune(strings.Join(strings.Fields(label), " "))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

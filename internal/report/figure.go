package report

import (
	"fmt"
	"html"
	"html/template"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The sizes of a plot, in points: about one column of a journal, and two. page.css keeps these proportions.
const plotWidth, widePlotWidth, plotHeight = 270, 480, 170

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

// translucent lets what lies under a band show.
func translucent(c color.RGBA) color.NRGBA { return color.NRGBA{c.R, c.G, c.B, 64} }

var typeface = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 9}

func textStyle(size vg.Length, across text.XAlignment, up text.YAlignment) text.Style {
	return text.Style{
		Color: ink, Font: font.From(typeface, size), XAlign: across, YAlign: up, Handler: plot.DefaultTextHandler,
	}
}

// figure is a plot with its legend and its words. The page and the files draw the same one.
type figure struct {
	// Title and Note are its caption on the page.
	Title, Note string
	// Wide asks for two columns.
	Wide bool
	// name is that of its file. heading stands above it there, in place of the Title if it is set.
	name, heading string

	plot   *plot.Plot
	legend []legendEntry
	key    *shading
	// height is the plot's, without the legend and the key.
	height vg.Length
	// aspect, if it is set, is the width over the height that the area within the axes must have.
	aspect float64
}

const longestAxisTitle = 50

func newFigure(xLabel, yLabel string) figure {
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Label.Text = shorten(xLabel, longestAxisTitle)
	p.Y.Label.Text = shorten(yLabel, 30)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		for _, style := range []*text.Style{&axis.Label.TextStyle, &axis.Tick.Label} {
			style.Font = typeface
			style.Color = ink
		}
		axis.Color, axis.Tick.Color = ink, ink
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

func (f figure) fullHeight() vg.Length { return f.height + f.keyHeight() + f.legendHeight() }

// draw fills the bottom of a canvas with the plot, its key and its legend, one under the other.
func (f figure) draw(canvas draw.Canvas) {
	band := func(bottom, height vg.Length) draw.Canvas {
		part := canvas
		part.Min.Y = bottom
		part.Max.Y = bottom + height
		return part
	}
	area := draw.Crop(band(f.legendHeight()+f.keyHeight(), f.height), 2, -6, 3, -4)
	if f.aspect > 0 {
		inner := f.plot.DataCanvas(area).Size()
		spareWidth := max(0, inner.X-inner.Y*vg.Length(f.aspect))
		spareHeight := max(0, inner.Y-inner.X/vg.Length(f.aspect))
		area = draw.Crop(area, spareWidth/2, -spareWidth/2, 0, -spareHeight)
	}
	f.plot.Draw(area)
	if f.key != nil {
		f.key.draw(band(f.legendHeight(), f.keyHeight()))
	}
	f.drawLegend(band(0, f.legendHeight()))
}

// SVG returns the figure as an element of the page. The library escapes all its text.
func (f figure) SVG() (template.HTML, error) {
	canvas := vgsvg.New(f.width(), f.fullHeight())
	f.draw(draw.New(canvas))
	document, err := svgOf(canvas)
	// The library's opening tag fixes the size, and ours leaves that to the page.
	_, body, _ := strings.Cut(document, `xlink">`)
	return template.HTML(fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img" aria-label="%s">%s`,
		f.width(), f.fullHeight(), html.EscapeString(f.Title), body)), err
}

// svgOf returns a canvas's document, with fonts to fall back on, and with the true type of its pictures.
// No label can match what it replaces, since the library escapes quotes.
func svgOf(canvas *vgsvg.Canvas) (string, error) {
	var document strings.Builder
	_, err := canvas.WriteTo(&document)
	return strings.NewReplacer(
		`"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`,
		`"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
		`"data:image/jpg;`, `"data:image/png;`,
	).Replace(document.String()), err
}

func turnLabelsUpright(axis *plot.Axis) {
	axis.Tick.Label.Rotation = math.Pi / 2
	axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = draw.XRight, draw.YCenter
}

package report

import (
	"cmp"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/brewer"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var (
	redToBlue    = mustColors(brewer.GetPalette(brewer.TypeDiverging, "RdBu", 11))
	yellowToBlue = mustColors(brewer.GetPalette(brewer.TypeSequential, "YlGnBu", 9))
)

func mustColors(shades palette.Palette, err error) []color.Color {
	if err != nil {
		panic(err)
	}
	return shades.Colors()
}

// shading turns numbers into colours, and draws its own key.
type shading struct {
	label     string
	low, high float64
	// stops are evenly spaced from low to high.
	stops  []color.Color
	ticker plot.Ticker
}

// shadingFor gives values of both signs blue below 0 and red above. Those of one sign go from light to dark.
func shadingFor(label string, values []float64) *shading {
	s := &shading{label: label, stops: yellowToBlue, ticker: roundTicksWithin(5.5)}
	s.low, s.high = finiteRange(values)
	if s.low < 0 || s.low == s.high {
		s.high = cmp.Or(max(-s.low, s.high), 1)
		s.low = -s.high
		s.stops = slices.Clone(redToBlue)
		slices.Reverse(s.stops)
	}
	return s
}

// finiteRange ignores NaN, and is 0 to 0 if there is nothing else.
func finiteRange(values []float64) (low, high float64) {
	known := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(known) == 0 {
		return 0, 0
	}
	return slices.Min(known), slices.Max(known)
}

// A picture's palette has so many shades, and then the colours of a blank and of a stipple.
const shades, blankShade, stippleShade = 127, 127, 128

func (s *shading) palette() (p color.Palette) {
	for shade := range shades {
		place := float64(shade) / (shades - 1) * float64(len(s.stops)-1)
		before := min(int(place), len(s.stops)-2)
		a := color.RGBAModel.Convert(s.stops[before]).(color.RGBA)
		b := color.RGBAModel.Convert(s.stops[before+1]).(color.RGBA)
		mix := func(from, to uint8) uint8 {
			return uint8(math.Round(float64(from) + (place-float64(before))*(float64(to)-float64(from))))
		}
		p = append(p, color.RGBA{mix(a.R, b.R), mix(a.G, b.G), mix(a.B, b.B), 255})
	}
	return append(p, blank, ink)
}

// blank is darker than the middle of redToBlue, so that no data is not read as 0.
var blank = color.RGBA{196, 200, 205, 255}

func (s *shading) share(v float64) float64 { return max(0, min((v-s.low)/(s.high-s.low), 1)) }

func (s *shading) shadeOf(v float64) uint8 {
	if math.IsNaN(v) {
		return blankShade
	}
	return uint8(math.Round(s.share(v) * (shades - 1)))
}

func (f figure) keyHeight() vg.Length {
	if f.key == nil {
		return 0
	}
	return 24
}

// draw puts the label on the left of a bar of all the shades, and ticks under it.
func (s *shading) draw(canvas draw.Canvas) {
	const barWidth, barHeight, tickLength, gap = 150, 7, 2, 10
	label := textStyle(legendText, draw.XRight, draw.YCenter)
	left := canvas.Center().X + (label.Width(s.label)+gap-barWidth)/2
	bar := vg.Rectangle{Min: vg.Point{X: left, Y: canvas.Max.Y - 2 - barHeight}}
	bar.Max = bar.Min.Add(vg.Point{X: barWidth, Y: barHeight})
	// The picture has the bar's proportions, since SVG would not stretch it.
	const pixelsPerPoint = 2
	picture := image.NewPaletted(image.Rect(0, 0, barWidth*pixelsPerPoint, barHeight*pixelsPerPoint), s.palette())
	for pixel := range picture.Pix {
		picture.Pix[pixel] = uint8(pixel % picture.Stride * shades / picture.Stride)
	}
	canvas.DrawImage(bar, picture)
	canvas.FillText(label, vg.Point{X: left - gap, Y: bar.Min.Y + barHeight/2 + 1}, s.label)
	for _, tick := range s.ticker.Ticks(s.low, s.high) {
		end := vg.Point{X: left + barWidth*vg.Length(s.share(tick.Value)), Y: bar.Min.Y - tickLength}
		canvas.StrokeLine2(solid(ink, 0.5), end.X, bar.Min.Y, end.X, end.Y)
		canvas.FillText(textStyle(legendText, draw.XCenter, draw.YTop), end, tick.Label)
	}
}

// raster is a plotter of a grid of shaded cells. It draws one picture, which is light however many cells there are,
// and shows no seams between them.
type raster struct {
	// xs and ys place the columns and the rows. Each rises or falls throughout.
	xs, ys  []float64
	value   func(column, row int) float64
	shading *shading
	// stippled may be nil.
	stippled func(column, row int) bool
}

func (f *figure) addRaster(r raster) {
	f.plot.Add(r)
	f.key = r.shading
	f.plot.X.Padding, f.plot.Y.Padding = 0, 0
}

// DataRange reaches half a step past the outer cells.
func (r raster) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax = outerEdges(r.xs)
	yMin, yMax = outerEdges(r.ys)
	return xMin, xMax, yMin, yMax
}

func outerEdges(places []float64) (low, high float64) {
	last := len(places) - 1
	if places[0] == places[last] {
		return places[0] - 0.5, places[0] + 0.5
	}
	a := places[0] - (places[1]-places[0])/2
	b := places[last] + (places[last]-places[last-1])/2
	return min(a, b), max(a, b)
}

func (r raster) Plot(canvas draw.Canvas, p *plot.Plot) {
	const pixelsPerPoint, stippleSpacing, stippleSize = 3, 9, 2
	left, right, bottom, top := r.DataRange()
	x, y := p.Transforms(&canvas)
	area := vg.Rectangle{Min: vg.Point{X: x(left), Y: y(bottom)}, Max: vg.Point{X: x(right), Y: y(top)}}
	columns := nearest(r.xs, left, right, int(area.Size().X*pixelsPerPoint))
	rows := nearest(r.ys, top, bottom, int(area.Size().Y*pixelsPerPoint))
	picture := image.NewPaletted(image.Rect(0, 0, len(columns), len(rows)), r.shading.palette())
	for down, row := range rows {
		var shade uint8
		for across, column := range columns {
			if across == 0 || column != columns[across-1] {
				shade = r.shading.shadeOf(r.value(column, row))
			}
			picture.SetColorIndex(across, down, shade)
			onDot := across%stippleSpacing < stippleSize && down%stippleSpacing < stippleSize
			if onDot && r.stippled != nil && r.stippled(column, row) {
				picture.SetColorIndex(across, down, stippleShade)
			}
		}
	}
	canvas.DrawImage(area, picture)
}

// nearest returns, for each of so many pixels from one end to the other, the index of the nearest place.
func nearest(places []float64, from, to float64, pixels int) []int {
	indices := make([]int, max(1, pixels))
	at, step := 0, 1
	if (places[0] < places[len(places)-1]) != (from < to) {
		at, step = len(places)-1, -1
	}
	for pixel := range indices {
		middle := from + (to-from)*(float64(pixel)+0.5)/float64(len(indices))
		for at+step >= 0 && at+step < len(places) && math.Abs(places[at+step]-middle) <= math.Abs(places[at]-middle) {
			at += step
		}
		indices[pixel] = at
	}
	return indices
}

// countTo returns 0, 1, … n−1.
func countTo(n int) []float64 {
	places := make([]float64, n)
	for i := range places {
		places[i] = float64(i)
	}
	return places
}

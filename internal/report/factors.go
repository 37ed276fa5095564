package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ptd/ptd/solver/tensor"
)

// mostBars is how many labels fit beside bars. A longer mode shows its largest entries.
const mostBars = 60

// factorFigure draws a line for an ordered mode, and bars for another.
func factorFigure(mode tensor.Mode, u []float64, c color.RGBA) (f figure, err error) {
	if !mode.Ordered || mode.Size == 1 {
		return barFigure(mode, u, c)
	}
	places, ticker := placesOf(mode)
	p, points := newPlot("", ""), make(plotter.XYs, len(u))
	for i, v := range u {
		points[i] = plotter.XY{X: places[i], Y: v}
	}
	addLine(p, plotter.XYs{{X: places[0]}, {X: places[len(u)-1]}}, faint, 0.8)
	if addLine(p, decimated(points), c, 1.1); len(u) <= 30 {
		addMarks(p, points, c, 1.8, draw.CircleGlyph{})
	}
	width := vg.Length(plotWidth)
	if p.X.Tick.Marker, f.Wide = ticker, len(u) > 250; f.Wide {
		width = 2*plotWidth - 100
	}
	f.SVG, err = drawn(p, width, plotHeight)
	return f, err
}

func barFigure(mode tensor.Mode, u []float64, c color.RGBA) (f figure, err error) {
	shown := make([]int, len(u))
	for i := range shown {
		shown[i] = i
	}
	if len(u) > mostBars {
		const largest = 25
		slices.SortStableFunc(shown, func(a, b int) int { return cmp.Compare(math.Abs(u[b]), math.Abs(u[a])) })
		shown, f.Note = shown[:largest], fmt.Sprintf("The %d largest of %d entries. factors.csv has them all.", largest, len(u))
	}
	p, width, height := newPlot("", ""), vg.Length(plotWidth), vg.Length(max(plotHeight, 30+11*len(shown)))
	bars := &plotter.BarChart{Color: c, Width: min(14, 0.72*(height-30)/vg.Length(len(shown))), Horizontal: len(shown) <= 20}
	labels, values := &p.Y, &p.X
	if bars.Horizontal {
		slices.Reverse(shown)
	} else { // many bars stand side by side, so that the figure stays low
		labels, values, width, height, f.Wide = &p.X, &p.Y, 2*plotWidth-100, plotHeight+50, true
		bars.Width, labels.Tick.Label.Font.Size = 0.72*(width-40)/vg.Length(len(shown)), min(9, (width-40)/vg.Length(len(shown)))
		labels.Tick.Label.Rotation, labels.Tick.Label.XAlign, labels.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
	var ticks plot.ConstantTicks
	for place, i := range shown {
		bars.Values, ticks = append(bars.Values, u[i]), append(ticks, plot.Tick{Value: float64(place), Label: shorten(mode.Label(i), 24) + " "})
	}
	p.Add(bars)
	labels.Tick.Marker, labels.Tick.Length, labels.Width, labels.Min, labels.Max = ticks, 0, 0, -0.3, float64(len(shown))-0.7
	values.Min, values.Max = min(0, values.Min), max(0, values.Max)
	f.SVG, err = drawn(p, width, height)
	return f, err
}

// placesOf returns where an ordered mode's slices lie along the axis, and how to mark it.
func placesOf(mode tensor.Mode) ([]float64, plot.Ticker) {
	dates, numbers, indices := make([]float64, mode.Size), make([]float64, mode.Size), make([]float64, mode.Size)
	areDates, areNumbers := true, true
	for i := range mode.Size {
		label := mode.Label(i)
		date, dateErr := time.Parse("2006-01-02T15:04:05"[:min(len(label), 19)], label)
		if _, err := time.Parse(time.RFC3339, label); err == nil { // the axis shows the label's own clock
			date, dateErr = time.Parse("2006-01-02T15:04:05", label[:strings.LastIndexAny(label, "Z+-")])
		}
		number, numberErr := strconv.ParseFloat(label, 64)
		dates[i], numbers[i], indices[i] = float64(date.Unix()), number, float64(i+1)
		areDates, areNumbers = areDates && dateErr == nil && len(label) >= 10, areNumbers && numberErr == nil && math.Abs(number) < 1e100
	}
	if mode.Positions != nil {
		indices = mode.Positions
	}
	monotone := func(values []float64) bool {
		return slices.IsSorted(values) || slices.IsSortedFunc(values, func(a, b float64) int { return cmp.Compare(b, a) })
	}
	switch {
	case areDates && monotone(dates):
		return dates, plot.TickerFunc(dateTicks)
	case mode.Labels == nil && mode.Positions != nil:
		return indices, plot.TickerFunc(roundTicks)
	case areNumbers && monotone(numbers) && (mode.Positions != nil || isEven(numbers)):
		return numbers, plot.TickerFunc(func(low, high float64) []plot.Tick { return wholeTicks(low, high, numbers) })
	}
	return indices, labelTicks(mode, indices)
}

func isEven(values []float64) bool {
	step := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	for i := 1; i < len(values); i++ {
		if math.Abs(values[i]-values[i-1]-step) > 0.01*math.Abs(step) {
			return false
		}
	}
	return true
}

// wholeTicks keeps ticks off the fractions between whole labels.
func wholeTicks(low, high float64, labels []float64) []plot.Tick {
	fractional := func(v float64) bool { return v != math.Trunc(v) }
	if slices.ContainsFunc(labels, fractional) {
		return roundTicks(low, high)
	}
	return slices.DeleteFunc(roundTicks(low, high), func(t plot.Tick) bool { return fractional(t.Value) })
}

// labelTicks marks where the first part of a joined label changes, such as the year, or else a few labels.
func labelTicks(mode tensor.Mode, places []float64) (ticks plot.ConstantTicks) {
	var changes []plot.Tick
	for i := 1; i < mode.Size; i++ {
		before, _, _ := strings.Cut(mode.Label(i-1), "+")
		if first, _, joined := strings.Cut(mode.Label(i), "+"); joined && first != before {
			changes = append(changes, plot.Tick{Value: places[i], Label: shorten(first, 10)})
		}
	}
	most := 6
	if len(changes) < 3 || len(changes[0].Label) > 5 {
		changes, most = nil, 4
		for i := range mode.Size {
			changes = append(changes, plot.Tick{Value: places[i], Label: shorten(mode.Label(i), 13)})
		}
	}
	for i := 0; i < len(changes); i += (len(changes) + most - 1) / most {
		ticks = append(ticks, changes[i])
	}
	return ticks
}

// dateTicks marks the starts of years, months, days or hours. Its axis is in seconds since 1970.
func dateTicks(low, high float64) (ticks []plot.Tick) {
	const day, most = 86400, 5
	first, span := time.Unix(int64(low), 0).UTC(), high-low
	var layout string
	var nth func(n int) time.Time
	switch year, month, date := first.Date(); {
	case span > 3*365*day:
		step := int(roundStep(max(1, span/365/day/most)))
		layout, nth = "2006", func(n int) time.Time { return time.Date(year/step*step+n*step, 1, 1, 0, 0, 0, 0, time.UTC) }
	case span > 90*day:
		step := []int{1, 1, 2, 3, 6, 6, 6, 12, 12}[int(span/30/day/most+1)]
		layout, nth = "Jan 2006", func(n int) time.Time { return time.Date(year, time.Month(1+n*step), 1, 0, 0, 0, 0, time.UTC) }
	case span > 2*day:
		step := int(span/day/4) + 1
		layout, nth = "2 Jan 2006", func(n int) time.Time { return time.Date(year, month, date+n*step, 0, 0, 0, 0, time.UTC) }
	default:
		step := time.Duration(roundStep(max(1, span/60/3))) * time.Minute
		if step > 30*time.Minute {
			step = (step + time.Hour - 1).Truncate(time.Hour)
		}
		layout, nth = "2 Jan 15:04", func(n int) time.Time { return first.Truncate(step).Add(time.Duration(n) * step) }
	}
	for n := 0; float64(nth(n).Unix()) <= high; n++ {
		if at := float64(nth(n).Unix()); at >= low {
			ticks = append(ticks, plot.Tick{Value: at, Label: nth(n).Format(layout)})
		}
	}
	return ticks
}

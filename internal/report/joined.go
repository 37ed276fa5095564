package report

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// gridAxis is one of the two modes that were joined.
type gridAxis struct {
	tensor.Mode
	places []float64
	ticker plot.Ticker
	// stride is the distance between its slices in the joined mode.
	stride int
	title  string
}

func (a gridAxis) isNamed(names ...string) bool {
	return slices.Contains(names, strings.ToLower(a.Name))
}
func (a gridAxis) isLatitude() bool  { return a.isNamed("lat", "latitude") }
func (a gridAxis) isLongitude() bool { return a.isNamed("lon", "long", "longitude") }

func (a gridAxis) extent() float64 {
	low, high := outerEdges(a.places)
	return high - low
}

func newGridAxis(part cells.GridPart, stride int) gridAxis {
	a := gridAxis{Mode: part.Mode, stride: stride, title: titleOf(part.Mode)}
	a.places, a.ticker = axisOf(a.Mode)
	switch {
	case a.isLatitude() && a.isInDegrees(90):
		a.ticker = degreeTicks("°S", "°N")
	case a.isLongitude() && a.isInDegrees(360):
		a.ticker = degreeTicks("°W", "°E")
	}
	return a
}

// isInDegrees reports whether the slices are placed at their labels, and those are within ± a limit.
func (a gridAxis) isInDegrees(limit float64) bool {
	isPlacedByLabels := a.Labels != nil && slices.Equal(a.places, parseLabels(a.Mode, numberOf))
	return isPlacedByLabels && floats.Norm(a.places, math.Inf(1)) <= limit
}

func degreeTicks(negative, positive string) plot.TickerFunc {
	return func(low, high float64) []plot.Tick {
		ticks := roundTicks(low, high)
		for n, tick := range ticks {
			switch {
			case tick.Value < 0:
				ticks[n].Label = strings.TrimPrefix(tick.Label, "−") + negative
			case tick.Value > 0:
				ticks[n].Label += positive
			default:
				ticks[n].Label += "°"
			}
		}
		return ticks
	}
}

// gridAxes puts the first part up the page and the second across, unless their names say otherwise.
func gridAxes(grid cells.Grid) (across, up gridAxis) {
	up, across = newGridAxis(grid[0], grid[1].Size), newGridAxis(grid[1], 1)
	if up.isLongitude() || across.isLatitude() || up.isNamed("x") || across.isNamed("y") {
		return up, across
	}
	return across, up
}

// gridFigure draws the factor of a joined pair of ordered modes as a map. It is blank at the empty slices, which
// count from 1, and stippled where the band includes 0.
func gridFigure(grid cells.Grid, empty []int, u factor) figure {
	across, up := gridAxes(grid)
	values := slices.Clone(u.values)
	for _, slice := range empty { // a graph's penalty gives these a value, but a map should keep its coastline
		values[slice-1] = math.NaN()
	}
	sliceAt := func(column, row int) int { return column*across.stride + row*up.stride }
	picture := raster{
		xs: across.places, ys: up.places, shading: shadingFor(entryLabel, values),
		value: func(column, row int) float64 { return values[sliceAt(column, row)] },
	}
	f := newFigure(across.title, up.title)
	if u.lower != nil {
		picture.stippled = func(column, row int) bool {
			i := sliceAt(column, row)
			return !math.IsNaN(values[i]) && u.lower[i] <= 0 && u.upper[i] >= 0
		}
		f.explainMark("the "+bandName(u.level)+" includes 0", dot(ink, 0.6))
	}
	if empty != nil {
		f.explainArea("no data", blank)
	}
	f.addRaster(picture)
	f.plot.X.Tick.Marker, f.plot.Y.Tick.Marker = across.ticker, up.ticker
	const axesWidth, axesHeight, mostHeight = 45, 38, 300
	f.aspect = gridAspect(across, up)
	f.Wide = f.aspect > 1.7
	f.height = min(mostHeight, axesHeight+(f.width()-axesWidth)/vg.Length(f.aspect))
	return f
}

// gridAspect makes the cells square, or on the globe, a distance as long in both directions at the middle latitude.
// It keeps a map from becoming a sliver.
func gridAspect(across, up gridAxis) float64 {
	aspect := float64(across.Size) / float64(up.Size)
	middle := (up.places[0] + up.places[up.Size-1]) / 2
	if across.isLongitude() && up.isLatitude() && across.isInDegrees(360) && up.isInDegrees(90) {
		aspect = across.extent() * math.Cos(middle*math.Pi/180) / up.extent()
	}
	return max(0.4, min(aspect, 4))
}

// crossTableFigure shades the factor of any other joined pair as a table, with the longer mode across.
func crossTableFigure(grid cells.Grid, u factor) figure {
	table := model.Map{Rows: grid[0].Mode, Cols: grid[1].Mode, Values: u.values}
	if table.Rows.Size > table.Cols.Size {
		turned := mat.DenseCopyOf(mat.NewDense(table.Rows.Size, table.Cols.Size, u.values).T())
		table = model.Map{Rows: table.Cols, Cols: table.Rows, Values: turned.RawMatrix().Data}
	}
	return loadingTable(table)
}

package report

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/brewer"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	// mostBlocks keeps a map light. A longer side is drawn in blocks, each showing its entry of largest magnitude.
	mostBlocks       = 64
	mostNarrowBlocks = 16
)

var (
	redToBlue    = mustPalette(brewer.GetPalette(brewer.TypeDiverging, "RdBu", 11))
	yellowToBlue = mustPalette(brewer.GetPalette(brewer.TypeSequential, "YlGnBu", 9))
)

func mustPalette(shades palette.Palette, err error) palette.Palette {
	if err != nil {
		panic(err)
	}
	return shades
}

// blocks is a plotter.GridXYZ of a map, with its first row on top.
type blocks struct {
	model.Map
	rowStep, colStep int
}

func (b blocks) Dims() (cols, rows int) {
	return ceilDiv(b.Cols.Size, b.colStep), ceilDiv(b.Rows.Size, b.rowStep)
}
func (b blocks) X(col int) float64 { return float64(col) }
func (b blocks) Y(row int) float64 { return float64(row) }

func (b blocks) Z(col, row int) float64 {
	_, rows := b.Dims()
	top, left := (rows-1-row)*b.rowStep, col*b.colStep
	largest := math.NaN()
	for i := top; i < min(top+b.rowStep, b.Rows.Size); i++ {
		for j := left; j < min(left+b.colStep, b.Cols.Size); j++ {
			v := b.Values[i*b.Cols.Size+j]
			if math.IsNaN(largest) || math.Abs(v) > math.Abs(largest) {
				largest = v
			}
		}
	}
	return largest
}

// mapFigure draws a matrix in blue for positive and red for negative.
func mapFigure(m model.Map) figure {
	if m.Rows.Size == 1 {
		return rowFigure(m)
	}
	b := blocks{m, ceilDiv(m.Rows.Size, mostBlocks), ceilDiv(m.Cols.Size, mostBlocks)}
	cols, rows := b.Dims()
	f := newFigure(m.Cols.Name, m.Rows.Name)
	f.Title, f.Note = m.Title, m.Note
	if b.rowStep*b.colStep > 1 {
		f.Note += " Each square shows the strongest of several entries."
	}
	f.Wide = cols > mostNarrowBlocks
	f.height = max(plotHeight, 0.95*f.width()*vg.Length(min(rows, cols))/vg.Length(cols))

	largest := 1e-300 // the scale of colours needs some width, even if every value is 0
	for _, v := range m.Values {
		if math.Abs(v) > largest { // false of NaN
			largest = math.Abs(v)
		}
	}
	heat := plotter.NewHeatMap(b, redToBlue)
	heat.Min, heat.Max = -largest, largest
	heat.NaN = faint
	f.plot.Add(heat)
	f.plot.X.Tick.Marker = blockTicks(m.Cols, b.colStep, func(block int) int { return block })
	f.plot.Y.Tick.Marker = blockTicks(m.Rows, b.rowStep, func(block int) int { return rows - 1 - block })
	turnLabelsUpright(&f.plot.X)
	const white = 5 // the middle shade
	for _, shade := range []int{0, 2, white, 8, 10} {
		f.addLegend(compact(largest*float64(shade-white)/white), redToBlue.Colors()[shade])
	}
	return f
}

// rowFigure draws a map of one row as it would a factor, but prefers bars to a short line.
func rowFigure(m model.Map) figure {
	m.Cols.Ordered = m.Cols.Ordered && m.Cols.Size > mostMarkedPoints
	f := factorFigure(m.Cols, m.Values, blue)
	f.Title = m.Title
	f.Note = m.Note + " " + f.Note
	return f
}

func blockTicks(mode tensor.Mode, step int, place func(block int) int) plot.ConstantTicks {
	const mostLabels = 32
	var ticks []plot.Tick
	for block := range ceilDiv(mode.Size, step) {
		ticks = append(ticks, plot.Tick{Value: float64(place(block)), Label: shorten(mode.Label(block*step), 16) + " "})
	}
	return atMost(mostLabels, ticks)
}

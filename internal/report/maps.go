package report

import (
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	// mostBlocks keeps a map's squares large enough to see. A longer side is drawn in blocks, each showing its entry of
	// largest magnitude.
	mostBlocks       = 64
	mostNarrowBlocks = 16
)

// blocks is a map in squares of several entries.
type blocks struct {
	model.Map
	rowStep, colStep int
}

func (b blocks) strongest(col, row int) float64 {
	top, left := row*b.rowStep, col*b.colStep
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

// mapFigure draws a matrix, with its first row on top.
func mapFigure(m model.Map) figure {
	if m.Rows.Size == 1 {
		return rowFigure(m)
	}
	b := blocks{m, ceilDiv(m.Rows.Size, mostBlocks), ceilDiv(m.Cols.Size, mostBlocks)}
	cols, rows := ceilDiv(m.Cols.Size, b.colStep), ceilDiv(m.Rows.Size, b.rowStep)
	f := newFigure(titleOf(m.Cols), titleOf(m.Rows))
	f.Title, f.Note = m.Title, m.Note
	if b.rowStep*b.colStep > 1 {
		f.Note += " Each square shows the strongest of several entries."
	}
	f.Wide = cols > mostNarrowBlocks
	f.height = max(plotHeight, 0.95*f.width()*vg.Length(min(rows, cols))/vg.Length(cols))
	if cols > rows && m.Cols.Labels != nil { // upright labels would take most of a low map's height
		f.height += 40
	}

	squares := make([]float64, rows*cols)
	for square := range squares {
		squares[square] = b.strongest(square%cols, square/cols)
	}
	xs, ys := countTo(cols), countTo(rows)
	slices.Reverse(ys)
	f.addRaster(raster{
		xs: xs, ys: ys, shading: shadingFor("", squares),
		value: func(col, row int) float64 { return squares[row*cols+col] },
	})
	const labelSize, axisRoom = 7, 50
	f.plot.X.Tick.Marker = blockTicks(m.Cols, b.colStep, xs, int((f.width()-axisRoom)/labelSize))
	f.plot.Y.Tick.Marker = blockTicks(m.Rows, b.rowStep, ys, int((f.height-axisRoom)/labelSize))
	if f.Wide {
		f.plot.X.Tick.Label.Font.Size = labelSize
	}
	if rows > mostNarrowBlocks/2 {
		f.plot.Y.Tick.Label.Font.Size = labelSize
	}
	isLong := func(label string) bool { return len(label) > 2 }
	if b.colStep > 1 || slices.ContainsFunc(m.Cols.Labels, isLong) {
		turnLabelsUpright(&f.plot.X)
	}
	f.plot.X.Tick.Length, f.plot.Y.Tick.Length = 3, 0
	f.plot.X.Tick.Color = color.Transparent // they only keep the labels off the squares
	return f
}

// rowFigure draws a map of one row as it would a factor, but prefers bars to a short line.
func rowFigure(m model.Map) figure {
	m.Cols.Ordered = m.Cols.Ordered && m.Cols.Size > mostMarkedPoints
	f := factorFigure(namedMode{m.Cols, titleOf(m.Cols)}, factor{values: m.Values})
	f.nameValues("value")
	f.Title, f.Note = m.Title, m.Note
	return f
}

// titleOf is result.ModeTitle for a mode whose place among the others is not known.
func titleOf(mode tensor.Mode) string {
	if _, err := strconv.Atoi(mode.Name); err == nil {
		return "mode " + mode.Name
	}
	return mode.Name
}

// nameValues renames the axis of a factor's entries.
func (f *figure) nameValues(name string) {
	for _, axis := range []*plot.Axis{&f.plot.Y, &f.plot.X} {
		if axis.Label.Text == entryLabel {
			axis.Label.Text = name
			return
		}
	}
}

// blockTicks labels at most so many of the places of a mode's blocks.
func blockTicks(mode tensor.Mode, step int, places []float64, most int) plot.ConstantTicks {
	var ticks []plot.Tick
	for block, place := range places {
		ticks = append(ticks, plot.Tick{Value: place, Label: " " + shorten(mode.Label(block*step), 28) + " "})
	}
	return atMost(most, ticks)
}

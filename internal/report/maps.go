package report

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/brewer"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// mostAcross keeps a map light. A longer side is drawn in blocks, each showing its entry of largest magnitude.
const mostAcross = 64

// blocks is a plotter.GridXYZ of a map, with its first row on top.
type blocks struct {
	model.Map
	rowStep, colStep int
}

func (b blocks) Dims() (cols, rows int) {
	return (b.Cols.Size + b.colStep - 1) / b.colStep, (b.Rows.Size + b.rowStep - 1) / b.rowStep
}
func (b blocks) X(col int) float64 { return float64(col) }
func (b blocks) Y(row int) float64 { return float64(row) }

func (b blocks) Z(col, row int) float64 {
	_, rows := b.Dims()
	largest, top := math.NaN(), (rows-1-row)*b.rowStep
	for i := top; i < min(top+b.rowStep, b.Rows.Size); i++ {
		for j := col * b.colStep; j < min((col+1)*b.colStep, b.Cols.Size); j++ {
			if v := b.Values[i*b.Cols.Size+j]; math.IsNaN(largest) || math.Abs(v) > math.Abs(largest) {
				largest = v
			}
		}
	}
	return largest
}

// mapFigure draws a matrix in two colours, which are blue for positive and red for negative. A single row is drawn as bars.
func mapFigure(m model.Map) (f figure, err error) {
	if m.Rows.Size == 1 {
		m.Cols.Ordered = m.Cols.Ordered && m.Cols.Size > 30
		f, err = factorFigure(m.Cols, m.Values, colors[0])
		f.Title, f.Note = m.Title, m.Note+" "+f.Note
		return f, err
	}
	b, largest := blocks{m, (m.Rows.Size + mostAcross - 1) / mostAcross, (m.Cols.Size + mostAcross - 1) / mostAcross}, 1e-300
	for _, v := range m.Values {
		if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	var shades palette.Palette
	if shades, err = brewer.GetPalette(brewer.TypeDiverging, "RdBu", 11); err != nil {
		return f, err
	}
	heat, p := plotter.NewHeatMap(b, shades), newPlot(m.Cols.Name, m.Rows.Name)
	heat.Min, heat.Max, heat.NaN = -largest, largest, faint
	p.Add(heat)
	cols, rows := b.Dims()
	p.X.Tick.Marker = blockTicks(m.Cols, b.colStep, func(block int) int { return block })
	p.Y.Tick.Marker = blockTicks(m.Rows, b.rowStep, func(block int) int { return rows - 1 - block })
	p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	f = figure{Title: m.Title, Note: m.Note, Wide: cols > 16}
	if b.rowStep*b.colStep > 1 {
		f.Note += " Each square shows the strongest of several entries."
	}
	for shade, c := range shades.Colors() {
		if shade%5 == 0 || shade == 2 || shade == 8 {
			f.Keys = append(f.Keys, keyOf(compact(largest*float64(shade-5)/5), color.RGBAModel.Convert(c).(color.RGBA)))
		}
	}
	width := vg.Length(plotWidth)
	if f.Wide {
		width = 2*plotWidth - 100
	}
	f.SVG, err = drawn(p, width, max(plotHeight, 0.95*width*vg.Length(min(rows, cols))/vg.Length(cols)))
	return f, err
}

func blockTicks(mode tensor.Mode, step int, place func(block int) int) (ticks plot.ConstantTicks) {
	const mostLabels = 32
	count := (mode.Size + step - 1) / step
	for block := 0; block < count; block += (count + mostLabels - 1) / mostLabels {
		ticks = append(ticks, plot.Tick{Value: float64(place(block)), Label: shorten(mode.Label(block*step), 16) + " "})
	}
	return ticks
}

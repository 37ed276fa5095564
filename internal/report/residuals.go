package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/ptd/ptd/internal/residual"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver/tensor"
)

// unusual is a row of the table of unusual cells, or of runs.
type unusual struct {
	Labels []string
	// Length is a run's, and Value and Fitted are a cell's.
	Length           int
	Value, Fitted, Z float64
}

// UnusualZ is where a cell begins to count as unusual.
func (*page) UnusualZ() float64 { return residual.UnusualZ }

// ExpectedUnusual is how many cells normal noise would put beyond that.
func (p *page) ExpectedUnusual() float64 {
	return float64(p.Residuals.Compared) * math.Erfc(residual.UnusualZ/math.Sqrt2)
}

// listedCells returns those furthest from the model, if they are far.
func listedCells(s *residual.Summary) []residual.UnusualCell {
	const most = 10
	isUsual := func(cell residual.UnusualCell) bool { return math.Abs(cell.Z) <= residual.UnusualZ }
	return slices.DeleteFunc(slices.Clone(s.Cells[:min(len(s.Cells), most)]), isUsual)
}

// UnusualCells gives those their labels.
func (p *page) UnusualCells() (rows []unusual) {
	for _, cell := range listedCells(p.Residuals) {
		rows = append(rows, unusual{Labels: p.LabelsAt(cell.Slices), Value: cell.Value, Fitted: cell.Fitted, Z: cell.Z})
	}
	return rows
}

// UnusualRuns gives each run's first and last label in the mode that it lies along.
func (p *page) UnusualRuns() (rows []unusual) {
	for _, run := range p.Residuals.Runs {
		labels := labelsOfStretch(p.Result, run.Slices, run.Length)
		rows = append(rows, unusual{Labels: labels, Length: run.Length, Z: run.Z})
	}
	return rows
}

// labelsOfStretch returns the labels of so many cells along a fibre, with the first and the last where they differ.
func labelsOfStretch(r *result.Result, first []int, length int) []string {
	last := slices.Clone(first)
	last[r.Residuals.Along-1] += length - 1
	labels := r.LabelsAt(first)
	for m, label := range r.LabelsAt(last) {
		if label != labels[m] {
			labels[m] += " to " + label
		}
	}
	return labels
}

func fibreFigures(r *result.Result, quantity string) (figures []figure) {
	if r.Residuals == nil {
		return nil
	}
	for n, fibre := range r.Residuals.Fibres {
		f := fibreFigure(r, fibre, quantity)
		f.name = fileName("fit", strconv.Itoa(n+1))
		figures = append(figures, f)
	}
	return figures
}

// fibreFigure draws the data along a fibre against the model.
func fibreFigure(r *result.Result, fibre residual.Fibre, quantity string) figure {
	const mostApart = 130 // more dots would hide each other, so they are joined by a line
	along := r.Residuals.Along - 1
	mode := stretchOf(r.Modes[along], fibre.Slices[along]-1, len(fibre.Values))
	places, ticker := axisOf(mode)
	data := pointsOf(places, fibre.Fitted)
	for i, v := range fibre.Values {
		data[i].Y = math.NaN()
		if v != nil {
			data[i].Y = *v
		}
	}
	f := newFigure(result.ModeTitle(r.Modes, along), quantity)
	f.Title, f.Note = describeFibre(r, fibre.Slices), fibre.Why
	f.Wide = true
	f.plot.X.Tick.Marker = ticker
	f.shadeRuns(r.Residuals, fibre, places)
	if mode.Size <= mostApart || !mode.Ordered {
		f.addMarks(known(data), dot(ink, 1.5))
		f.explainMark("data", dot(ink, 1.5))
	} else {
		f.addLine(data, solid(ink, 0.6))
		f.explainLine("data", solid(ink, 0.6))
	}
	if mode.Ordered {
		f.addLine(pointsOf(places, fibre.Fitted), solid(red, 1.1))
		f.explainLine("model", solid(red, 1.1))
	} else {
		f.addMarks(pointsOf(places, fibre.Fitted), crossMark(red))
		f.explainMark("model", crossMark(red))
	}
	f.ringCells(r.Residuals, fibre, places)
	y := &f.plot.Y
	if y.Min > 0 && y.Min < y.Max/4 { // an axis that comes near 0 should show it
		y.Min = 0
	}
	return f
}

// stepOf returns where a cell lies in the stretch of a fibre, if it does.
func stepOf(s *residual.Summary, fibre residual.Fibre, cell []int) (step int, isShown bool) {
	step = cell[s.Along-1] - fibre.Slices[s.Along-1]
	first := slices.Clone(cell)
	first[s.Along-1] -= step
	return step, slices.Equal(first, fibre.Slices) && step >= 0 && step < len(fibre.Values)
}

// ringCells marks those of a fibre that the table of unusual cells lists.
func (f *figure) ringCells(s *residual.Summary, fibre residual.Fibre, places []float64) {
	var ringed plotter.XYs
	for _, cell := range listedCells(s) {
		if step, isShown := stepOf(s, fibre, cell.Slices); isShown {
			ringed = append(ringed, plotter.XY{X: places[step], Y: cell.Value})
		}
	}
	if ringed != nil {
		mark := ringMark(blue)
		mark.Radius = 3
		f.addMarks(ringed, mark)
		f.explainMark("unusual cell", mark)
	}
}

// shadeRuns tints the plot's whole height along each of a fibre's unusual runs, to half a step past its ends.
func (f *figure) shadeRuns(s *residual.Summary, fibre residual.Fibre, places []float64) {
	between := func(step int) float64 { return (places[max(step-1, 0)] + places[min(step, len(places)-1)]) / 2 }
	var ends [][2]float64
	for _, run := range s.Runs {
		if step, isShown := stepOf(s, fibre, run.Slices); isShown {
			ends = append(ends, [2]float64{between(step), between(min(step+run.Length, len(places)))})
		}
	}
	if ends == nil {
		return
	}
	f.plot.Add(drawing(func(canvas draw.Canvas, x, _ func(float64) vg.Length) {
		canvas.SetColor(translucent(orange))
		for _, run := range ends {
			area := canvas.Rectangle
			area.Min.X, area.Max.X = x(run[0]), x(run[1])
			canvas.Fill(area.Path())
		}
	}))
	f.explainArea("unusual run", translucent(orange))
}

// stretchOf returns so many of a mode's slices as a mode.
func stretchOf(mode tensor.Mode, from, length int) tensor.Mode {
	stretch := tensor.Mode{Name: mode.Name, Size: length, Ordered: mode.Ordered}
	if mode.Positions != nil {
		stretch.Positions = mode.Positions[from:][:length]
	}
	for i := 0; i < length && (mode.Labels != nil || mode.Positions == nil); i++ {
		stretch.Labels = append(stretch.Labels, mode.Label(from+i))
	}
	return stretch
}

// describeFibre gives its labels in the other modes. One that is a bare number follows its mode's name.
func describeFibre(r *result.Result, cell []int) string {
	modes := r.OwnModes()
	along := r.Residuals.Along - 1
	otherEnd := slices.Clone(cell)
	otherEnd[along] = 1
	if cell[along] == 1 {
		otherEnd[along] = r.Shape[along]
	}
	otherLabels := r.LabelsAt(otherEnd)
	var labels []string
	for m, label := range r.LabelsAt(cell) {
		switch {
		case label != otherLabels[m]: // the fibre lies along this mode
		case hasLetter(label):
			labels = append(labels, label)
		default:
			labels = append(labels, result.ModeTitle(modes, m)+" = "+label)
		}
	}
	return shorten(strings.Join(labels, ", "), 80)
}

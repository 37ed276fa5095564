package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	// mostOverlaid lines can be told apart by their colours and dashes.
	mostOverlaid = 12
	// mostGroupedBars fit down a page.
	mostGroupedBars = 60
)

// overlayFigure draws two or more of a mode's factors together. part is the model's word for a component.
func overlayFigure(mode namedMode, part string, factors []factor) (f figure) {
	hasRoomForBars := mode.Size <= mostHorizontalBars && len(factors) <= len(colors) &&
		mode.Size*len(factors) <= mostGroupedBars
	switch {
	case mode.isLine():
		shown := factors[:min(len(factors), mostOverlaid)]
		f = lineFigure(mode, shown...)
		f.legend = []legendEntry{{name: part}}
		for _, u := range shown {
			f.explainLine(strconv.Itoa(u.component+1), u.line())
		}
		if shown[0].lower != nil {
			f.explainArea(bandEntry(shown...), translucent(grey))
		}
		if len(shown) < len(factors) {
			f.Note = fmt.Sprintf("The first %d.", len(shown))
		}
	case hasRoomForBars:
		f = barFigure(mode, factors...)
		others := f.legend
		f.legend = []legendEntry{{name: part}}
		for _, u := range factors {
			f.explainArea(strconv.Itoa(u.component+1), u.color())
		}
		f.legend = append(f.legend, others...)
	case mode.Size <= mostLabelledBars:
		f = tableFigure(mode, part, factors)
	default:
		f = scoreFigure(mode, part, factors[0], factors[1])
	}
	f.Title, f.heading = mode.title, part+"s"
	return f
}

// tableFigure shades a row for each factor.
func tableFigure(mode namedMode, part string, factors []factor) figure {
	table := model.Map{Rows: tensor.Mode{Name: part, Size: len(factors)}, Cols: mode.Mode}
	table.Cols.Name = mode.title
	for _, u := range factors {
		table.Rows.Labels = append(table.Rows.Labels, strconv.Itoa(u.component+1))
		table.Values = append(table.Values, u.values...)
	}
	return loadingTable(table)
}

// loadingTable is mapFigure for the entries of factors.
func loadingTable(table model.Map) figure {
	f := mapFigure(table)
	if f.key == nil { // a single row is drawn as bars
		return f
	}
	f.key.label = entryLabel
	if floats.HasNaN(table.Values) {
		f.explainArea("no data", blank)
	}
	return f
}

// scoreFigure has a dot for each slice, at its entries in two factors. It names those furthest from the middle.
func scoreFigure(mode namedMode, part string, across, up factor) figure {
	f := newFigure(fmt.Sprint(part, " ", across.component+1), fmt.Sprint(part, " ", up.component+1))
	f.height += 50
	f.Note = "A dot for each slice."
	var points plotter.XYs
	var labels []string
	for i, x := range across.values {
		if !math.IsNaN(x) {
			points = append(points, plotter.XY{X: x, Y: up.values[i]})
			labels = append(labels, mode.Label(i))
		}
	}
	dots := thinnedDots(points)
	if len(dots) < len(points) {
		f.Note = "Slices that lie close together share a dot."
	}
	f.addMarks(dots, dot(blue, 1.5))
	var outliers plotter.XYs
	var names []string
	for _, n := range furthest(points, mostNames) {
		outliers = append(outliers, points[n])
		names = append(names, labels[n])
	}
	f.addNames(outliers, names)
	return f
}

// thinnedDots keeps one point in each square of a mesh that is just coarse enough to leave a light figure.
func thinnedDots(points plotter.XYs) plotter.XYs {
	left, right, bottom, top := plotter.XYRange(points)
	kept := points
	for squares := 256.0; len(kept) > mostDots; squares *= 0.8 {
		seen := map[[2]int]bool{}
		kept = slices.DeleteFunc(slices.Clone(kept), func(p plotter.XY) bool {
			column := squares * (p.X - left) / cmp.Or(right-left, 1)
			row := squares * (p.Y - bottom) / cmp.Or(top-bottom, 1)
			square := [2]int{int(column), int(row)}
			isTaken := seen[square]
			seen[square] = true
			return isTaken
		})
	}
	return kept
}

// furthest returns the indices of so many points that lie furthest from the mean.
func furthest(points plotter.XYs, most int) []int {
	var mean plotter.XY
	for _, p := range points {
		mean.X += p.X / float64(len(points))
		mean.Y += p.Y / float64(len(points))
	}
	closeness := make([]float64, len(points))
	for n, p := range points {
		closeness[n] = -math.Hypot(p.X-mean.X, p.Y-mean.Y)
	}
	order := make([]int, len(points))
	floats.ArgsortStable(closeness, order)
	return order[:min(most, len(order))]
}

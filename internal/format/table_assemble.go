package format

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// Aggregates lists the values of Table.Aggregate.
var Aggregates = []string{"sum", "mean"}

func (r *tableReader) assemble(how spelling) (*Data, error) {
	d := &Data{Dense: &tensor.Dense{}, Warnings: r.warnings, Settled: Settled{Decimal: how.decimal}}
	slots := make([][]int, len(r.axes))
	for m, axis := range r.axes {
		a, err := axis.arrange(how)
		if err != nil {
			return nil, fmt.Errorf("%s, %w", r.files[0].name, err)
		}
		d.Modes, slots[m], d.Warnings = append(d.Modes, a.mode), a.slots, append(d.Warnings, a.warnings()...)
		for _, p := range a.parts {
			d.Settled.Dates = cmp.Or(d.Settled.Dates, p.order)
		}
		d.Removed = append(d.Removed, nil)
		for _, key := range r.removed[m].keys {
			if _, kept := axis.numbers[key]; !kept {
				d.Removed[m] = append(d.Removed[m], asUTF8(strings.ReplaceAll(key, partSeparator, "+")))
			}
		}
	}
	if names := r.Table.ModeNames(); len(names) > len(r.axes) {
		mode := tensor.Mode{Name: names[len(names)-1], Size: r.width()}
		if err := relabel(&mode, r.Table.Values, how); err != nil {
			return nil, fmt.Errorf("table.values: %w", err)
		}
		d.Modes = append(d.Modes, mode)
	}
	modes := d.Modes
	placeOf, err := r.allocate(d, func(row int) (fibre int) {
		for m, key := range r.keys[row*len(slots):][:len(slots)] {
			fibre = fibre*modes[m].Size + slots[m][key]
		}
		return fibre
	})
	if err != nil {
		return nil, fmt.Errorf("the labels of %s multiply out too far: %w; check that no mode is a row number or a value, and that none follows from another",
			strings.Join(r.Table.ModeNames(), ", "), err)
	}
	if err = r.fill(d, placeOf); d.Sparse != nil {
		dropGaps(d.Sparse)
	}
	return d, err
}

// allocate fills the data with gaps: in every cell, or only in those that the rows mention.
// It returns each row's place among the stored fibres.
func (r *tableReader) allocate(d *Data, fibreOf func(row int) int) (placeOf func(row int) int, err error) {
	sizes := 0
	for _, mode := range d.Modes {
		sizes += mode.Size
	}
	// With under two values a slice no component can be fitted, and the modes are probably wrong.
	if cells, err := tensor.Cells(d.Shape()); err != nil || !worthListing(cells, len(r.values)) || len(r.values) < 2*sizes || len(d.Modes) > array.MaxModes {
		cells, err = CheckSize(d.Shape())
		d.Values = slices.Repeat([]float64{math.NaN()}, cells)
		return fibreOf, err
	}
	fibres := make([]int, len(r.places))
	for row := range fibres {
		fibres[row] = fibreOf(row)
	}
	slices.Sort(fibres)
	fibres = slices.Compact(fibres)
	t := &tensor.Sparse{Modes: d.Modes, Offsets: make([]int, len(fibres)*r.width()), Values: slices.Repeat([]float64{math.NaN()}, len(fibres)*r.width())}
	for i := range t.Offsets {
		t.Offsets[i] = fibres[i/r.width()]*r.width() + i%r.width()
	}
	d.set(t)
	return func(row int) int {
		place, _ := slices.BinarySearch(fibres, fibreOf(row))
		return place
	}, nil
}

func (r *tableReader) valuesOf(row int) []float64 { return r.values[row*r.width():][:r.width()] }

func (r *tableReader) fill(d *Data, placeOf func(row int) int) error {
	t, values := d.Tensor(), d.Tensor().Stored()
	filled := make([]bool, len(values)/r.width())
	extra := map[int]float64{} // how many values a cell has had after its first
	for row := range r.places {
		fibre := placeOf(row)
		if filled[fibre] && r.Table.Aggregate == "" {
			return r.duplicate(t, placeOf, row)
		}
		filled[fibre] = true
		for i, v := range r.valuesOf(row) {
			switch cell := fibre*r.width() + i; {
			case math.IsNaN(values[cell]):
				values[cell] = v
			case !math.IsNaN(v):
				values[cell] += v
				extra[cell]++
			}
		}
	}
	switch r.Table.Aggregate {
	case "mean":
		for cell, count := range extra {
			values[cell] /= 1 + count
		}
	case "sum":
		d.Warnings = append(d.Warnings, r.voidPartialSums(t, placeOf)...)
	}
	return nil
}

// voidPartialSums makes a gap of each sum that lacks a part, since it would pass for a low total.
func (r *tableReader) voidPartialSums(t tensor.Tensor, placeOf func(row int) int) (warnings []string) {
	voided, first, values := 0, "", t.Stored()
	for at, v := range r.values {
		if !math.IsNaN(v) {
			continue
		}
		row := at / r.width()
		if cell := placeOf(row)*r.width() + at%r.width(); !math.IsNaN(values[cell]) {
			if values[cell], voided = math.NaN(), voided+1; voided == 1 {
				first = t.Locate(t.Offset(cell)) + " at " + r.describe(r.places[row])
			}
		}
	}
	if voided == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Sums with a missing part were made gaps: %d, first %s. To add up the other parts, leave such rows out with table.drop, or write 0 in them.", voided, first)}
}

func (r *tableReader) duplicate(t tensor.Tensor, placeOf func(row int) int, row int) error {
	earlier := 0
	for placeOf(earlier) != placeOf(row) {
		earlier++
	}
	show := func(row int) string {
		return fmt.Sprintf("%s has %v", r.describe(r.places[row]), r.valuesOf(row)[:min(8, r.width())])
	}
	keys := tensor.Dense{Modes: t.Axes()[:len(r.axes)]}
	return fmt.Errorf("two rows have the key %s: %s, and %s; add the column that tells them apart to the modes, choose rows with table.keep, or combine them with table.aggregate (--aggregate sum or mean)",
		keys.Locate(t.Offset(placeOf(row)*r.width())/r.width()), show(earlier), show(row))
}

package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// assemble gives the table its tensor.
func (r *reader) assemble(t *Table, how labels.Spelling) error {
	modes, slicesOf, err := r.arrange(t, how)
	if err != nil {
		return err
	}
	// A record's values lie together, in what is here called its fibre.
	fibreOf := func(record int) (fibre int) {
		for m, key := range r.keys[record*len(r.axes):][:len(r.axes)] {
			fibre = fibre*modes[m].Size + slicesOf[m][key]
		}
		return fibre
	}
	f, err := r.allocate(modes, fibreOf)
	if err != nil {
		return fmt.Errorf("the labels of %s multiply out too far: %w; "+
			"check that no mode is a row number or a value, and that none follows from another",
			strings.Join(r.Options.ModeNames(), ", "), err)
	}
	if err := f.fill(); err != nil {
		return err
	}
	if r.Options.Aggregate == "sum" {
		t.Warnings = append(t.Warnings, f.voidPartialSums()...)
	}
	if sparse, isSparse := f.tensor.(*tensor.Sparse); isSparse {
		cells.DropGaps(sparse)
	}
	t.Tensor = f.tensor
	if len(r.origins) == 1 && r.origins[0].Frame {
		t.Placing = r.placing(modes, slicesOf)
	}
	return nil
}

// arrange returns the modes, and for each axis the slice of every key.
func (r *reader) arrange(t *Table, how labels.Spelling) (modes []tensor.Mode, slicesOf [][]int, err error) {
	for m, axis := range r.axes {
		arranged, err := axis.Arrange(how)
		if err != nil {
			return nil, nil, fmt.Errorf("%s, %w", r.origins[0].Name, err)
		}
		modes = append(modes, arranged.Mode)
		slicesOf = append(slicesOf, arranged.Slices)
		t.Warnings = append(t.Warnings, arranged.Warnings()...)
		t.Dates = cmp.Or(t.Dates, arranged.DateOrder())
		var removed []string
		for _, key := range r.removed[m].Keys {
			if !axis.Has(key) {
				removed = append(removed, strings.ReplaceAll(key, labels.PartSeparator, "+"))
			}
		}
		t.Removed = append(t.Removed, removed)
	}
	r.seasons.rename(modes, t.Removed)
	if names := r.Options.ModeNames(); len(names) > len(modes) {
		mode := tensor.Mode{Name: names[len(modes)], Size: r.width()}
		if err := labels.Relabel(&mode, r.Options.Values, how); err != nil {
			return nil, nil, fmt.Errorf("table.values: %w", err)
		}
		modes = append(modes, mode)
	}
	return modes, slicesOf, nil
}

// filler puts the records' values in a tensor.
type filler struct {
	*reader
	tensor tensor.Tensor
	// start returns where a record's values begin among those that the tensor stores.
	start func(record int) int
}

// allocate makes a tensor of gaps: in every cell, or only in those that the records mention.
func (r *reader) allocate(modes []tensor.Mode, fibreOf func(record int) int) (*filler, error) {
	shape, width := tensor.Shape(modes), r.width()
	count, err := tensor.Cells(shape)
	// With under two values a slice no component can be fitted, and the modes are probably wrong.
	plausible := err == nil && len(r.values.list) >= 2*cells.Slices(shape) && len(modes) <= array.MaxModes
	if !plausible || !cells.WorthListing(count, len(r.values.list)) {
		values, err := cells.Gaps(shape)
		start := func(record int) int { return fibreOf(record) * width }
		return &filler{r, &tensor.Dense{Modes: modes, Values: values}, start}, err
	}
	fibres := make([]int, len(r.sources))
	for record := range fibres {
		fibres[record] = fibreOf(record)
	}
	slices.Sort(fibres)
	fibres = slices.Compact(fibres)
	t := &tensor.Sparse{Modes: modes, Offsets: make([]int, len(fibres)*width)}
	t.Values = slices.Repeat([]float64{math.NaN()}, len(t.Offsets))
	for i := range t.Offsets {
		t.Offsets[i] = fibres[i/width]*width + i%width
	}
	start := func(record int) int {
		at, _ := slices.BinarySearch(fibres, fibreOf(record))
		return at * width
	}
	return &filler{r, t, start}, nil
}

func (r *reader) valuesOf(record int) []float64 { return r.values.list[record*r.width():][:r.width()] }

func (f *filler) fill() error {
	stored := f.tensor.Stored()
	filled := make([]bool, len(stored)/f.width())
	repeats := map[int]float64{} // how many values a cell has had after its first
	for record := range f.sources {
		start := f.start(record)
		if filled[start/f.width()] && f.Options.Aggregate == "" {
			return f.duplicate(record)
		}
		filled[start/f.width()] = true
		for i, v := range f.valuesOf(record) {
			switch at := start + i; {
			case math.IsNaN(stored[at]):
				stored[at] = v
			case !math.IsNaN(v):
				stored[at] += v
				repeats[at]++
			}
		}
	}
	if f.Options.Aggregate == "mean" {
		for at, count := range repeats {
			stored[at] /= 1 + count
		}
	}
	return nil
}

// voidPartialSums makes a gap of each sum that lacks a part, since it would pass for a low total.
func (f *filler) voidPartialSums() (warnings []string) {
	stored := f.tensor.Stored()
	voided, first := 0, ""
	for i, v := range f.values.list {
		if !math.IsNaN(v) {
			continue
		}
		record := i / f.width()
		at := f.start(record) + i%f.width()
		if math.IsNaN(stored[at]) {
			continue
		}
		stored[at] = math.NaN()
		if voided == 0 {
			first = f.tensor.Locate(f.tensor.Offset(at)) + " at " + f.place(record)
		}
		voided++
	}
	if voided == 0 {
		return nil
	}
	return []string{fmt.Sprintf("Sums with a missing part were made gaps: %d, first %s. "+
		"To add up the other parts, leave such rows out with table.drop, or write 0 in them.", voided, first)}
}

func (f *filler) duplicate(record int) error {
	earlier := 0
	for f.start(earlier) != f.start(record) {
		earlier++
	}
	show := func(record int) string {
		const mostShown = 8
		return fmt.Sprintf("%s has %v", f.place(record), f.valuesOf(record)[:min(mostShown, f.width())])
	}
	keys := tensor.Dense{Modes: f.tensor.Axes()[:len(f.axes)]}
	key := keys.Locate(f.tensor.Offset(f.start(record)) / f.width())
	cure := "add the column that tells them apart to the modes"
	if f.sources[earlier].file != f.sources[record].file && f.FileMode == "" {
		cure = "make the files a mode with file_mode (--file-mode NAME), " + cure
	}
	return fmt.Errorf("two rows have the key %s: %s, and %s; %s, choose rows with table.keep, "+
		"or combine them with table.aggregate (--aggregate sum or mean)", key, show(earlier), show(record), cure)
}

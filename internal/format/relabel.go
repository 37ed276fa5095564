package format

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// Relabel gives a mode labels, in the order of its slices. Numbers or dates that rise or fall throughout also place them.
func Relabel(mode *tensor.Mode, labels []string) error { return relabel(mode, labels, spelling{}) }

func relabel(mode *tensor.Mode, labels []string, how spelling) error {
	if len(labels) != mode.Size {
		return fmt.Errorf("there are %d labels for its %d slices; give one for each", len(labels), mode.Size)
	}
	p, err := interpret(labels, false, how)
	if err != nil {
		return err
	}
	sorted := slices.Sorted(slices.Values(p.texts))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return fmt.Errorf("the label %q appears twice; give each slice its own", sorted[i])
		}
	}
	joined := !slices.ContainsFunc(labels, func(label string) bool {
		return !strings.Contains(label, "+") || parseNumberLabels(strings.Split(label, "+"), true) == nil
	})
	mode.Labels, mode.Ordered, mode.Positions = p.texts, joined, nil
	if Place(mode, p.values) == nil && p.periods { // labels that do not place the slices leave the mode unordered
		mode.Positions = nil
	}
	return nil
}

// SetLabels names the slices of mode m in order. If they already have names and those are among the
// labels, it puts the slices in that order instead, with gaps for the labels that have no data.
func (d *Data) SetLabels(m int, labels []string) error {
	mode := &d.Tensor().Axes()[m]
	wanted := tensor.Mode{Name: mode.Name, Size: len(labels)}
	if err := Relabel(&wanted, labels); err != nil {
		return err
	}
	finder := newSliceFinder(wanted, nil)
	if slices.ContainsFunc(mode.Labels, func(label string) bool { _, found := finder.named(label); return found }) {
		return Reindex(d.Tensor(), m, wanted)
	}
	if own := mode.Labels; own != nil {
		if d.Settled.Renamed == nil {
			d.Settled.Renamed = map[string][]string{}
		}
		d.Settled.Renamed[wanted.Name] = own
	}
	return Relabel(mode, labels)
}

// Reindex replaces a labelled mode by one that has all its labels, and perhaps more, in any order.
func Reindex(t tensor.Tensor, m int, wanted tensor.Mode) error {
	old, finder := t.Axes()[m], newSliceFinder(wanted, nil)
	slots, taken := make([]int, old.Size), make([]bool, wanted.Size)
	for i, label := range old.Labels {
		slot, found := finder.named(label)
		if !found || taken[slot] {
			return fmt.Errorf("the data has the label %q, which is not among the %d expected; %s", label, wanted.Size, fault.Suggest(label, wanted.Labels))
		}
		slots[i], taken[slot] = slot, true
	}
	shape, inner := t.Shape(), 1
	for _, size := range shape[m+1:] {
		inner *= size
	}
	shape[m] = wanted.Size
	moved := func(run int) int { return (run/old.Size*wanted.Size + slots[run%old.Size]) * inner }
	if sparse, isSparse := t.(*tensor.Sparse); isSparse {
		if _, err := tensor.Cells(shape); err != nil {
			return err
		}
		for i, cell := range sparse.Offsets {
			sparse.Offsets[i] = moved(cell/inner) + cell%inner
		}
		sortCells(sparse)
	} else {
		cells, err := CheckSize(shape)
		if err != nil {
			return err
		}
		values := slices.Repeat([]float64{math.NaN()}, cells)
		for run := range len(t.Stored()) / inner {
			copy(values[moved(run):], t.Stored()[run*inner:][:inner])
		}
		t.(*tensor.Dense).Values = values
	}
	t.Axes()[m] = wanted
	return nil
}

// Place orders a mode by positions that rise or fall throughout.
func Place(mode *tensor.Mode, positions []float64) error {
	if len(positions) != mode.Size {
		return fmt.Errorf("there are %d positions for its %d slices; give one for each", len(positions), mode.Size)
	}
	rising := slices.Clone(positions)
	for i := range rising {
		if positions[len(positions)-1] < positions[0] {
			rising[i] = 0 - positions[i]
		}
		if i > 0 && !(rising[i] > rising[i-1]) {
			return fmt.Errorf("positions must rise or fall throughout, but %g follows %g", positions[i], positions[i-1])
		}
	}
	if mode.Ordered, mode.Positions = true, rising; evenlySpaced(rising) {
		mode.Positions = nil
	}
	return nil
}

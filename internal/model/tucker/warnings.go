package tucker

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func (t *decomposition) liveColumns(mode int) (live [][]float64) {
	for r, u := range t.factors[mode] {
		if t.Live(r, mode) {
			live = append(live, u)
		}
	}
	return live
}

// removedColumns warns of the modes that have lost some.
func (f form) removedColumns(t *decomposition) []string {
	var counts []string
	for mode, columns := range t.factors {
		if live := len(t.liveColumns(mode)); live < len(columns) {
			counts = append(counts, fmt.Sprintf("%d of %d in mode %s", live, len(columns), f.Modes[mode].Name))
		}
	}
	if counts == nil {
		return nil
	}
	return []string{fmt.Sprintf("Only some columns remain (%s), and the rest mean nothing. "+
		"That many are enough at these penalties.", strings.Join(counts, ", "))}
}

// dependentColumns warns of the modes in which the core can undo nearly any change to one column.
func (f form) dependentColumns(t *decomposition) []string {
	const illConditioned = 20 // as two columns are whose cosine is 0.995
	var names []string
	for mode := range t.factors {
		live := t.liveColumns(mode)
		if mat.Cond(mat.NewDense(len(live), len(live[0]), slices.Concat(live...)), 2) > illConditioned {
			names = append(names, "mode "+f.Modes[mode].Name)
		}
	}
	if names == nil {
		return nil
	}
	return []string{fmt.Sprintf("The columns are nearly dependent in %s, so they and the core mean little alone. "+
		"Lower the rank there, or set orthogonal: true.", strings.Join(names, " and "))}
}

// negativeCore tells a user who made every mode nonnegative that the core is not.
func (f form) negativeCore(t *decomposition) []string {
	negative := floats.Count(func(v float64) bool { return v < 0 }, t.core.Values)
	if negative == 0 || !f.AllNonnegative() {
		return nil
	}
	return []string{fmt.Sprintf("The columns are nonnegative, but %d of the core's %d entries are negative, so their "+
		"products can cancel. To prevent that, set nonnegative_core: true (--nonnegative-core).",
		negative, len(t.core.Values))}
}

package tucker

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// form implements alternating.Form.
type form struct{ *factor.Base }

// Start is higher-order orthogonal iteration from each unfolding's leading vectors. It leaves the core all-orthogonal.
func (f form) Start(
	ctx context.Context, data *solver.Data, request model.StartRequest, _ model.Turn,
	fit alternating.FitFunc,
) (alternating.Model, error) {
	size := request.Size
	factors, err := solver.LeadingVectors(ctx, data, size.Rank, f.Seed)
	if err != nil {
		return nil, err
	}
	for m, rank := range size.Ranks {
		factors[m] = factors[m][:rank]
	}
	t := newDecomposition(factors, make([]float64, model.Entries(size.Ranks)))
	block, err := alternating.BlockOf(ctx, data, 0, t)
	if err != nil {
		return nil, err
	}
	t.rotating = true
	t.Settle(block)
	free, err := fit(t, solver.Uniform(size.Rank, make([]solver.Term, len(factors))...))
	if err != nil {
		return nil, err
	}
	t = free.(*decomposition)
	t.rotating = false
	t.orient()
	if slices.ContainsFunc(f.Structures, func(s model.Structure) bool { return s.Nonnegative }) {
		return fit(t, f.Unpenalized(size.Rank))
	}
	return t, nil
}

func (f form) Decode(arrays model.Arrays) (alternating.Model, error) {
	return decode(arrays, f.Shape())
}

func (f form) Zero() model.Arrays {
	arrays := model.Arrays{coreArray: {Shape: make([]int, len(f.Modes))}}
	arrays.SetFactors(make([][][]float64, len(f.Modes)), f.Shape())
	return arrays
}

// Canonical takes as the weights the norms of the core's slices, along the first mode of the highest rank.
func (f form) Canonical(m alternating.Model, _ [][]float64, fitted *model.Fitted) alternating.Model {
	t := m.(*decomposition)
	t.orient()
	widest := slices.Index(t.core.Shape, alternating.Rank(t))
	for r, row := range t.unfolded(widest) {
		fitted.Weights = append(fitted.Weights, floats.Norm(row, 2))
		fitted.Order = append(fitted.Order, r)
	}
	for mode, columns := range t.factors {
		if f.Structures[mode].Orthogonal {
			factor.SetAside(columns, func(r int) bool { return t.Live(r, mode) })
		}
	}
	if slices.Max(fitted.Weights) == 0 {
		fitted.Warnings = []string{factor.NothingLeft}
		return t
	}
	for mode := range t.factors {
		fitted.Warnings = append(fitted.Warnings, t.warnings(mode, f.Modes[mode].Name)...)
	}
	return t
}

// warnings says whether some of a mode's columns were removed, or the rest are nearly dependent.
func (t *decomposition) warnings(mode int, name string) []string {
	const illConditioned = 20 // as two columns are whose cosine is 0.995
	var live [][]float64
	for r, u := range t.factors[mode] {
		if t.Live(r, mode) {
			live = append(live, u)
		}
	}
	var warnings []string
	if len(live) < len(t.factors[mode]) {
		warnings = append(warnings, fmt.Sprintf("Mode %s: only %d of its %d columns remain, and the rest mean nothing. "+
			"That rank is enough at these penalties.", name, len(live), len(t.factors[mode])))
	}
	matrix := mat.NewDense(len(live), len(live[0]), slices.Concat(live...))
	if mat.Cond(matrix, 2) > illConditioned {
		warnings = append(warnings, fmt.Sprintf("Mode %s: its columns are nearly dependent, "+
			"so they and the core mean little alone. Lower its rank, or set orthogonal: true for it.", name))
	}
	return warnings
}

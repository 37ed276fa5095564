package tucker

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
)

// form implements alternating.Form.
type form struct{ *factor.Base }

func (f form) Decode(arrays model.Arrays) (alternating.Model, error) {
	t, err := decode(arrays, f.Shape())
	if err != nil {
		return nil, err
	}
	t.nonnegative = f.NonnegativeCore
	return t, nil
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
	if slices.Max(fitted.Weights) == 0 {
		fitted.Warnings = []string{factor.NothingLeft}
		return t
	}
	fitted.Warnings = slices.Concat(f.removedColumns(t), f.dependentColumns(t), f.negativeCore(t))
	return t
}

package tucker

import (
	"slices"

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

func (f form) Canonical(m alternating.Model, _ [][]float64, fitted *model.Fitted) alternating.Model {
	t := m.(*decomposition)
	t.orient()
	fitted.Weights = t.ComponentWeights()
	for r := range fitted.Weights {
		fitted.Order = append(fitted.Order, r)
	}
	if slices.Max(fitted.Weights) == 0 {
		fitted.Warnings = []string{factor.NothingLeft}
		return t
	}
	fitted.Warnings = slices.Concat(f.removedColumns(t), f.dependentColumns(t), f.negativeCore(t))
	return t
}

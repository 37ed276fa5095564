package cp

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// Fibres implements model.Reconstruction.
func (Family) Fibres(arrays model.Arrays, shape []int, along int) (model.FibreWeights, error) {
	m, err := arrays.Components(shape)
	if err != nil {
		return nil, err
	}
	return func(indices []int) []float64 {
		weights := slices.Clone(m.Weights)
		for mode, factors := range m.Factors {
			if mode == along {
				continue
			}
			for r, factor := range factors {
				weights[r] *= factor[indices[mode]]
			}
		}
		return weights
	}, nil
}

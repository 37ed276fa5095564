package tucker

import "github.com/ptd/ptd/internal/model"

// Fibres implements model.Reconstruction. It multiplies the core by one row of each other mode's columns.
func (Family) Fibres(arrays model.Arrays, shape []int, along int) (model.FibreWeights, error) {
	t, err := decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	var rows [][]float64
	for m := range shape {
		rows = append(rows, arrays[model.FactorArray(m)].Values)
	}
	return func(indices []int) []float64 {
		if len(t.core.Values) == 0 {
			return nil
		}
		product := t.core
		for m, rank := range t.core.Shape {
			if m != along {
				product = model.Multiply(nil, product, m, model.General(1, rank, rows[m][indices[m]*rank:]))
			}
		}
		return product.Values
	}, nil
}

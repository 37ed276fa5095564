package coupled

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Respond implements model.Regression.
func (Family) Respond(arrays model.Arrays, shape []int, covariates *tensor.Dense) ([]float64, error) {
	c, err := decode(arrays, shape)
	last := len(shape) - 1
	switch {
	case err != nil:
		return nil, err
	case c.Rank() == 0:
		return nil, errors.New("the run found no structure, so it cannot predict the response")
	case covariates == nil:
		ones := slices.Repeat([][]float64{{1}}, c.Rank()) // a last mode of one slice
		response := solver.Model{Weights: c.response, Factors: append(slices.Clone(c.Model.Factors[:last]), ones)}
		t, err := response.Tensor()
		if err != nil {
			return nil, err
		}
		return t.Values, nil
	}
	return c.respond(covariates.Values, shape[last], shape[last]), nil
}

// respond predicts from each fibre's first values, which are the covariates. With none observed it gives a gap.
func (c *coupling) respond(fibres []float64, length, covariates int) (response []float64) {
	var coefficients []float64
	var before []bool
	missing := make([]bool, covariates)
	for fibre := range slices.Chunk(fibres, length) {
		for j := range missing {
			missing[j] = math.IsNaN(fibre[j])
		}
		if !slices.Equal(missing, before) {
			coefficients = c.coefficients(missing)
			before = slices.Clone(missing)
		}
		y := math.NaN()
		if slices.Contains(missing, false) {
			y = 0
		}
		for j, beta := range coefficients {
			if !missing[j] {
				y += beta * fibre[j]
			}
		}
		response = append(response, y)
	}
	return response
}

// predictionError is the sum of squares that the covariates leave of the stacked tensor's response.
func (c *coupling) predictionError(stacked []float64, width int) (sum float64) {
	for fibre, predicted := range c.respond(stacked, width+1, width) {
		if math.IsNaN(predicted) {
			predicted = 0
		}
		miss := stacked[fibre*(width+1)+width] - predicted
		if !math.IsNaN(miss) {
			sum += miss * miss
		}
	}
	return sum
}

// coefficients returns β such that βᵀx = Σ d·s, with s the least-squares scores in x ≈ Σ g·s·a over the covariates
// that are not missing. At rank 1 with none missing, that is (d/g)·a.
func (c *coupling) coefficients(missing []bool) []float64 {
	loadings := mat.NewDense(c.Rank(), len(missing), nil)
	beta := mat.NewVecDense(len(missing), nil)
	for r, a := range c.Model.Factors[len(c.Model.Factors)-1] {
		for j, v := range a {
			if !missing[j] {
				loadings.Set(r, j, c.Weights[r]*v)
			}
		}
	}
	var svd mat.SVD
	if svd.Factorize(loadings, mat.SVDThin) && svd.Values(nil)[0] > 0 {
		svd.SolveVecTo(beta, mat.NewVecDense(c.Rank(), c.response), svd.Rank(1e-10))
	}
	return beta.RawVector().Data
}

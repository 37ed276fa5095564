package simulate

import (
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// The paper has no simulations of its appendix's models, so these are ptd's own.

// Tucker returns a noisy and a true tensor of the ranks 2×3×3. Its core is random, and its last two modes are smooth.
func (d Design) Tucker() (observed, truth *tensor.Dense, err error) {
	if err := d.check(); err != nil {
		return nil, nil, err
	}
	rng := rand.New(rand.NewPCG(d.Seed, Structures+2))
	product := array.Array{Shape: []int{2, 3, 3}}
	for range 2 * 3 * 3 {
		product.Values = append(product.Values, rng.NormFloat64()/4)
	}
	for m, curves := range [][]curve{
		{steps(1, 1, -1, 0, 0), steps(0, 1, 1, 1, -1)},
		{cosine(1, 0.65), cosine(4, 0), cosine(7, 0)},
		{cosine(2, 0.3), cosine(3, 0), cosine(6, 0)},
	} {
		columns := mat.NewDense(d.Shape[m], len(curves), nil)
		for r, curve := range curves {
			columns.SetCol(r, curve(d.Shape[m], rng))
		}
		product = model.Multiply(nil, product, m, columns.RawMatrix())
	}
	truth = &tensor.Dense{Modes: tensor.Unlabelled(d.Shape), Values: product.Values}
	return d.observe(truth, 0), truth, nil
}

// Coupled returns noisy covariates p∘q∘a, the noisy response p∘q/2, and the true response.
// The factor p is piecewise constant, q is smooth, and half of a is zero.
func (d Design) Coupled() (covariates, response, truth *tensor.Dense, err error) {
	if err := d.check(); err != nil {
		return nil, nil, nil, err
	}
	factors := [][][]float64{
		{steps(0, 1, 1, 0, -1)(d.Shape[0], nil)},
		{cosine(5, 0)(d.Shape[1], nil)},
		{steps(1, 0, -0.5, 0)(d.Shape[2], nil)},
	}
	covariates, err = (&solver.Model{Weights: []float64{1}, Factors: factors}).Tensor()
	truth, truthErr := (&solver.Model{Weights: []float64{0.5}, Factors: factors[:2]}).Tensor()
	err = errors.Join(err, truthErr)
	if err != nil {
		return nil, nil, nil, err
	}
	return d.observe(covariates, 0), d.observe(truth, Structures+2), truth, nil
}

// Covariance returns normal samples along the first mode, and the other two modes' true precisions, up to
// the scale Sigma. In those, only neighbouring slices are linked, with a partial correlation of 0.4.
func (d Design) Covariance() (samples *tensor.Dense, precisions []*mat.SymDense, err error) {
	if err := d.check(); err != nil {
		return nil, nil, err
	}
	const squaresHeld = 8 // matrices of a mode's size, while its precision is factorized and inverted
	longest := max(d.Shape[1], d.Shape[2])
	if _, err := array.CheckSize([]int{longest, longest, squaresHeld}); err != nil || d.Gaps > 0 {
		return nil, nil, errors.New("samples of a covariance need modes of a few thousand slices at most, and no gaps")
	}
	samples, err = tensor.New(d.Shape, nil)
	if err != nil {
		return nil, nil, err
	}
	drawn := array.Array{Shape: d.Shape, Values: d.observe(samples, 0).Values}
	for m := 1; m < len(d.Shape); m++ {
		precision := mat.NewSymDense(d.Shape[m], nil)
		for i := range d.Shape[m] {
			precision.SetSym(i, i, 1)
			if i > 0 {
				precision.SetSym(i-1, i, -0.4)
			}
		}
		var cholesky mat.Cholesky
		var root mat.Dense
		cholesky.Factorize(precision) // it is diagonally dominant
		if err := root.Inverse(cholesky.RawU()); err != nil {
			return nil, nil, err
		}
		drawn = model.Multiply(nil, drawn, m, root.RawMatrix())
		precisions = append(precisions, precision)
	}
	samples.Values = drawn.Values
	return samples, precisions, nil
}

package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// flipCase is noisy data of rank 2, its fit, and the signs of some replicates.
type flipCase struct {
	data  *tensor.Dense
	fit   *solver.Model
	signs []solver.Product
}

func newFlipCase(t *testing.T, rng *rand.Rand, shape []int, gaps float64) flipCase {
	t.Helper()
	product := func(entry func() float64) (p solver.Product) {
		for _, size := range shape {
			u := make([]float64, size)
			for i := range u {
				u[i] = entry()
			}
			p = append(p, u)
		}
		return p
	}
	c := flipCase{fit: &solver.Model{Weights: []float64{3, 2}, Factors: make([][][]float64, len(shape))}}
	for range c.fit.Weights {
		for m, u := range product(rng.NormFloat64) {
			c.fit.Factors[m] = append(c.fit.Factors[m], u)
		}
	}
	c.data = valuesOf(t, c.fit)
	for cell := range c.data.Values {
		c.data.Values[cell] += rng.NormFloat64()
		if rng.Float64() < gaps {
			c.data.Values[cell] = math.NaN()
		}
	}
	for range 11 {
		c.signs = append(c.signs, product(func() float64 { return float64(2*rng.IntN(2) - 1) }))
	}
	return c
}

func valuesOf(t *testing.T, m *solver.Model) *tensor.Dense {
	t.Helper()
	values, err := m.Tensor()
	if err != nil {
		t.Fatalf("want the model's values, got: %v", err)
	}
	return values
}

// writtenOut returns a replicate, cell by cell.
func (c flipCase) writtenOut(t *testing.T, replicate int) *tensor.Dense {
	t.Helper()
	flips := &solver.Model{Weights: []float64{1}}
	for _, u := range c.signs[replicate] {
		flips.Factors = append(flips.Factors, [][]float64{u})
	}
	values := valuesOf(t, c.fit)
	for cell, sign := range valuesOf(t, flips).Values {
		values.Values[cell] += sign * (c.data.Values[cell] - values.Values[cell])
	}
	return values
}

func (c flipCase) products() (products []solver.Product) {
	for r, weight := range c.fit.Weights {
		var product solver.Product
		for _, factors := range c.fit.Factors {
			product = append(product, slices.Clone(factors[r]))
		}
		floats.Scale(weight, product[0])
		products = append(products, product)
	}
	return products
}

func TestReplicatesInLockstepFitAsTheyDoWrittenOut(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, shape := range [][]int{{9, 14}, {6, 15, 8}, {4, 5, 9, 3}} {
		for _, gaps := range []float64{0, 0.2} {
			c := newFlipCase(t, rng, shape, gaps)
			terms := make([]solver.Term, len(shape))
			terms[1] = solver.Term{Penalty: penalty.Fused(), Lambda: 0.5}
			candidate := solver.Uniform(2, terms...)
			fit := func(data *solver.Data, count int) (runs []*solver.Run) {
				for range count {
					runs = append(runs, solver.NewRun(c.fit, candidate, 0))
				}
				if err := solver.Advance(t.Context(), data, runs, 500, &solver.Settings{Iteration: solver.Descent}); err != nil {
					t.Fatalf("want the runs advanced, got: %v", err)
				}
				return runs
			}
			data, err := solver.NewData(c.data, nil)
			if err == nil {
				data, err = data.Flipped(c.products(), c.signs)
			}
			if err != nil {
				t.Fatalf("want the replicates, got: %v", err)
			}
			for n, run := range fit(data, len(c.signs)) {
				alone, err := solver.NewData(c.writtenOut(t, n), nil)
				if err != nil {
					t.Fatalf("want replicate %d written out, got: %v", n, err)
				}
				got := valuesOf(t, run.Result().Model).Values
				want := valuesOf(t, fit(alone, 1)[0].Result().Model).Values
				if distance := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(distance < 1e-6) {
					t.Errorf("%v with %g gaps, replicate %d: the fits are %g apart, want none", shape, gaps, n, distance)
				}
			}
		}
	}
}

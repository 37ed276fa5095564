// Package simulate makes the test tensors of Madrid-Padilla and Scott,
// "Tensor decomposition with generalized lasso penalties".
package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// PaperShape is the size of the paper's tensors.
func PaperShape() []int { return []int{10, 1000, 400} }

// Structures is how many structures the paper has.
const Structures = 5

// curve is a factor of any length. The paper's steps keep their place as shares of it.
type curve func(size int, rng *rand.Rand) []float64

// steps is flat at each of levels in turn, for equal lengths.
func steps(levels ...float64) curve {
	return func(size int, _ *rand.Rand) []float64 {
		u := make([]float64, size)
		for i := range u {
			u[i] = levels[i*len(levels)/size]
		}
		return u
	}
}

// function evaluates f at evenly spaced points of [0,1], ends included.
func function(f func(t float64) float64) curve {
	return func(size int, _ *rand.Rand) []float64 {
		u := make([]float64, size)
		for i := range u {
			u[i] = f(float64(i) / float64(max(1, size-1)))
		}
		return u
	}
}

func cosine(halfTurns, offset float64) curve {
	return function(func(t float64) float64 { return math.Cos(halfTurns*math.Pi*t) + offset })
}

// sparse is standard normal at a random share of its entries, and zero elsewhere.
func sparse(share float64) curve {
	return func(size int, rng *rand.Rand) []float64 {
		u := make([]float64, size)
		for _, i := range rng.Perm(size)[:max(1, int(math.Round(share*float64(size))))] {
			u[i] = rng.NormFloat64()
		}
		return u
	}
}

var structures = [Structures][3]curve{
	{steps(1, 1, 1, -1, -1, -1, 0, 0, 0, 0), steps(0, 1, 1, 1, 1, 0, 0, 0, 0, 0), steps(-1, 0, 1, 1)},
	{steps(0, 0, 0, -1, -1, -1, 0, 0, 0, 0), cosine(12, 0), cosine(9, 0)},
	{
		steps(0, 0, 0, 0, -1, -1, 1, 1, 1, 1),
		function(func(t float64) float64 { return (t-0.7)*(t-0.7) + t*t }),
		function(func(t float64) float64 {
			if t < 0.5 {
				return t * (0.05 - t)
			}
			return t * t
		}),
	},
	{steps(0, 1), cosine(1, 0.65), steps(0, 0, 1, 0, 0, 0, 1, 0)},
	{steps(-1, -1, 0, 0, 1, 1, 1, -1, -1, -1), sparse(0.2), sparse(0.075)},
}

// Design describes a simulated tensor.
type Design struct {
	// Structures, numbered from 1, are summed. None gives pure noise.
	Structures []int
	// Shape has three modes.
	Shape []int
	// Sigma is the standard deviation of the Gaussian noise.
	Sigma float64
	// Gaps is the share of cells that are missing, at random.
	Gaps float64
	Seed uint64
}

// Generate returns the noisy tensor and the true one.
func (d Design) Generate() (observed, truth *tensor.Dense, err error) {
	if err := d.check(); err != nil {
		return nil, nil, err
	}
	truth, err = d.truth()
	if err != nil {
		return nil, nil, err
	}
	return d.observe(truth, 0), truth, nil
}

func (d Design) check() error {
	switch {
	case len(d.Shape) != 3:
		return fmt.Errorf("the structures have 3 modes, but the shape has %d", len(d.Shape))
	case !(d.Sigma >= 0 && d.Sigma <= solver.MaxMagnitude):
		return fmt.Errorf("sigma must be from 0 to %g, not %g", solver.MaxMagnitude, d.Sigma)
	case !(d.Gaps >= 0 && d.Gaps < 1):
		return fmt.Errorf("the share of gaps must be at least 0 and below 1, not %g", d.Gaps)
	}
	_, err := tensor.Cells(d.Shape)
	return err
}

// observe adds noise and gaps, from random streams numbered from the given one.
func (d Design) observe(truth *tensor.Dense, stream uint64) *tensor.Dense {
	observed := &tensor.Dense{Modes: truth.Modes, Values: slices.Clone(truth.Values)}
	noise := rand.New(rand.NewPCG(d.Seed, stream))
	gaps := rand.New(rand.NewPCG(d.Seed, stream+Structures+1))
	for cell := range observed.Values {
		observed.Values[cell] += d.Sigma * noise.NormFloat64()
		if d.Gaps > 0 && gaps.Float64() < d.Gaps {
			observed.Values[cell] = math.NaN()
		}
	}
	return observed
}

func (d Design) truth() (*tensor.Dense, error) {
	if len(d.Structures) == 0 {
		return tensor.New(d.Shape, nil)
	}
	model, err := d.Components()
	if err != nil {
		return nil, err
	}
	return model.Tensor()
}

// Components returns the structures as a model, whose factors are not of unit length.
func (d Design) Components() (*solver.Model, error) {
	model := &solver.Model{Factors: make([][][]float64, len(d.Shape))}
	for _, number := range d.Structures {
		if number < 1 || number > Structures {
			return nil, fmt.Errorf("there is no structure %d; choose from 1 to %d", number, Structures)
		}
		rng := rand.New(rand.NewPCG(d.Seed, uint64(number)))
		model.Weights = append(model.Weights, 1)
		for m, size := range d.Shape {
			model.Factors[m] = append(model.Factors[m], structures[number-1][m](size, rng))
		}
	}
	return model, nil
}

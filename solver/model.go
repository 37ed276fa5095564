package solver

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/solver/tensor"
)

// Model is a sum of weighted outer products.
type Model struct {
	// Weights holds each component's d ≥ 0. A component that the penalties removed has 0.
	Weights []float64
	// Factors[m][r] is the unit-norm factor of component r in mode m.
	Factors [][][]float64
}

func newModel(shape []int, rank int) *Model {
	model := &Model{Weights: make([]float64, rank), Factors: make([][][]float64, len(shape))}
	for m, size := range shape {
		model.Factors[m] = newVectors(rank, size)
	}
	return model
}

func newVectors(count, size int) [][]float64 { return newTable[float64](count, size) }

// Rank is the number of components.
func (m *Model) Rank() int { return len(m.Weights) }

// Shape is the size of each mode, or nil if the model has no components.
func (m *Model) Shape() (shape []int) {
	for _, factors := range m.Factors {
		if len(factors) > 0 {
			shape = append(shape, len(factors[0]))
		}
	}
	return shape
}

// Validate reports a model whose parts do not agree in size, or are not finite.
func (m *Model) Validate() error {
	if m == nil || m.Rank() == 0 || len(m.Factors) < 2 {
		return errors.New("solver: a model needs a component and two modes")
	}
	for mode, factors := range m.Factors {
		if len(factors) != m.Rank() {
			return fmt.Errorf("solver: mode %d has %d factors for %d weights", mode+1, len(factors), m.Rank())
		}
		for r, u := range factors {
			if len(u) != len(factors[0]) || len(u) == 0 {
				return fmt.Errorf("solver: the factors of mode %d are empty or differ in length", mode+1)
			}
			if !isFinite(kernel.Dot(u, u)) || !isFinite(m.Weights[r]) {
				return fmt.Errorf("solver: component %d is not finite", r+1)
			}
		}
	}
	return nil
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// At returns the model's value at one index for each mode, counted from 0.
func (m *Model) At(index ...int) float64 {
	sum := 0.0
	for r, term := range m.Weights {
		for mode, factors := range m.Factors {
			term *= factors[r][index[mode]]
		}
		sum += term
	}
	return sum
}

// Tensor returns the model's value at every cell.
func (m *Model) Tensor() (*tensor.Dense, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	t, err := tensor.New(m.Shape(), nil)
	if err != nil {
		return nil, err
	}
	for r, weight := range m.Weights {
		m.addComponent(t.Values, r, 0, weight)
	}
	return t, nil
}

func (m *Model) addComponent(values []float64, r, mode int, scale float64) {
	u := m.Factors[mode][r]
	if mode == len(m.Factors)-1 {
		floats.AddScaled(values, scale, u)
		return
	}
	slab := len(values) / len(u)
	for i, v := range u {
		m.addComponent(values[i*slab:][:slab], r, mode+1, scale*v)
	}
}

// clone returns a copy, or nil for nil.
func (m *Model) clone() *Model {
	if m == nil {
		return nil
	}
	c := newModel(m.Shape(), m.Rank())
	c.copyFrom(m)
	return c
}

func (m *Model) copyFrom(other *Model) {
	copy(m.Weights, other.Weights)
	for mode, factors := range other.Factors {
		for r, u := range factors {
			copy(m.Factors[mode][r], u)
		}
	}
}

// normalizeFactors moves each factor's norm into its component's weight.
func (m *Model) normalizeFactors() {
	for _, factors := range m.Factors {
		for r, u := range factors {
			m.Weights[r] *= normalize(u)
		}
	}
}

// normalize scales u to unit norm, unless it is zero, and returns the norm that it had.
func normalize(u []float64) float64 {
	norm := math.Sqrt(kernel.Dot(u, u))
	if norm > 0 {
		floats.Scale(1/norm, u)
	}
	return norm
}

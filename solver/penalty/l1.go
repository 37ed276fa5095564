package penalty

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// L1 returns the lasso penalty Σ|zᵢ|, which makes z sparse. Its proximal map
// shrinks each xᵢ towards zero by λ/wᵢ.
func L1() Penalty { return l1{} }

type l1 struct{}

func (l1) String() string           { return "l1" }
func (l1) Norm(z []float64) float64 { return floats.Norm(z, 1) }
func (l1) fits(int) error           { return nil }

func (l1) prox(_ *Workspace, z, x, w []float64, lambda float64, _ *Warm) error {
	for i := range z {
		z[i] = 0
		if w[i]*math.Abs(x[i]) > lambda {
			z[i] = x[i] - math.Copysign(lambda/w[i], x[i])
		}
	}
	return nil
}

func (l1) lambdaMax(_ *Workspace, x, w []float64) (float64, error) {
	largest := 0.0
	for i := range x {
		if w[i] > 0 {
			largest = max(largest, w[i]*math.Abs(x[i]))
		}
	}
	return largest, nil
}

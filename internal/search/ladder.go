package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/model"
)

// subdivisions is how many steps a fine ladder makes of one.
const subdivisions = 3

func (m Mode) ladder(p, rungs int, sigma, lambdaMax float64) []float64 {
	gain := cmp.Or(m.Gains[m.Penalties[p]], 1)
	return ladder(m.Penalties[p], rungs, m.Size, sigma/gain, lambdaMax)
}

// ladder returns 0 and then rungs−1 rising λ. They are geometric: from 0.25σ to 6σ
// for l1, and for degree k from 0.3σ to min(λ_max, 2σ·n^(k+½)/4^k), with λ_max last.
// The upper ends are about the λ that removes pure noise. A graph counts as degree 0,
// and a matrix's ladder runs all the way to λ_max.
func ladder(penalty string, rungs, size int, sigma, lambdaMax float64) []float64 {
	lambdas := []float64{0}
	if sigma == 0 || lambdaMax == 0 {
		return lambdas
	}
	if penalty == model.L1 {
		return append(lambdas, geometric(rungs-1, 0.25*sigma, 6*sigma)...)
	}
	k := float64(max(0, model.Degree(penalty)))
	removesNoise := 2 * sigma * math.Pow(float64(size), k+0.5) / math.Pow(4, k)
	if 1.01*removesNoise < lambdaMax && penalty != model.Matrix {
		lambdas = append(lambdas, geometric(rungs-2, 0.3*sigma, removesNoise)...)
		return append(lambdas, roundLambda(lambdaMax))
	}
	// A factor that is nearly flat already has λ_max near 0.3σ, or under it.
	return append(lambdas, geometric(rungs-1, min(0.3*sigma, lambdaMax/10), lambdaMax)...)
}

// geometric returns so many λ from low to high. A single one lies halfway.
func geometric(count int, low, high float64) []float64 {
	var lambdas []float64
	for i := range count {
		share := 0.5
		if count > 1 {
			share = float64(i) / float64(count-1)
		}
		lambdas = append(lambdas, roundLambda(low*math.Pow(high/low, share)))
	}
	return lambdas
}

// subdivided puts more rungs between the positive ones of a ladder.
func subdivided(ladder []float64) []float64 {
	finer := slices.Clone(ladder[:min(2, len(ladder))])
	for rung := 2; rung < len(ladder); rung++ {
		finer = append(finer, geometric(subdivisions+1, ladder[rung-1], ladder[rung])[1:]...)
	}
	return finer
}

// bestRung is the λ of a ladder that did best.
type bestRung struct {
	lambda          float64
	lowest, highest bool // of the positive ones
}

// around returns a fine ladder that reaches a step of the coarse one either side of
// the best λ so far, and further if that was at an end of those tried.
func (best bestRung) around(coarse []float64, lambdaMax float64) []float64 {
	step := 3.0 // where the coarse ladder is too short to have one
	if len(coarse) > 3 {
		step = max(1.3, coarse[2]/coarse[1])
	}
	ceiling := max(best.lambda, 2*lambdaMax) // a fold's λ_max differs from that of all the data
	ladder := []float64{0, best.lambda}
	add := func(steps float64) {
		ladder = append(ladder, roundLambda(min(best.lambda*math.Pow(step, steps), ceiling)))
	}
	for i := 1.0; i <= subdivisions; i++ {
		add(i / subdivisions)
		add(-i / subdivisions)
		if best.lowest {
			add(-1 - i)
		}
		if best.highest {
			add(1 + i)
		}
	}
	return ladder
}

// roundLambda keeps six digits, so that λ can be typed back in, and rounding on another CPU seldom changes it.
func roundLambda(lambda float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(lambda, 'g', 6, 64), 64)
	return rounded
}

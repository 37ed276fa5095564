package search

import (
	"math"
	"strconv"

	"github.com/ptd/ptd/internal/model"
)

// inert reports whether a penalty can do nothing on this mode, whatever its λ.
func (m Mode) inert(penalty string) bool {
	return penalty == model.None || m.Observed <= model.Degree(penalty)+1
}

// options counts the choices, before the scales are known. An exact fit leaves fewer.
func (m Mode) options(rungs int) (count int) {
	for _, penalty := range m.Penalties {
		switch {
		case penalty != model.None && m.Lambdas != nil:
			count += len(m.Lambdas)
		case m.inert(penalty):
			count++
		default:
			count += rungs
		}
	}
	return count
}

// choices lists each penalty with each of its λ, rising. lambdaMax has an entry for each penalty.
func (m Mode) choices(rungs int, scales *model.Scales, lambdaMax []float64) (choices []model.Choice) {
	for p, penalty := range m.Penalties {
		lambdas := []float64{0}
		if penalty != model.None && m.Lambdas != nil {
			lambdas = m.Lambdas
		} else if !m.inert(penalty) {
			lambdas = ladder(penalty, rungs, m.Size, scales.Sigma, lambdaMax[p])
		}
		for _, lambda := range lambdas {
			choices = append(choices, model.Choice{Penalty: penalty, Lambda: lambda})
		}
	}
	return choices
}

// ladder returns 0 and then rungs−1 rising λ. They are geometric: from 0.25σ to 6σ
// for l1, and for degree k from 0.3σ to min(λ_max, 2σ·n^(k+½)/4^k), with λ_max last.
func ladder(penalty string, rungs, size int, sigma, lambdaMax float64) []float64 {
	lambdas := []float64{0}
	if sigma == 0 || lambdaMax == 0 {
		return lambdas
	}
	if penalty == model.L1 {
		return appendGeometric(lambdas, rungs-1, 0.25*sigma, 6*sigma)
	}
	k := float64(max(0, model.Degree(penalty)))
	top := 2 * sigma * math.Pow(float64(size), k+0.5) / math.Pow(4, k)
	if top*1.01 < lambdaMax {
		lambdas = appendGeometric(lambdas, rungs-2, 0.3*sigma, top)
		return append(lambdas, tidy(lambdaMax))
	}
	// A factor that is nearly flat already has λ_max near 0.3σ, or under it.
	return appendGeometric(lambdas, rungs-1, min(0.3*sigma, lambdaMax/10), lambdaMax)
}

func appendGeometric(lambdas []float64, count int, low, high float64) []float64 {
	for i := range count {
		share := 0.5
		if count > 1 {
			share = float64(i) / float64(count-1)
		}
		lambdas = append(lambdas, tidy(low*math.Pow(high/low, share)))
	}
	return lambdas
}

// tidy rounds to six digits, so that λ can be typed back in, and rounding on another CPU seldom changes it.
func tidy(lambda float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(lambda, 'g', 6, 64), 64)
	return rounded
}

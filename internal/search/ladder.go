package search

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/model"
)

// Spans is what the ladders of one rank should cover.
type Spans struct {
	model.Scales
	// Bounds has the automatic ladders of bounds, for each component, mode and penalty.
	Bounds [][][][]float64 `json:"bounds,omitempty"`
}

// subdivisions is how many steps the searches that choose for each factor make of one.
const subdivisions = 3

// measureSpans takes an automatic ladder of bounds from that of λ, by the roughness that each λ leaves.
func (c *Config) measureSpans(ctx context.Context, fitter model.Fitter, start model.State) (*Spans, error) {
	scales, err := fitter.Scales(ctx, start)
	if err != nil {
		return nil, err
	}
	s := &Spans{Scales: *scales}
	if !slices.ContainsFunc(c.Modes, func(m Mode) bool { return m.Bounded && m.Strengths == nil }) {
		return s, nil
	}
	options := make(model.Options, len(s.LambdaMax))
	for r := range options {
		options[r] = make([][]model.Choice, len(c.Modes))
		for m, mode := range c.Modes {
			for p := 0; mode.Bounded && p < len(mode.Penalties); p++ {
				lambdas := mode.ladder(p, c.Rungs, s.sigma(m), 0.9*s.LambdaMax[r][m][p]) // at λ_max the bound would be 0
				if c.Strategy != Grid {
					lambdas = subdivided(lambdas)
				}
				for _, lambda := range lambdas {
					options[r][m] = append(options[r][m], model.Choice{Penalty: mode.Penalties[p], Lambda: lambda})
				}
			}
		}
	}
	bounds, err := fitter.Bounds(ctx, start, options)
	for r := range bounds {
		s.Bounds = append(s.Bounds, make([][][]float64, len(c.Modes)))
		for m, mode := range c.Modes {
			s.Bounds[r][m] = make([][]float64, len(mode.Penalties))
			for i, choice := range options[r][m] {
				p := slices.Index(mode.Penalties, choice.Penalty)
				s.Bounds[r][m][p] = append(s.Bounds[r][m][p], tidy(bounds[r][m][i]))
			}
		}
	}
	return s, err
}

func (s *Spans) sigma(m int) float64 {
	if s.Sigmas != nil {
		return s.Sigmas[m]
	}
	return s.Sigma
}

// own returns the automatic ladder of one component.
func (s *Spans) own(c *Config, r, m, p int) []float64 {
	if c.Modes[m].Bounded {
		return s.Bounds[r][m][p]
	}
	return c.Modes[m].ladder(p, c.Rungs, s.sigma(m), s.LambdaMax[r][m][p])
}

// shared returns an automatic ladder for all components at once. It reaches as far as any of them needs.
func (s *Spans) shared(c *Config, m, p int) (ladder []float64) {
	if !c.Modes[m].Bounded {
		return c.Modes[m].ladder(p, c.Rungs, s.sigma(m), s.top(m, p))
	}
	for _, component := range s.Bounds {
		for rung, bound := range component[m][p] {
			if rung == len(ladder) {
				ladder = append(ladder, 0)
			}
			ladder[rung] = max(ladder[rung], bound)
		}
	}
	return ladder
}

func (s *Spans) top(m, p int) (lambdaMax float64) {
	for _, component := range s.LambdaMax {
		lambdaMax = max(lambdaMax, component[m][p])
	}
	return lambdaMax
}

// inert reports whether a penalty can do nothing on this mode, whatever its λ.
func (m Mode) inert(penalty string) bool {
	degree := model.Degree(penalty)
	if penalty == model.Graph || degree >= 0 && m.Cyclic {
		degree = 0
	}
	return penalty == model.None || m.Observed <= degree+1
}

// options counts the choices, before the scales are known. An exact fit leaves fewer.
func (m Mode) options(rungs int) int {
	return len(m.choices(func(int) []float64 {
		ladder := make([]float64, rungs)
		for rung := range ladder {
			if ladder[rung] = float64(rung); m.Bounded {
				ladder[rung]++
			}
		}
		return ladder
	}))
}

// choices lists each penalty with its strengths, weakest first. Automatic gives the ladder of the penalty with an index.
// Where the penalties were not named, only the first has λ = 0, at which they are all alike.
func (m Mode) choices(automatic func(p int) []float64) (choices []model.Choice) {
	for p, penalty := range m.Penalties {
		strengths := []float64{0}
		if penalty != model.None && m.Strengths != nil {
			strengths = m.Strengths
		} else if !m.inert(penalty) {
			strengths = automatic(p)
		}
		strengths = slices.Compact(slices.Sorted(slices.Values(strengths)))
		if m.Bounded && strengths[len(strengths)-1] > 0 {
			for _, bound := range slices.Backward(strengths) {
				if bound > 0 {
					choices = append(choices, model.Choice{Penalty: penalty, Bound: bound})
				}
			}
			continue
		}
		for _, lambda := range strengths {
			if lambda > 0 || p == 0 || !m.Auto {
				choices = append(choices, model.Choice{Penalty: penalty, Lambda: lambda})
			}
		}
	}
	return choices
}

func (m Mode) ladder(p, rungs int, sigma, lambdaMax float64) []float64 {
	return ladder(m.Penalties[p], rungs, m.Size, sigma/cmp.Or(m.Gains[m.Penalties[p]], 1), lambdaMax)
}

// ladder returns 0 and then rungs−1 rising λ. They are geometric: from 0.25σ to 6σ
// for l1, and for degree k from 0.3σ to min(λ_max, 2σ·n^(k+½)/4^k), with λ_max last.
// A graph counts as degree 0, and a matrix's ladder runs all the way to λ_max.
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
	if top*1.01 < lambdaMax && penalty != model.Matrix {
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

// subdivided puts more rungs between the positive ones of a ladder.
func subdivided(ladder []float64) []float64 {
	finer := slices.Clone(ladder[:min(2, len(ladder))])
	for rung := 2; rung < len(ladder); rung++ {
		finer = appendGeometric(finer[:len(finer)-1], subdivisions+1, ladder[rung-1], ladder[rung])
	}
	return finer
}

// around returns a fine ladder that reaches a step of the coarse one either side of
// the best λ so far, and further if that was at an end of those tried.
func around(best float64, coarse []float64, lowest, highest bool, lambdaMax float64) []float64 {
	step := 3.0
	if len(coarse) > 3 {
		step = max(1.3, coarse[2]/coarse[1])
	}
	ladder := []float64{0, best}
	add := func(steps float64) {
		// A fold's λ_max differs from that of all the data, so ladders may pass it.
		ladder = append(ladder, tidy(min(best*math.Pow(step, steps), max(best, 2*lambdaMax))))
	}
	for i := 1.0; i <= subdivisions; i++ {
		add(i / subdivisions)
		add(-i / subdivisions)
		if lowest {
			add(-1 - i)
		}
		if highest {
			add(1 + i)
		}
	}
	return ladder
}

// tidy rounds to six digits, so that λ can be typed back in, and rounding on another CPU seldom changes it.
func tidy(lambda float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(lambda, 'g', 6, 64), 64)
	return rounded
}

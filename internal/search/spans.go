package search

import (
	"context"
	"slices"

	"github.com/ptd/ptd/internal/model"
)

// Spans is what the ladders of one branch should cover. Its methods take a component r, a mode m, and the
// index p of one of that mode's penalties.
type Spans struct {
	model.Scales
	// Bounds has the automatic ladders of bounds, for each component, mode and penalty.
	Bounds [][][][]float64 `json:"bounds,omitempty"`
}

func (c *Config) measureSpans(ctx context.Context, fitter model.Fitter, start model.State) (*Spans, error) {
	scales, err := fitter.Scales(ctx, start)
	if err != nil {
		return nil, err
	}
	s := &Spans{Scales: *scales}
	if slices.ContainsFunc(c.Modes, Mode.hasAutomaticBounds) { // CheckFitter has refused any other
		err = s.measureBounds(ctx, c, fitter.(model.Bounder), start)
	}
	return s, err
}

// measureBounds takes each ladder of bounds from that of λ, by the roughness that each λ leaves.
func (s *Spans) measureBounds(ctx context.Context, c *Config, bounder model.Bounder, start model.State) error {
	options := model.PerFactor(s.LambdaMax, func(r, m int, _ []float64) []model.Choice {
		return s.lambdasForBounds(c, r, m)
	})
	bounds, err := bounder.Bounds(ctx, start, options)
	s.Bounds = model.PerFactor(bounds, func(r, m int, bounds []float64) [][]float64 {
		ladders := make([][]float64, len(c.Modes[m].Penalties))
		for i, choice := range options[r][m] {
			p := c.Modes[m].penaltyIndex(choice)
			ladders[p] = append(ladders[p], roundLambda(bounds[i]))
		}
		return ladders
	})
	return err
}

func (s *Spans) lambdasForBounds(c *Config, r, m int) []model.Choice {
	const belowTop = 0.9 // at λ_max the bound would be 0
	mode := c.Modes[m]
	if !mode.Bounded {
		return nil
	}
	var choices []model.Choice
	for p, penalty := range mode.Penalties {
		lambdas := mode.ladder(p, c.Rungs, s.unit(m), belowTop*s.LambdaMax[r][m][p])
		if c.ChoosesByFactor() {
			lambdas = subdivided(lambdas)
		}
		for _, lambda := range lambdas {
			choices = append(choices, model.Choice{Penalty: penalty, Lambda: lambda})
		}
	}
	return choices
}

// unit is the natural size of a mode's λ: the noise's standard deviation.
func (s *Spans) unit(m int) float64 {
	if s.Sigmas != nil {
		return s.Sigmas[m]
	}
	return s.Sigma
}

// factorLadder returns the automatic ladder of one factor.
func (s *Spans) factorLadder(c *Config, r, m, p int) []float64 {
	if c.Modes[m].Bounded {
		return s.Bounds[r][m][p]
	}
	return c.Modes[m].ladder(p, c.Rungs, s.unit(m), s.LambdaMax[r][m][p])
}

// modeLadder returns an automatic ladder for all components at once. It reaches as far as any of them needs.
func (s *Spans) modeLadder(c *Config, m, p int) []float64 {
	if !c.Modes[m].Bounded {
		return c.Modes[m].ladder(p, c.Rungs, s.unit(m), s.modeLambdaMax(m, p))
	}
	var ladder []float64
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

// modeLambdaMax is the largest of the components' λ_max.
func (s *Spans) modeLambdaMax(m, p int) float64 {
	largest := 0.0
	for _, component := range s.LambdaMax {
		largest = max(largest, component[m][p])
	}
	return largest
}

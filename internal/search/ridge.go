package search

import (
	"math"
	"slices"
)

// An automatic ridge is a power of ten. It begins at the start's, which is too light to do harm.
const (
	ridgeStep      = 10
	strongestRidge = 0.1
	weakestRidge   = 1e-7
)

// givenRidges has at least one.
func (c *Config) givenRidges() []float64 {
	if c.Ridges == nil {
		return []float64{0}
	}
	return c.Ridges
}

// countRidges is the most that ridgeLadder returns.
func (c *Config) countRidges() int {
	if c.AutoRidge {
		return 3 // the start's, and one on either side
	}
	return len(c.givenRidges())
}

// ridgeLadder returns the ridges to try first, rising.
func (c *Config) ridgeLadder(b *Branch) []float64 {
	if !c.AutoRidge {
		return c.givenRidges()
	}
	ladder := append(c.untriedRidges(b, b.StartRidge, nil), b.StartRidge)
	slices.Sort(ladder)
	return ladder
}

// untriedRidges returns the automatic ridges next to the best, but for those that were tried.
func (c *Config) untriedRidges(b *Branch, best float64, tried []float64) []float64 {
	if !c.AutoRidge || b.StartRidge == 0 {
		return nil
	}
	var ridges []float64
	for _, ridge := range []float64{roundLambda(best / ridgeStep), roundLambda(best * ridgeStep)} {
		if ridge >= weakestRidge && ridge <= strongestRidge && !slices.Contains(tried, ridge) {
			ridges = append(ridges, ridge)
		}
	}
	return ridges
}

// prefers is beats, but for data whose gaps are unlike the held-out cells. The folds cannot show the harm that a
// weak ridge does there, so one under the start's must lower the error by 1% for each step.
func (c *Config) prefers(b *Branch, t, earlier *Trial) bool {
	if earlier == nil || !c.EmptyFibres || b.StartRidge == 0 {
		return t.beats(earlier)
	}
	handicap := func(t *Trial) float64 { return math.Pow(1.01, max(0, math.Log10(b.StartRidge/t.Ridge))) }
	return t.MSE()*handicap(t) < earlier.MSE()*handicap(earlier)*(1-rounding)
}

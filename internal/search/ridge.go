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

// prefers is beats, with each trial's error raised by the handicap of its ridge.
func (c *Config) prefers(b *Branch, t, earlier *Trial) bool {
	if earlier == nil || !c.AutoRidge || b.StartRidge == 0 {
		return t.beats(earlier)
	}
	return t.MSE()*c.handicap(b, t.Ridge) < earlier.MSE()*c.handicap(b, earlier.Ridge)*(1-rounding)
}

// handicap is what an automatic ridge must gain for its steps away from the start's.
//
// On few held-out cells a strong one can win by luck, and then shrinks the whole model. So each step up must
// gain what two standard deviations of luck would. Where the gaps are unlike the held-out cells, those cannot
// show the harm of a weak one, so each step down must gain 1%.
func (c *Config) handicap(b *Branch, ridge float64) float64 {
	const luckyGain = 4 // in the units of clearGain
	steps := math.Log10(ridge / b.StartRidge)
	switch {
	case steps > 0:
		return math.Exp(steps * luckyGain / float64(c.heldOutCells()))
	case c.EmptyFibres:
		return math.Pow(1.01, -steps)
	}
	return 1
}

package search

import "slices"

// An automatic ridge is a power of ten. It begins at the start's, which is too light to do harm.
const (
	ridgeStep      = 10
	strongestRidge = 0.1
	// weakestRidge is followed by none.
	weakestRidge = 1e-7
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
		return 3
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

// untriedRidges returns the automatic ridges next to the best, but for those that were tried. Where the data has
// gaps unlike the held-out cells, the folds cannot show the harm of a weaker one than the start's.
func (c *Config) untriedRidges(b *Branch, best float64, tried []float64) []float64 {
	if !c.AutoRidge || b.StartRidge == 0 {
		return nil
	}
	floor := max(weakestRidge, b.StartRidge/(ridgeStep*ridgeStep))
	if c.EmptyFibres {
		floor = b.StartRidge
	}
	var ridges []float64
	for _, ridge := range []float64{roundLambda(best / ridgeStep), roundLambda(best * ridgeStep)} {
		if ridge >= roundLambda(floor) && ridge <= strongestRidge && !slices.Contains(tried, ridge) {
			ridges = append(ridges, ridge)
		}
	}
	return ridges
}

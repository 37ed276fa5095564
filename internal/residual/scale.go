package residual

import (
	"math"
	"slices"
)

// robustScale is the standard deviation of the normal noise whose sizes have the same 90th percentile as the
// residuals'. A tenth of the cells may so be wild. The usual median would allow half, but tables of counts are often
// more than half zeros, which a model fits almost exactly: by their measure every other cell would be unusual.
func (c *Comparison) robustScale() float64 {
	const (
		share, normalQuantile = 0.9, 1.6448536269514722
		// sampled cells give the percentile to about 0.5%.
		sampled = 1 << 16
		// rounding, relative to the largest value, is the least scale, so that an exact fit has no unusual cell.
		rounding = 1e-12
	)
	observed := 0
	for _, v := range c.data.Stored() {
		if !math.IsNaN(v) {
			observed++
		}
	}
	highestHash := math.MaxUint64 / uint64(1+observed/sampled)
	var sizes []float64
	largest := 0.0
	for at, value := range c.data.Stored() {
		offset := c.data.Offset(at)
		if hash(offset) > highestHash || math.IsNaN(value) {
			continue
		}
		indices := c.indices(offset)
		fitted := c.fitted(c.weightsOf(indices), indices[c.along])
		largest = max(largest, math.Abs(value))
		if value != 0 || fitted != 0 { // a slice of zeros says nothing of the noise
			sizes = append(sizes, math.Abs(value-fitted))
		}
	}
	if sizes == nil {
		return 1
	}
	slices.Sort(sizes)
	percentile := sizes[int(share*float64(len(sizes)-1))]
	return max(percentile/normalQuantile, rounding*largest, 1e-300)
}

// hash spreads offsets evenly, by Fibonacci hashing, so that a sample is the same however the tensor is stored.
func hash(offset int) uint64 { return uint64(offset) * 0x9e3779b97f4a7c15 }

package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Resampling asks for a range of a bootstrap's replicates.
type Resampling struct {
	// Fit is the final model, and Candidate what it was fitted under, in its order.
	Fit       State
	Candidate Candidate

	First, Count int
}

// Spread sums how far some replicates lie from a model.
type Spread struct {
	// Replicates counts those that are summed, and Failed the rest.
	Replicates int `json:"replicates"`
	Failed     int `json:"failed"`
	// Squares sums each factor entry's squared distances, and Nonzero counts its replicates that are not 0.
	// They go by mode, component and slice.
	Squares [][][]float64 `json:"squares"`
	Nonzero [][][]float64 `json:"nonzero"`
	// WeightSquares is Squares for the weights.
	WeightSquares []float64 `json:"weight_squares"`
	// Blocks has, for each mode, how many neighbouring slices shared a sign.
	Blocks []int `json:"blocks"`
}

// NewSpread returns that of no replicates.
func NewSpread(factors [][][]float64, rank int) *Spread {
	zeros := func(_, _ int, u []float64) []float64 { return make([]float64, len(u)) }
	return &Spread{
		Squares:       PerFactor(factors, zeros),
		Nonzero:       PerFactor(factors, zeros),
		WeightSquares: make([]float64, rank),
	}
}

// AddFactor counts one factor of a replicate, under the sign that brings it nearer to the model's.
func (s *Spread) AddFactor(mode, r int, own, replicate []float64) {
	sign := math.Copysign(1, floats.Dot(own, replicate))
	for i, v := range replicate {
		s.Squares[mode][r][i] += Square(sign*v - own[i])
		if v != 0 {
			s.Nonzero[mode][r][i]++
		}
	}
}

// Add counts another's replicates too.
func (s *Spread) Add(other *Spread) {
	s.Replicates += other.Replicates
	s.Failed += other.Failed
	s.Blocks = other.Blocks
	floats.Add(s.WeightSquares, other.WeightSquares)
	for m := range s.Squares {
		for r := range s.Squares[m] {
			floats.Add(s.Squares[m][r], other.Squares[m][r])
			floats.Add(s.Nonzero[m][r], other.Nonzero[m][r])
		}
	}
}

// Bands returns each number ± z times its replicates' root mean square distance from it, for the normal z of a
// level. Unlike their percentiles, that counts the bias of a penalty. It is cut to the values that the number can take.
func (s *Spread) Bands(factors [][][]float64, weights []float64, nonnegative []bool, level float64) *Bands {
	z := distuv.UnitNormal.Quantile((1 + level) / 2)
	count := float64(s.Replicates)
	edge := func(values, squares []float64, side, least, most float64) []float64 {
		edges := make([]float64, len(values))
		for i, v := range values {
			edges[i] = v + side*z*math.Sqrt(squares[i]/count)
			edges[i] = min(max(edges[i], min(least, v)), max(most, v))
		}
		return edges
	}
	factorEdges := func(side float64) [][][]float64 {
		return PerFactor(factors, func(m, r int, u []float64) []float64 {
			least := -1.0 // a factor has unit length
			if nonnegative[m] {
				least = 0
			}
			return edge(u, s.Squares[m][r], side, least, 1)
		})
	}
	return &Bands{
		Lower: factorEdges(-1),
		Upper: factorEdges(1),
		Nonzero: PerFactor(s.Nonzero, func(_, _ int, counts []float64) (shares []float64) {
			for _, nonzero := range counts {
				shares = append(shares, nonzero/count)
			}
			return shares
		}),
		WeightsLower: edge(weights, s.WeightSquares, -1, 0, math.Inf(1)),
		WeightsUpper: edge(weights, s.WeightSquares, 1, 0, math.Inf(1)),
	}
}

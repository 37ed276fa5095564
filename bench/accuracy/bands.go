package main

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// coverage is the percentage of the true factors' entries that lie in the 90% bands of 200 replicates, when
// the noise of neighbours along a mode, counted from 1, has a correlation.
func coverage(mode int, correlation float64) method {
	return func(ctx context.Context, s *sample) (float64, error) {
		run, err := s.tuneAtRank(ctx, s.withCorrelatedNoise(mode-1, correlation), "bootstrap: 200")
		if err != nil {
			return 0, err
		}
		truth, err := s.design.Components()
		if err != nil {
			return 0, err
		}
		for _, u := range slices.Concat(truth.Factors...) {
			floats.Scale(1/floats.Norm(u, 2), u)
		}
		estimate := &solver.Model{Weights: run.Weights, Factors: run.Display.Columns}
		truth = model.Reordered(truth, model.Match(estimate, truth))
		bands, err := run.Arrays.Bands(run.Shape)
		if err != nil {
			return 0, err
		}
		var covered, entries float64
		for m, factors := range truth.Factors {
			for r, u := range factors {
				sign := math.Copysign(1, floats.Dot(u, estimate.Factors[m][r]))
				for i, v := range u {
					entries++
					if bands.Lower[m][r][i] <= sign*v && sign*v <= bands.Upper[m][r][i] {
						covered++
					}
				}
			}
		}
		return 100 * covered / entries, nil
	}
}

// withCorrelatedNoise passes the sample's noise through an autoregression along a mode, which keeps its variance.
func (s *sample) withCorrelatedNoise(mode int, correlation float64) array.Array {
	shape := s.observed.Shape()
	stride := model.Entries(shape[mode+1:])
	values := floats.SubTo(make([]float64, len(s.truth)), s.observed.Values, s.truth)
	for cell, noise := range values {
		if cell/stride%shape[mode] > 0 {
			values[cell] = correlation*values[cell-stride] + math.Sqrt(1-correlation*correlation)*noise
		}
	}
	floats.Add(values, s.truth)
	return array.Array{Shape: shape, Values: values}
}

//go:build linux

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// costs are those of impute alone, after a plain fit.
func (b *benchmark) costs() table {
	t := table{name: "costs", header: "| Data | Cells | CPU s | Peak MB |"}
	describe := func(filled imputation, err error) ([]string, error) {
		return []string{
			fmt.Sprint(len(filled.values.Values)), fmt.Sprintf("%.1f", filled.cpuSeconds),
			fmt.Sprintf("%.0f", filled.peakBytes/1e6),
		}, err
	}
	// After the first, each has ten times its cells: in every mode, in an ordered one of prime length, or in an
	// unordered one.
	for _, shape := range [][]int{{20, 12, 503}, {43, 26, 1080}, {20, 12, 5021}, {200, 12, 503}} {
		name := "Simulated " + tensor.FormatShape(shape)
		t.rows = append(t.rows, row{name, func(ctx context.Context) ([]string, error) {
			if err := b.save(ctx, "simulated.npy", simulated(shape)); err != nil {
				return nil, err
			}
			return describe(b.impute(ctx, name, "fit", "simulated.npy", "--rank", "2", "--unordered", "1,2"))
		}})
	}
	const name = "All of Beijing"
	t.rows = append(t.rows, row{name, func(ctx context.Context) ([]string, error) {
		return describe(b.impute(ctx, name, "fit", filepath.Join(b.data, "beijing", "*.csv.gz"), "--rank", "3",
			"--modes", "station,year+month+day,hour", "--values", "PM2.5,PM10,SO2,NO2,CO,O3", "--transform", "log1p"))
	}})
	return t
}

// simulated returns series along the last mode, of which a fifth of the cells are gaps. Each is a multiple of one
// wandering signal, plus a wander of its own.
func simulated(shape []int) array.Array {
	rng, length := rand.New(rand.NewPCG(1, 1)), shape[len(shape)-1]
	wander := func() []float64 {
		values := make([]float64, length)
		for i := 1; i < length; i++ {
			values[i] = 0.9*values[i-1] + rng.NormFloat64()
		}
		return values
	}
	y, signal := array.Array{Shape: shape}, wander()
	for range shape[0] * shape[1] {
		loading := 1 + rng.Float64()
		for i, own := range wander() {
			v := loading*signal[i] + own
			if rng.Float64() < 0.2 {
				v = math.NaN()
			}
			y.Values = append(y.Values, v)
		}
	}
	return y
}

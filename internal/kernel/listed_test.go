package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomListed lists a share of the cells, and selects by the indices in some modes.
// It returns the dense values, with zeros for the rest, and the set as a plain mask.
func randomListed(rng *rand.Rand, shape []int, zeros bool, kept float64) (*Listed, []float64, []bool) {
	modes := allModes(shape)
	if zeros {
		rng.Shuffle(len(modes), func(a, b int) { modes[a], modes[b] = modes[b], modes[a] })
		modes = modes[:1+rng.IntN(len(modes))]
	}
	cells := productOf(shape)
	dense := make([]float64, cells)
	selected := make([]bool, cells)
	in := make([]bool, cells)
	var offsets []int
	var values []float64
	for cell := range cells {
		leader := 0
		for m, stride := len(shape)-1, 1; m >= 0; m, stride = m-1, stride*shape[m] {
			leader += bit(slices.Contains(modes, m)) * (cell / stride % shape[m]) * stride
		}
		selected[cell] = selected[leader]
		if leader == cell {
			selected[cell] = rng.Float64() < kept
		}
		if rng.Float64() < 0.2 {
			dense[cell] = rng.NormFloat64()
			offsets = append(offsets, cell)
			values = append(values, dense[cell])
		}
		in[cell] = selected[cell] && (zeros || dense[cell] != 0)
	}
	selection := func(first int, keep []bool) { copy(keep, selected[first:]) }
	if zeros {
		return NewListedWithZeros(shape, offsets, values, selection, modes), dense, in
	}
	return NewListed(shape, offsets, values, selection), dense, in
}

func TestListedCellsEqualNaiveLoops(t *testing.T) {
	for _, path := range Paths() {
		rng := rand.New(rand.NewPCG(9, 10))
		for _, shape := range awkwardShapes {
			for trial, kept := range []float64{0.1, 0.1, 0.9, 0.9, 1, 1, 0, 0.5} {
				listed, values, in := randomListed(rng, shape, trial%2 == 1, kept)
				var layout Layout = listed
				if trial == 2 {
					for cell := range in {
						values[cell] *= float64(bit(in[cell]))
						in[cell] = true
					}
					layout = listed.ZeroFilled()
				}
				where := fmt.Sprint(path.Name, shape, " trial ", trial)
				count := 0
				squares := 0.0
				for cell, v := range values {
					count += bit(in[cell])
					squares += float64(bit(in[cell])) * v * v
				}
				requireClose(t, where, []float64{float64(layout.Count()), layout.SumSquares()},
					[]float64{float64(count), squares})
				for cell, v := range layout.All() {
					if !in[cell] || v != values[cell] {
						t.Fatalf("%s: All yields %g in cell %d", where, v, cell)
					}
				}
				c := layout.Contractor(path)
				c.Resize(1+rng.IntN(20), 1+rng.IntN(20))
				factors := make([]*Matrix, len(shape))
				pairs := make([]*Matrix, len(shape))
				for m := range shape {
					factors[m], pairs[m] = c.Load(m)
					fillRandomly(rng, factors[m], pairs[m])
				}
				for mode := range shape {
					k, g := c.Contract(mode)
					requireClose(t, "K "+where, k.Data, naiveContraction(shape, in, func(i int) float64 { return values[i] },
						factors, mode))
					requireClose(t, "G "+where, g.Data, naiveContraction(shape, in, func(int) float64 { return 1 }, pairs, mode))
				}
			}
		}
	}
}

func TestGramEqualsTheUnfoldingsProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	shape := []int{5, 4, 6, 3}
	for _, zeros := range []bool{false, true} {
		listed, values, _ := randomListed(rng, shape, zeros, 1)
		for mode, size := range shape {
			stride := productOf(shape[mode+1:])
			src := make([]float64, size)
			got := make([]float64, size)
			want := make([]float64, size)
			for i := range src {
				src[i] = math.Cos(float64(i))
			}
			for cell, v := range values {
				i := cell / stride % size
				for j := range size {
					want[i] += float64(bit(zeros || i != j)) * v * values[cell+(j-i)*stride] * src[j]
				}
			}
			listed.Gram(mode)(got, src)
			requireClose(t, fmt.Sprint(zeros, mode), got, want)
		}
	}
}

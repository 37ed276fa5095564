package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var awkwardShapes = [][]int{
	{3, 260, 4}, {2, 3, 130, 2}, // whose copies have their modes in another order
	{1, 1}, {1, 7}, {5, 1}, {121, 241}, {250, 13}, {7, 500}, {2, 3, 4}, {13, 1, 19}, {3, 130, 2}, {11, 12, 245},
	{3, 4, 5, 6}, {31, 2, 3, 43}, {1, 1, 9, 1}, {2, 3, 2, 5, 3}, {4, 1, 7, 9, 11},
}

// randomCells returns a tensor with gaps, the cells chosen from it, and the same as a plain mask.
func randomCells(rng *rand.Rand, shape []int, gaps, heldOut float64) (*Cells, []float64, []bool) {
	values := make([]float64, productOf(shape))
	selected := make([]bool, len(values))
	in := make([]bool, len(values))
	for i := range values {
		values[i] = rng.NormFloat64()
		// Gaps grow denser along the tensor, so that it has tiles of both kinds.
		if rng.Float64() < 2*gaps*float64(i)/float64(len(values)) {
			values[i] = math.NaN()
		}
		selected[i] = rng.Float64() >= heldOut
		in[i] = selected[i] && !math.IsNaN(values[i])
	}
	return NewCells(shape, values, func(first int, keep []bool) { copy(keep, selected[first:]) }), values, in
}

func fillRandomly(rng *rand.Rand, matrices ...*Matrix) {
	for _, m := range matrices {
		for i := range m.Data {
			m.Data[i] = rng.NormFloat64()
		}
	}
}

func naiveContraction(shape []int, in []bool, value func(int) float64, modes []*Matrix, mode int) []float64 {
	width := modes[0].Width
	sums := make([]float64, shape[mode]*width)
	index := make([]int, len(shape))
	for cell := range in {
		for m, rest := len(shape)-1, cell; m >= 0; m-- {
			index[m] = rest % shape[m]
			rest /= shape[m]
		}
		for lane := 0; in[cell] && lane < width; lane++ {
			term := value(cell)
			for m := range shape {
				if m != mode {
					term *= modes[m].Data[index[m]*width+lane]
				}
			}
			sums[index[mode]*width+lane] += term
		}
	}
	return sums
}

func requireClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-11*(1+math.Abs(want[i]))) {
			t.Fatalf("%s: entry %d is %g, want %g", what, i, got[i], want[i])
		}
	}
}

func TestEveryPathEqualsNaiveLoops(t *testing.T) {
	for _, path := range Paths() {
		t.Run(path.Name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			lanes := 0
			for _, shape := range awkwardShapes {
				for _, missing := range [][2]float64{{0, 0}, {0, 0.1}, {0.5, 0.1}, {0.1, 0.9}, {0, 1}} {
					cells, values, in := randomCells(rng, shape, missing[0], missing[1])
					if lanes%3 == 0 {
						cells = inPlace(cells)
					}
					c := cells.Contractor(path)
					lanes = (lanes + 7) % 75
					c.Resize(1+lanes, 75-lanes)
					factors := make([]*Matrix, len(shape))
					pairs := make([]*Matrix, len(shape))
					for m := range shape {
						factors[m], pairs[m] = c.Load(m)
						fillRandomly(rng, factors[m], pairs[m])
					}
					for step := range len(shape) + 2 {
						mode := step
						if step >= len(shape) {
							mode = rng.IntN(len(shape))
						}
						k, g := c.Contract(mode)
						where := fmt.Sprint(shape, missing, " mode ", mode)
						requireClose(t, "K "+where, k.Data, naiveContraction(shape, in,
							func(i int) float64 { return values[i] }, factors, mode))
						requireClose(t, "G "+where, g.Data, naiveContraction(shape, in, func(int) float64 { return 1 }, pairs,
							mode))
						f, q := c.Load(mode)
						fillRandomly(rng, f, q)
					}
				}
			}
		})
	}
}

func TestMultiplyEqualsNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, path := range Paths() {
		for _, shape := range awkwardShapes {
			cells, values, in := randomCells(rng, shape, 0.4, 0.1)
			flat := []int{cells.rows, cells.cols}
			for side := range flat {
				var src, dst Matrix
				src.Resize(flat[1-side], 11)
				fillRandomly(rng, &src)
				cells.Multiply(path, &dst, &src, side == columnSide)
				want := naiveContraction(flat, in, func(i int) float64 { return values[i] }, []*Matrix{&src, &src}, side)
				requireClose(t, fmt.Sprint(path.Name, shape, side), dst.Data, want)
			}
		}
	}
}

func TestCellsListsAndTotalsItsMembers(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, shape := range awkwardShapes {
		cells, values, in := randomCells(rng, shape, 0.5, 0.1)
		seen := make([]bool, len(in))
		count := 0
		squares := 0.0
		for cell, v := range cells.All() {
			if v != values[cell] {
				t.Fatalf("%v: cell %d is %g, want %g", shape, cell, v, values[cell])
			}
			seen[cell] = true
			count++
			squares += v * v
		}
		if !slices.Equal(seen, in) || count != cells.Count() {
			t.Fatalf("%v: All and Count disagree with the mask", shape)
		}
		requireClose(t, "sum of squares", []float64{cells.SumSquares()}, []float64{squares})
	}
}

func TestVectorLoopsEqualNaiveOnesAtEveryLength(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, path := range Paths() {
		for n := laneGroup; n < 70; n++ {
			var m Matrix
			m.Resize(3, n+1)
			fillRandomly(rng, &m)
			a, b, w := m.Data[:n], m.Data[m.Width+1:], m.Data[2*m.Width:]
			want := make([]float64, n+2)
			for i := range n {
				want[i] = a[i]*b[i] - w[i]*a[i]
				want[n] += a[i] * b[i]
				want[n+1] += a[i] * b[i] * w[i]
			}
			got := append(make([]float64, n), path.loops.dot(a, b), path.loops.weightedDot(a, b, w))
			path.loops.setProduct(got[:n], a, b)
			path.loops.subtractProduct(got[:n], w, a)
			requireClose(t, fmt.Sprint(path.Name, " at length ", n), got, want)
		}
	}
}

type forgetsHoles struct{ portable }

func (f forgetsHoles) complement(dst, src, total []float64, of lists, width int) {
	f.portable.complement(dst, src, total, lists{lengths: make([]uint8, len(of.lengths))}, width)
}

func TestChoosingAPath(t *testing.T) {
	paths := []Path{{"faulty", forgetsHoles{}}, {"sound", portable{}}, portablePath}
	for _, c := range []struct{ wanted, chosen, warning string }{
		{"", "sound", "faulty kernel gave wrong sums"},
		{"portable", "portable", ""},
		{"neon", "sound", "PTD_KERNEL=neon"},
	} {
		path, warning := choose(paths, c.wanted)
		if path.Name != c.chosen || !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
			t.Errorf("wanting %q chose %s with warning %q", c.wanted, path.Name, warning)
		}
	}
	if path, warning := choose(Paths(), ""); warning != "" || path.Name != Paths()[0].Name {
		t.Errorf("this CPU's fastest path failed its check: %s", warning)
	}
}

func BenchmarkSweep(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	shape := []int{10, 1000, 400}
	cells, _, _ := randomCells(rng, shape, 0, 0.1)
	for _, path := range Paths() {
		for _, lanes := range []int{8, 72, 96, 128, 144} {
			b.Run(fmt.Sprint(path.Name, "/lanes=", lanes), func(b *testing.B) {
				c := cells.Contractor(path)
				c.Resize(lanes, lanes)
				for m := range shape {
					f, q := c.Load(m)
					fillRandomly(rng, f, q)
				}
				for b.Loop() {
					for m := range shape {
						c.Contract(m)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*lanes), "µs/lane")
			})
		}
	}
}

// Package kernel contracts a tensor with the factors of many candidates at once.
//
// Each candidate's vectors lie in lanes, the columns of a [Matrix], so the sums
// of a whole batch are matrix products. The tensor is read as a matrix, in
// tiles that stay in cache. Every lane is summed in the same order, whatever
// its neighbours hold.
package kernel

import (
	"fmt"
	"math"
	"os"
	"slices"
	"sync"
)

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg kernel

const (
	laneGroup  = 8   // a Matrix's width is a multiple of this
	blockRows  = 6   // products fill this many rows at a time, and so overrun by up to 5
	tileRows   = 120 // both sides are multiples of blockRows, and are indexed by a byte
	tileCols   = 240
	tileStride = 248 // not a power of two, so that a column spreads over the cache's sets
)

// Path is one implementation of the primitive loops.
type Path struct {
	Name  string
	loops loops
}

// loops are the primitives. Their dst and src are matrices of the given width.
type loops interface {
	// unpack copies rows of cols values into a tile with zeros in their holes, so
	// that no held-out value reaches a sum, not even as rounding error.
	unpack(tile []float64, src strided, holes lists, cols int)
	// product adds tile·src to dst, or tileᵀ·src if transposed. It reads depth rows of src.
	product(dst, tile, src []float64, width, rows, depth int, transposed bool)
	// weighted adds to row i of dst the rows of src in list i, each times the next of weights.
	weighted(dst, src, weights []float64, of lists, width int)
	// complement adds to row i of dst the row total less the rows of src in list i.
	complement(dst, src, total []float64, of lists, width int)
	// elementwise sets the rows of dst to those of a times those of b, or adds that.
	elementwise(dst, a, b strided, width, rows int, add bool)
	// scatter adds to the nth row of dst the nth of weights, times the nth rows of a and b.
	scatter(dst, a, b gathered, weights []float64, width int)

	// These are [Dot] and its kin, for vectors of at least laneGroup entries.
	dot(a, b []float64) float64
	weightedDot(a, b, w []float64) float64
	setProduct(dst, a, b []float64)
	subtractProduct(dst, a, b []float64)
}

// gathered is a sequence of a matrix's rows, by their numbers.
type gathered struct {
	data []float64
	rows []uint32
}

// lists holds a short list of indices for each row or column of a tile.
type lists struct {
	lengths []uint8
	members []uint8 // the lists, end to end
}

// strided is a sequence of rows that begin step values apart. A step of 0 repeats a row.
type strided struct {
	data []float64
	step int
}

var portablePath = Path{Name: "portable", loops: portable{}}

// Paths lists the paths that this CPU can run, fastest first.
func Paths() []Path { return append(vectorPaths(), portablePath) }

// Chosen returns the path in use: the one named by the environment variable
// PTD_KERNEL, or else the fastest. If that one is unavailable or fails a small
// check, it returns the next best, and a warning.
var Chosen = sync.OnceValues(func() (Path, string) { return choose(Paths(), os.Getenv("PTD_KERNEL")) })

func choose(paths []Path, wanted string) (chosen Path, warning string) {
	if at := slices.IndexFunc(paths, func(p Path) bool { return p.Name == wanted }); at >= 0 {
		paths = paths[at:]
	} else if wanted != "" {
		warning = fmt.Sprintf("PTD_KERNEL=%s is not a kernel that this CPU and build can run; ", wanted)
	}
	for len(paths) > 1 && !agreesWithPortable(paths[0]) {
		warning += fmt.Sprintf("the %s kernel gave wrong sums on this CPU; ", paths[0].Name)
		paths = paths[1:]
	}
	if warning != "" {
		warning += "using the " + paths[0].Name + " kernel"
	}
	return paths[0], warning
}

// agreesWithPortable runs every primitive on a small case: in dense tiles, in sparse ones, and listed.
func agreesWithPortable(path Path) bool {
	shape := []int{3, 7, 11}
	values := make([]float64, 3*7*11)
	offsets := make([]int, 3*7*11)
	for i := range values {
		values[i] = math.Sin(float64(i))
		offsets[i] = i
	}
	fifths := func(most bool) func(int, []bool) {
		return func(first int, keep []bool) {
			for i := range keep {
				keep[i] = ((first+i)%5 != 0) == most
			}
		}
	}
	sums := func(path Path) (all []float64) {
		for _, layout := range []Layout{
			NewCells(shape, values, fifths(true)),
			inPlace(NewCells(shape, values, fifths(true))),
			NewCells(shape, values, fifths(false)),
			NewListed(shape, offsets, values, fifths(false)),
		} {
			c := layout.Contractor(path)
			c.Resize(40, 72) // wider than any one call of the assembly takes
			for mode := range shape {
				factors, pairs := c.Load(mode)
				for i := range factors.Data {
					factors.Data[i] = values[i%len(values)]
				}
				for i := range pairs.Data {
					pairs.Data[i] = values[i%len(values)]
				}
			}
			for mode := range shape {
				k, g := c.Contract(mode)
				all = append(append(all, k.Data...), g.Data...)
			}
		}
		entries := slices.Clone(values[:45])
		path.loops.setProduct(entries, entries, values[1:])
		path.loops.subtractProduct(entries, values[2:], values[3:])
		return append(all, path.loops.dot(entries, values), path.loops.weightedDot(entries, values, values[4:]))
	}
	return slices.EqualFunc(sums(path), sums(portablePath), func(a, b float64) bool { return math.Abs(a-b) < 1e-11 })
}

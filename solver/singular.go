package solver

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

const (
	// Passes over the tensor are dear, and passes over its compression are not.
	tensorIterations     = 3
	compressedIterations = 8
	extraVectors         = 3
)

// singularStart returns a model whose factors are each unfolding's leading
// singular vectors, with gaps as zeros, and random beyond a mode's size.
//
// Subspace iteration first compresses the tensor's matrix M to M·V for the row
// modes and Mᵀ·U for the column modes. That loses nothing of a tensor of this
// rank, and no long mode's Gram matrix is ever formed.
func singularStart(ctx context.Context, data *Data, rank int, rng *rand.Rand) (*Model, error) {
	split, rows := data.layout.Split(), 1
	for _, size := range data.shape[:split] {
		rows *= size
	}
	cols := data.cells / rows
	count := min(rank+extraVectors, rows, cols)
	left, right := newVectors(count, rows), newVectors(count, cols)
	for _, v := range right {
		randomize(v, rng)
	}
	contractor := data.layout.Contractor(data.path)
	defer contractor.Release()
	model := randomModel(data.shape, rank, rng)
	for iteration := range tensorIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		last := iteration == tensorIterations-1
		orthonormalize(right, rng)
		if multiply(contractor, left, right, false); last {
			leadingVectors(model.Factors[:split], left, rng)
		}
		orthonormalize(left, rng)
		if multiply(contractor, right, left, true); last {
			leadingVectors(model.Factors[split:], right, rng)
		}
	}
	return model, nil
}

func multiply(contractor kernel.Contractor, dst, src [][]float64, transposed bool) {
	var in, out kernel.Matrix
	in.Resize(len(src[0]), len(src))
	for lane, v := range src {
		in.SetLane(lane, v)
	}
	contractor.Multiply(&out, &in, transposed)
	for lane, v := range dst {
		out.Lane(v, lane)
	}
}

// leadingVectors turns each mode's factors into the leading singular vectors of
// its unfolding of slabs, a stack of tensors over those modes.
func leadingVectors(modes [][][]float64, slabs [][]float64, rng *rand.Rand) {
	after := len(slabs[0])
	for _, factors := range modes {
		size := len(factors[0])
		after /= size
		basis := factors[:min(len(factors), size)]
		next, fibre := newVectors(len(basis), size), make([]float64, size)
		for range compressedIterations {
			for _, slab := range slabs {
				for f := range len(slab) / size {
					first := f/after*size*after + f%after
					for i := range fibre {
						fibre[i] = slab[first+i*after]
					}
					for r, v := range basis {
						floats.AddScaled(next[r], floats.Dot(fibre, v), fibre)
					}
				}
			}
			for r, v := range next {
				copy(basis[r], v)
				clear(v)
			}
			orthonormalize(basis, rng)
		}
	}
}

// orthonormalize is Gram–Schmidt. It replaces a vector that depends on the earlier ones by a random one.
func orthonormalize(vectors [][]float64, rng *rand.Rand) {
	const dependent = 1e-10
	for r, v := range vectors {
		// Scaling by the largest entry first keeps the squares within range.
		if largest := max(floats.Max(v), -floats.Min(v)); largest > 1e-300 {
			floats.Scale(1/largest, v)
		}
		normalize(v)
		for pass := 0; pass < 2; pass++ {
			for _, earlier := range vectors[:r] {
				floats.AddScaled(v, -floats.Dot(v, earlier), earlier)
			}
			if normalize(v) < dependent {
				randomize(v, rng)
				pass = -1
			}
		}
	}
}

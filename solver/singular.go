package solver

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

const (
	// Passes over the tensor are dear, and passes over its compression are not.
	tensorIterations     = 3
	compressedIterations = 8
	// A few vectors beyond the rank make the last wanted ones converge as fast as the first.
	extraVectors = 3
)

// LeadingVectors returns, for each mode, about the leading singular vectors of its unfolding, with
// gaps as zeros. Those beyond a mode's size are random.
func LeadingVectors(ctx context.Context, data *Data, count int, seed uint64) ([][][]float64, error) {
	if count < 1 {
		return nil, errors.New("solver: the count of vectors must be at least 1")
	}
	model, err := singularStart(ctx, data, count, rand.New(rand.NewPCG(seed, uint64(count))))
	if err != nil {
		return nil, err
	}
	return model.Factors, nil
}

// singularStart returns a model whose factors are each unfolding's leading
// singular vectors, with gaps as zeros, and random beyond a mode's size.
// It uses subspace iteration, so no long mode's Gram matrix is ever formed.
func singularStart(ctx context.Context, data *Data, rank int, rng *rand.Rand) (*Model, error) {
	switch layout := data.layout.(type) {
	case kernel.Multiplier:
		return compressedStart(ctx, data, layout, rank, rng)
	case kernel.Unfolder:
		return unfoldedStart(ctx, data, layout, rank, rng)
	}
	return nil, fmt.Errorf("solver: a %T has no singular vectors", data.layout)
}

func unfoldedStart(ctx context.Context, data *Data, layout kernel.Unfolder, rank int, rng *rand.Rand) (*Model, error) {
	model := randomModel(data.shape, rank, rng)
	for m, factors := range model.Factors {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		gram := layout.Gram(m)
		iterate(factors, rng, func(next, basis [][]float64) {
			for r, v := range basis {
				gram(next[r], v)
			}
		})
	}
	return model, nil
}

// compressedStart first compresses the tensor's matrix M to M·V for the row modes
// and Mᵀ·U for the column modes. That loses nothing of a tensor of this rank.
func compressedStart(
	ctx context.Context, data *Data, cells kernel.Multiplier, rank int, rng *rand.Rand,
) (*Model, error) {
	split := cells.Split()
	rows := 1
	for _, size := range data.shape[:split] {
		rows *= size
	}
	cols := data.cells / rows
	count := min(rank+extraVectors, rows, cols)
	left, right := newVectors(count, rows), newVectors(count, cols)
	for _, v := range right {
		randomize(v, rng)
	}
	model := randomModel(data.shape, rank, rng)
	for iteration := range tensorIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		last := iteration == tensorIterations-1
		orthonormalize(right, rng)
		multiply(cells, data.path, left, right, false)
		if last {
			leadingVectors(model.Factors[:split], left, rng)
		}
		orthonormalize(left, rng)
		multiply(cells, data.path, right, left, true)
		if last {
			leadingVectors(model.Factors[split:], right, rng)
		}
	}
	return model, nil
}

func multiply(cells kernel.Multiplier, path kernel.Path, dst, src [][]float64, transposed bool) {
	var in, out kernel.Matrix
	in.Resize(len(src[0]), len(src))
	in.SetLanes(src)
	cells.Multiply(path, &out, &in, transposed)
	out.Lanes(dst, 0)
}

// leadingVectors turns each mode's factors into the leading singular vectors of
// its unfolding of slabs, a stack of tensors over those modes.
func leadingVectors(modes [][][]float64, slabs [][]float64, rng *rand.Rand) {
	after := len(slabs[0])
	for _, factors := range modes {
		size := len(factors[0])
		after /= size
		fibres := fibresOf(slabs, size, after)
		// Forming the Gram matrix costs as much as size/4 products with one vector.
		if size > 4*compressedIterations*len(factors) {
			iterate(factors, rng, func(next, basis [][]float64) {
				for fibre := range fibres {
					for r, v := range basis {
						floats.AddScaled(next[r], kernel.Dot(fibre, v), fibre)
					}
				}
			})
			continue
		}
		gram := gramOf(fibres, size)
		iterate(factors, rng, func(next, basis [][]float64) {
			for r, v := range basis {
				for i, row := range gram {
					next[r][i] += kernel.Dot(row, v)
				}
			}
		})
	}
}

// fibresOf yields each fibre along the middle of tensors seen as before × size × after, in storage that it reuses.
func fibresOf(slabs [][]float64, size, after int) iter.Seq[[]float64] {
	fibre := make([]float64, size)
	return func(yield func([]float64) bool) {
		for _, slab := range slabs {
			for f := range len(slab) / size {
				first := f/after*size*after + f%after
				for i := range fibre {
					fibre[i] = slab[first+i*after]
				}
				if !yield(fibre) {
					return
				}
			}
		}
	}
}

// gramOf returns Σ fibre·fibreᵀ.
func gramOf(fibres iter.Seq[[]float64], size int) [][]float64 {
	gram := newVectors(size, size)
	for fibre := range fibres {
		for i, v := range fibre {
			floats.AddScaled(gram[i][:i+1], v, fibre[:i+1])
		}
	}
	for i, row := range gram {
		for j := range i {
			gram[j][i] = row[j]
		}
	}
	return gram
}

// iterate turns as many factors as can be orthogonal towards the leading eigenvectors
// of a matrix, whose products with the basis addProducts adds to next.
func iterate(factors [][]float64, rng *rand.Rand, addProducts func(next, basis [][]float64)) {
	size := len(factors[0])
	basis := factors[:min(len(factors), size)]
	next := newVectors(len(basis), size)
	for range compressedIterations {
		addProducts(next, basis)
		for r, v := range next {
			copy(basis[r], v)
			clear(v)
		}
		orthonormalize(basis, rng)
	}
}

// Orthonormal returns what Gram–Schmidt makes of some vectors of one length. Any that depends on the earlier
// ones is replaced by an arbitrary one. It returns no more vectors than they are long.
func Orthonormal(vectors ...[]float64) (basis [][]float64) {
	for r := 0; r < len(vectors) && r < len(vectors[0]); r++ {
		basis = append(basis, slices.Clone(vectors[r]))
	}
	orthonormalize(basis, rand.New(rand.NewPCG(0, uint64(len(basis)))))
	return basis
}

// orthonormalize is Gram–Schmidt. It replaces a vector that depends on the earlier ones by a random one.
func orthonormalize(vectors [][]float64, rng *rand.Rand) {
	for r, v := range vectors {
		// Scaling by the largest entry first keeps the squares within range.
		if largest := max(floats.Max(v), -floats.Min(v)); largest > 1e-300 {
			floats.Scale(1/largest, v)
		}
		normalize(v)
		for !removeSpan(v, vectors[:r]) {
			randomize(v, rng)
		}
	}
}

// removeSpan makes a unit v orthogonal to a basis, and reports whether more than rounding was left of it.
// A second pass removes the rounding of the first.
func removeSpan(v []float64, basis [][]float64) bool {
	const dependent = 1e-10
	for range 2 {
		for _, earlier := range basis {
			floats.AddScaled(v, -floats.Dot(v, earlier), earlier)
		}
		if normalize(v) < dependent {
			return false
		}
	}
	return true
}

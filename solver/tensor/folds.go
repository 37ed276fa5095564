package tensor

import (
	"fmt"
	"math"
	"slices"
	"sync"
)

// MaxFolds is the most folds that a tensor can be divided into.
const MaxFolds = math.MaxUint16

// Folds says which cells each fold of a cross-validation holds out.
// No cell is held out twice.
type Folds interface {
	// Count is the number of folds.
	Count() int
	// Assign sets fold[i] to the fold, from 1, that holds out the cell at offset
	// first+i, or to 0 if none does.
	Assign(first int, fold []uint16)
}

// Selection picks cells: it sets keep[i] for the cell at offset first+i.
// It may be called from several goroutines at once.
type Selection func(first int, keep []bool)

// HeldOut selects the cells that a fold, counted from 1, holds out.
func HeldOut(folds Folds, fold int) Selection { return selectFold(folds, fold, true) }

// Training selects the cells that a fold, counted from 1, does not hold out.
func Training(folds Folds, fold int) Selection { return selectFold(folds, fold, false) }

// bufferLength is how many cells are assigned at a time, in a buffer that stays in the fastest cache.
const bufferLength = 4096

var idleBuffers = sync.Pool{New: func() any { return new([bufferLength]uint16) }}

func selectFold(folds Folds, fold int, inside bool) Selection {
	return func(first int, keep []bool) {
		buffer := idleBuffers.Get().(*[bufferLength]uint16)
		defer idleBuffers.Put(buffer)
		for ; len(keep) > 0; first += bufferLength {
			assigned := buffer[:min(len(keep), bufferLength)]
			folds.Assign(first, assigned)
			for i, f := range assigned {
				keep[i] = (int(f) == fold) == inside
			}
			keep = keep[len(assigned):]
		}
	}
}

// RandomFolds returns count folds that each hold out about the given share of
// the cells. A cell's fold is a hash of the seed and its offset, so the folds
// take no memory and are the same in every process and release.
func RandomFolds(count int, share float64, seed uint64) (Folds, error) {
	switch {
	case count < 1 || count > MaxFolds:
		return nil, fmt.Errorf("folds must be from 1 to %d, not %d", MaxFolds, count)
	case !(share > 0 && share < 1):
		return nil, fmt.Errorf("holdout must be a share above 0 and below 1, not %g", share)
	case float64(count)*share > 1+1e-9:
		return nil, fmt.Errorf("%d folds cannot each hold out a different %g of the cells; "+
			"use at most %d folds, or a holdout of at most 1/%d",
			count, share, int(1/share+1e-9), count)
	}
	return randomFolds{count: count, perUnit: 0x1p-53 / share, key: mix(seed)}, nil
}

type randomFolds struct {
	count   int
	perUnit float64 // turns 53 bits of hash into a number of hold-out shares
	key     uint64
}

func (f randomFolds) Count() int { return f.count }

func (f randomFolds) Assign(first int, fold []uint16) {
	for i := range fold {
		fold[i] = f.of(first + i)
	}
}

func (f randomFolds) of(cell int) uint16 {
	const goldenRatio = 0x9e3779b97f4a7c15
	hash := mix(f.key + uint64(cell+1)*goldenRatio)
	fold := int64(float64(int64(hash>>11))*f.perUnit) + 1
	// The mask zeroes a fold past the last without a branch, which would be unpredictable.
	return uint16(fold & ((fold - int64(f.count) - 1) >> 63))
}

// GroupedFolds is [RandomFolds] with only the indices in the given modes, counted from 0,
// deciding a cell's fold. One mode holds out whole slices, and more hold out fibres.
func GroupedFolds(count int, share float64, seed uint64, shape, modes []int) (Folds, error) {
	random, err := RandomFolds(count, share, seed)
	if err != nil {
		return nil, err
	}
	if _, err := Cells(shape); err != nil {
		return nil, err
	}
	if len(modes) == 0 || slices.Min(modes) < 0 || slices.Max(modes) >= len(shape) {
		return nil, fmt.Errorf("the modes %v are not among the %d of the shape", modes, len(shape))
	}
	f := groupedFolds{randomFolds: random.(randomFolds), shape: slices.Clone(shape), strides: make([]int, len(shape))}
	stride := 1
	for m := range slices.Backward(shape) {
		if slices.Contains(modes, m) {
			f.strides[m] = stride
			stride *= shape[m]
		}
	}
	return f, nil
}

type groupedFolds struct {
	randomFolds
	shape, strides []int // a mode that does not count has stride 0
}

func (f groupedFolds) Assign(first int, fold []uint16) {
	last := len(f.shape) - 1
	for len(fold) > 0 {
		group := 0
		rest := first
		for m, size := range slices.Backward(f.shape) {
			group += rest % size * f.strides[m]
			rest /= size
		}
		run := min(len(fold), f.shape[last]-first%f.shape[last])
		for i := range fold[:run] {
			fold[i] = f.of(group + i*f.strides[last])
		}
		first += run
		fold = fold[run:]
	}
}

// mix is the SplitMix64 finalizer (Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// GivenFolds returns the folds in which cell i is held out by fold[i], counted
// from 1, or never if that is 0. It keeps the slice, which needs an entry for
// every cell.
func GivenFolds(fold []uint16) Folds {
	count := uint16(0)
	for _, f := range fold {
		count = max(count, f)
	}
	return givenFolds{count: int(count), fold: fold}
}

type givenFolds struct {
	count int
	fold  []uint16
}

func (f givenFolds) Count() int                      { return f.count }
func (f givenFolds) Assign(first int, fold []uint16) { copy(fold, f.fold[first:]) }

// FoldSizes counts the observed cells of t that each fold holds out. Entry 0 counts those that are never held out.
// For a [Sparse] with Zeros, naming the modes that decide a cell's fold saves visiting every cell.
func FoldSizes(t Tensor, folds Folds, by ...int) []int {
	sizes := make([]int, folds.Count()+1)
	assigned := make([]uint16, bufferLength)
	sparse, isSparse := t.(*Sparse)
	switch {
	case isSparse && sparse.Zeros:
		countGroups(sizes, t.Shape(), folds, by)
	case isSparse:
		for _, cell := range sparse.Offsets {
			folds.Assign(cell, assigned[:1])
			sizes[assigned[0]]++
		}
	default:
		all := t.Stored()
		for first := 0; first < len(all); first += bufferLength {
			values := all[first:min(first+bufferLength, len(all))]
			folds.Assign(first, assigned[:len(values)])
			for i, v := range values {
				if !math.IsNaN(v) {
					sizes[assigned[i]]++
				}
			}
		}
	}
	return sizes
}

// countGroups adds every cell to the size of its fold. It asks about one cell of each group
// that shares its indices in the deciding modes, which are all of them if none is named.
func countGroups(sizes, shape []int, folds Folds, by []int) {
	decides := func(m int) bool { return len(by) == 0 || slices.Contains(by, m) }
	groups := 1
	for m, size := range shape {
		if decides(m) {
			groups *= size
		}
	}
	cells, _ := Cells(shape)
	assigned := make([]uint16, 1)
	for group := range groups {
		first, stride := 0, 1
		for m, size := range slices.Backward(shape) {
			if decides(m) {
				first += group % size * stride
				group /= size
			}
			stride *= size
		}
		folds.Assign(first, assigned)
		sizes[assigned[0]] += cells / groups
	}
}

package gaussian

import (
	"math"

	"github.com/ptd/ptd/internal/kernel"
)

// basis is an orthonormal matrix B, whose columns are its vectors.
type basis interface {
	// analyse multiplies a panel's fibres by Bᵀ, and synthesise by B.
	analyse(b *panel)
	synthesise(b *panel)
	// bands has the number of vectors in each run of them that share their variances.
	bands() []int
}

const (
	// mostDense is the longest axis whose basis is held as a matrix, at a cost per cell that grows with its size.
	mostDense = 128
	// mostLeading vectors cost about as much as the largest dense basis.
	mostLeading = 48
	// A learned vector needs several fibres to stand behind it, or it would fit the values drawn for the gaps, and hold
	// them where they are. It needs more where the vectors that are not learned all share one variance.
	fibresPerVector, fibresPerLeading = 4, 30
)

// newBasis returns the basis of an axis with so many fibres.
func newBasis(axis Axis, fibres int) basis {
	vectors := min(mostLeading, axis.Size/2, fibres/fibresPerLeading)
	switch {
	case axis.Size == 1:
		return identity(1)
	case axis.Cosine && axis.Size <= mostDense:
		return newDenseCosine(axis.Size, fibres)
	case axis.Cosine:
		return newFastCosine(axis.Size, fibres)
	case axis.Size <= mostDense && fibres >= fibresPerVector*axis.Size:
		return newEigenbasis(axis.Size)
	case vectors > 0 && axis.Size <= 4*fibres: // much beyond that, even the first vectors would be mostly noise
		return newLeading(axis.Size, vectors)
	}
	return identity(axis.Size)
}

// identity takes the slices of an axis of that size to be independent and alike.
type identity int

func (identity) analyse(*panel)    {}
func (identity) synthesise(*panel) {}
func (size identity) bands() []int { return []int{int(size)} }

// dense is a basis held as a matrix.
type dense struct {
	size   int
	matrix *kernel.Packed
	widths []int
}

func newPacked(rows, cols int) *kernel.Packed {
	path, _ := kernel.Chosen() // the fit has given the warning
	return kernel.NewPacked(path, rows, cols)
}

func (d *dense) analyse(b *panel) {
	d.matrix.AddTransposedProduct(b.zeroedSpare(d.size), b.fibres)
	b.fibres, b.spare = b.spare, b.fibres
}

func (d *dense) synthesise(b *panel) {
	d.matrix.AddProduct(b.zeroedSpare(d.size), b.fibres)
	b.fibres, b.spare = b.spare, b.fibres
}

func (d *dense) bands() []int { return d.widths }

func newDenseCosine(size, fibres int) *dense {
	d := &dense{size: size, matrix: newPacked(size, size), widths: frequencyBands(size, fibres)}
	for k := range size {
		for i := range size {
			d.matrix.Set(i, k, cosineNorm(size, k)*math.Cos(math.Pi*(float64(i)+0.5)*float64(k)/float64(size)))
		}
	}
	return d
}

// cosineNorm gives the kth cosine unit length.
func cosineNorm(size, k int) float64 {
	if k == 0 {
		return math.Sqrt(1 / float64(size))
	}
	return math.Sqrt(2 / float64(size))
}

// frequencyBands pools neighbouring frequencies. A spectrum changes fastest at the lowest, so a band may widen with
// its frequency, but only until it has enough cells: narrow bands can show a peak, such as a daily cycle's.
func frequencyBands(size, fibres int) (widths []int) {
	const enoughCells, narrowness = 1000, 5
	enough := enoughCells/fibres + 1
	for k := 0; k < size; {
		width := min(size-k, 1+k/narrowness, enough)
		widths = append(widths, width)
		k += width
	}
	return widths
}

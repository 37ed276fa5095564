package kernel

import "iter"

// resolution allows for the rounding that is left when gaps are subtracted from a G of 1.
const resolution = 1e-12

// Layout is a set of observed cells, arranged for contraction. With the three optional interfaces
// below, it is all that the solver knows of its data. It is safe for concurrent use.
type Layout interface {
	Shape() []int
	// Count is the number of cells in the set.
	Count() int
	// SumSquares is Σ y² over them.
	SumSquares() float64
	// Stored is how many of them All yields. The rest are zeros.
	Stored() int
	// All yields each stored cell's offset in the dense tensor, and its value.
	All() iter.Seq2[int, float64]
	// Resolution is the G, for unit factors, under which a slice counts as having no cells.
	Resolution() float64
	// BytesPerLane is the memory that a contractor needs for each lane.
	BytesPerLane() int
	// ZeroFilled returns the layout of all the tensor's cells, in which those outside this set are zero.
	ZeroFilled() Layout
	// Contractor returns a workspace for one goroutine.
	Contractor(path Path) Contractor
}

// Contractor computes the sums of a block update. With F[m] and Q[m] the two
// matrices of mode m, and sums over the cells of the set in slice i of a mode,
//
//	K[i,l] = Σ y·Π F[m][index_m, l]    G[i,l] = Σ Π Q[m][index_m, l]
//
// where the products run over the other modes.
type Contractor interface {
	// Resize sets the lanes of every F and of every Q, and zeroes them.
	Resize(factorLanes, pairLanes int)
	// Load returns F and Q of a mode, for the caller to fill before the next Contract.
	Load(mode int) (factors, pairs *Matrix)
	// Contract returns K and G, which stay valid until the next call.
	// Taking the modes in order reads a dense tensor only twice.
	Contract(mode int) (k, g *Matrix)
	// Release gives the memory to later contractors, and ends the use of this one.
	Release()
}

// Multiplier is a Layout that is held as one matrix, whose products are cheap.
// Every Layout of a whole tensor is a Multiplier or an Unfolder.
type Multiplier interface {
	// Split is the number of modes, from the first, that index the matrix's rows.
	Split() int
	// Multiply sets dst to the matrix times src, or its transpose times src.
	// Cells outside the set count as zero.
	Multiply(path Path, dst, src *Matrix, transposed bool)
}

// Unfolder is a Layout that can multiply by the Gram matrix of a mode's unfolding, without forming it.
type Unfolder interface {
	// Gram returns a function that adds A·Aᵀ·src to dst, where A is the unfolding with gaps as zeros.
	Gram(mode int) func(dst, src []float64)
}

// Projector is a Layout that has a small stand-in while one mode's lanes lie in the span of a few vectors.
type Projector interface {
	// Project returns the stand-in for a mode, given orthonormal bases of its F and of its Q.
	Project(mode int, factorBasis, pairBasis [][]float64) Layout
}

var (
	_ Multiplier = (*Cells)(nil)
	_ Projector  = (*Cells)(nil)
	_ Unfolder   = (*Listed)(nil)
)

package kernel

import "iter"

// Layout is a set of observed cells, arranged for contraction. It is all that
// the solver knows of its data, and is safe for concurrent use.
type Layout interface {
	Shape() []int
	// Count is the number of cells in the set.
	Count() int
	// SumSquares is Σ y² over them.
	SumSquares() float64
	// All yields each cell's offset in the dense tensor, and its value.
	All() iter.Seq2[int, float64]
	// Split views the tensor as a matrix: the modes before it index the rows.
	Split() int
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
	// Taking the modes in order reads the tensor only twice.
	Contract(mode int) (k, g *Matrix)
	// Multiply sets dst to the tensor's matrix (see Layout.Split) times src, or
	// its transpose times src. Cells outside the set count as zero.
	Multiply(dst, src *Matrix, transposed bool)
	// Release gives the memory to later contractors, and ends the use of this one.
	Release()
}

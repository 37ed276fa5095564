package gaussian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	implementation "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/kernel"
)

// learned is a basis that follows the eigenvectors of its axis's covariance.
type learned interface {
	// vectors is how many it learns.
	vectors() int
	// turn moves them, given as many first columns of the covariance in this basis. It carries over the spectrum's
	// factor for its axis.
	turn(covariance, factor *mat.Dense)
}

// turnBases turns each learned basis, given the core in the workspace, and the logarithms of its cells' variances.
func (p *Process) turnBases(w *workspace, logVariance []float64) {
	for axis, basis := range p.bases {
		if l, learns := basis.(learned); learns {
			l.turn(p.covariance(w, logVariance, axis, l.vectors()), p.spectrum.factors[axis])
		}
	}
}

// covariance returns the first columns of Σ f·fᵀ over the core's fibres f along an axis. Each is first divided by the
// geometric mean of its cells' deviations, so that the few fibres of great variance do not decide the basis alone.
func (p *Process) covariance(w *workspace, logVariance []float64, axis, columns int) *mat.Dense {
	f := p.fibresOf(axis)
	f.lanes = 64
	// The parts are summed in order, and their number does not depend on the cores.
	parts := make([]*mat.Dense, min(16, 1+len(w.cells)/cellsPerCore))
	p.inParallel(len(parts), func(core, part int) {
		parts[part] = mat.NewDense(f.size, columns, nil)
		b := &w.panels[core]
		var product mat.Dense
		for n := part; n < f.panels(); n += len(parts) {
			b.aim(f, n)
			b.load(b.fibres, f, w.cells)
			b.load(b.spare, f, logVariance)
			whiten(b.fibres, b.spare)
			all := mat.NewDense(f.size, b.fibres.Width, b.fibres.Data)
			product.Mul(all, all.Slice(0, columns, 0, b.fibres.Width).T())
			parts[part].Add(parts[part], &product)
		}
	})
	for _, part := range parts[1:] {
		parts[0].Add(parts[0], part)
	}
	return parts[0]
}

func whiten(fibres, logVariance *kernel.Matrix) {
	weights := make([]float64, fibres.Width)
	for row := range slices.Chunk(logVariance.Data, fibres.Width) {
		floats.Add(weights, row)
	}
	for lane, sum := range weights {
		weights[lane] = math.Exp(-0.5 * sum / float64(fibres.Rows))
	}
	for row := range slices.Chunk(fibres.Data, fibres.Width) {
		floats.Mul(row, weights)
	}
}

// eigenvectors returns those of a symmetric matrix, largest first, or false in the rare case that they are not found.
func eigenvectors(symmetric *mat.Dense) (*mat.Dense, bool) {
	var eigen mat.EigenSym
	size, _ := symmetric.Dims()
	if !eigen.Factorize(mat.NewSymDense(size, symmetric.RawMatrix().Data), true) {
		return nil, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for i := range size {
		slices.Reverse(vectors.RawRowView(i))
	}
	return &vectors, true
}

// eigenbasis learns every vector of a short axis.
type eigenbasis struct {
	dense
	current *mat.Dense
}

func newEigenbasis(size int) *eigenbasis {
	e := &eigenbasis{
		dense:   dense{size: size, matrix: newPacked(size, size), widths: slices.Repeat([]int{1}, size)},
		current: mat.NewDense(size, size, nil),
	}
	for i := range size {
		e.current.Set(i, i, 1)
	}
	pack(e.matrix, e.current)
	return e
}

func pack(into *kernel.Packed, from mat.Matrix) {
	rows, cols := from.Dims()
	for i := range rows {
		for j := range cols {
			into.Set(i, j, from.At(i, j))
		}
	}
}

func (e *eigenbasis) vectors() int { return e.size }

func (e *eigenbasis) turn(covariance, factor *mat.Dense) {
	rotation, found := eigenvectors(covariance)
	if !found {
		return
	}
	e.current.Mul(e.current, rotation)
	pack(e.matrix, e.current)
	rotation.MulElem(rotation, rotation) // a new vector's variance is this mix of the old ones'
	factor.Mul(rotation.T(), factor)
}

// leading learns only the first vectors of an axis, and gives the others one variance. Its matrix is a product of
// Householder reflections, I + V·Wᵀ, which costs in proportion to the number learned.
type leading struct {
	size, count int
	v, w        *mat.Dense
	// These hold Vᵀ and Wᵀ.
	packedV, packedW *kernel.Packed
}

func newLeading(size, count int) *leading {
	l := &leading{size: size, count: count, packedV: newPacked(count, size), packedW: newPacked(count, size)}
	first := mat.NewDense(size, count, nil) // cosines, since each of them involves every slice
	first.Apply(func(i, k int, _ float64) float64 {
		return math.Cos(math.Pi * (float64(i) + 0.5) * float64(k) / float64(size))
	}, first)
	l.span(first)
	return l
}

// span makes the first vectors those of the QR decomposition of a matrix, which it overwrites.
func (l *leading) span(columns *mat.Dense) {
	var routines implementation.Implementation
	raw, tau := columns.RawMatrix(), make([]float64, l.count)
	routines.Dgeqr2(l.size, l.count, raw.Data, raw.Stride, tau, make([]float64, l.count))
	for i := range l.count {
		clear(columns.RawRowView(i)[i:])
		columns.Set(i, i, 1)
	}
	t := mat.NewTriDense(l.count, mat.Upper, nil)
	routines.Dlarft(lapack.Forward, lapack.ColumnWise, l.size, l.count, raw.Data, raw.Stride, tau,
		t.RawTriangular().Data, l.count)
	l.v, l.w = columns, &mat.Dense{}
	l.w.Mul(l.v, t.T())
	l.w.Scale(-1, l.w)
	pack(l.packedV, l.v.T())
	pack(l.packedW, l.w.T())
}

func (l *leading) analyse(b *panel) {
	l.packedV.AddProduct(b.zeroedSpare(l.count), b.fibres)
	l.packedW.AddTransposedProduct(b.fibres, b.spare)
}

func (l *leading) synthesise(b *panel) {
	l.packedW.AddProduct(b.zeroedSpare(l.count), b.fibres)
	l.packedV.AddTransposedProduct(b.fibres, b.spare)
}

func (l *leading) bands() []int { return append(slices.Repeat([]int{1}, l.count), l.size-l.count) }

func (l *leading) vectors() int { return l.count }

// turn takes one step of subspace iteration. The vectors keep their order by size, so the factor stays as it is.
func (l *leading) turn(covariance, _ *mat.Dense) {
	var gram, columns, inner, outer mat.Dense
	gram.Mul(covariance.T(), covariance)
	rotation, found := eigenvectors(&gram)
	if !found {
		return
	}
	columns.Mul(covariance, rotation)
	inner.Mul(l.w.T(), &columns)
	outer.Mul(l.v, &inner)
	columns.Add(&columns, &outer)
	l.span(&columns)
}

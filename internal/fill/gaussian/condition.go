package gaussian

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// workspace is the memory of one Run.
type workspace struct {
	// cells is the tensor being transformed, and precision is 1/variance for each cell of the core.
	cells, precision []float64
	// These have a value for each gap.
	residual, direction, applied []float64
	panels                       []panel // one for each core
}

func (p *Process) newWorkspace() *workspace {
	cells, gaps := len(p.draw), len(p.gaps)
	return &workspace{
		cells: make([]float64, cells), precision: make([]float64, cells),
		residual: make([]float64, gaps), direction: make([]float64, gaps), applied: make([]float64, gaps),
		panels: make([]panel, p.Cores),
	}
}

// redraw moves the gaps towards a new draw, and returns it in g. The workspace must hold the last draw's core.
func (p *Process) redraw(w *workspace, g []float64, steps int) {
	for i, cell := range p.gaps {
		g[i] = p.draw[cell]
	}
	for cell, precision := range w.precision {
		w.cells[cell] = p.rng.NormFloat64()*math.Sqrt(precision) - precision*w.cells[cell]
	}
	p.solve(w, g, steps)
	for i, cell := range p.gaps {
		p.draw[cell] = g[i]
	}
}

// approachMean moves values for the gaps towards their mean.
func (p *Process) approachMean(w *workspace, g []float64, steps int) {
	copy(w.cells, p.draw)
	for i, cell := range p.gaps {
		w.cells[cell] = g[i]
	}
	p.analyse(w)
	for cell, precision := range w.precision {
		w.cells[cell] *= -precision
	}
	p.solve(w, g, steps)
}

// solve takes steps of conjugate gradients in g, the gaps of the tensor x, on
//
//	(Q·x)[gaps] = (Q^½·z)[gaps]
//
// Q is the precision matrix, and z is white noise for a draw or zero for the mean. The workspace must hold the core of
// Q^½·z − Q·x.
func (p *Process) solve(w *workspace, g []float64, steps int) {
	p.synthesise(w)
	for i, cell := range p.gaps {
		w.residual[i] = w.cells[cell]
	}
	copy(w.direction, w.residual)

	const tolerance = 1e-7 // of the squared residual
	norm := floats.Dot(w.residual, w.residual)
	enough := tolerance * norm
	for ; steps > 0 && norm > enough; steps-- {
		p.applyPrecision(w)
		length := norm / floats.Dot(w.direction, w.applied)
		floats.AddScaled(g, length, w.direction)
		floats.AddScaled(w.residual, -length, w.applied)
		next := floats.Dot(w.residual, w.residual)
		floats.AddScaledTo(w.direction, w.residual, next/norm, w.direction)
		norm = next
	}
}

// applyPrecision sets applied to Q[gaps, gaps]·direction.
func (p *Process) applyPrecision(w *workspace) {
	p.inBlocks(len(w.cells), func(from, to int) { clear(w.cells[from:to]) })
	p.inBlocks(len(p.gaps), func(from, to int) {
		for i, cell := range p.gaps[from:to] {
			w.cells[cell] = w.direction[from+i]
		}
	})
	p.analyse(w)
	p.inBlocks(len(w.cells), func(from, to int) { floats.Mul(w.cells[from:to], w.precision[from:to]) })
	p.synthesise(w)
	p.inBlocks(len(p.gaps), func(from, to int) {
		for i, cell := range p.gaps[from:to] {
			w.applied[from+i] = w.cells[cell]
		}
	})
}

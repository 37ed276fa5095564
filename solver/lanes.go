package solver

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

// lanes lays models of one rank side by side in a contractor. The model in a
// slot has a lane of K for each component, and a lane of G for each pair of them.
type lanes struct {
	contractor kernel.Contractor
	rank       int
	models     []*Model
	stale      []bool // modes whose factors have changed since they were loaded
	k, g       *kernel.Matrix
	blocks     []*block // one for each mode, reused by every slot
	mode       int
}

func pairCount(rank int) int { return rank * (rank + 1) / 2 }

func pairIndex(r, s int) int { return pairCount(max(r, s)) + min(r, s) }

func newLanes(data *Data, rank int) *lanes {
	l := &lanes{contractor: data.layout.Contractor(data.path), rank: rank, stale: make([]bool, len(data.shape))}
	for m, size := range data.shape {
		l.blocks = append(l.blocks, newBlock(m, size, rank, data.layout.Resolution()))
	}
	return l
}

func (l *lanes) release() { l.contractor.Release() }

// assign puts the models in the slots.
func (l *lanes) assign(models []*Model) {
	l.models = models
	l.contractor.Resize(len(models)*l.rank, len(models)*pairCount(l.rank))
	for m := range l.stale {
		l.stale[m] = true
	}
}

// contract computes every slot's sums for a mode.
func (l *lanes) contract(mode int) {
	for m, stale := range l.stale {
		if stale && m != mode {
			l.load(m)
		}
	}
	l.mode = mode
	l.k, l.g = l.contractor.Contract(mode)
}

func (l *lanes) load(mode int) {
	factors, pairs := l.contractor.Load(mode)
	vectors := make([][]float64, 0, len(l.models)*l.rank)
	for _, model := range l.models {
		vectors = append(vectors, model.Factors[mode]...)
	}
	factors.SetLanes(vectors)
	for i := range factors.Rows {
		u := factors.Data[i*factors.Width:][:len(vectors)]
		products := pairs.Data[i*pairs.Width:]
		if l.rank == 1 {
			floats.MulTo(products[:len(u)], u, u)
			continue
		}
		pair := 0
		for first := 0; first < len(u); first += l.rank {
			for r, a := range u[first : first+l.rank] {
				for _, b := range u[first : first+r+1] {
					products[pair] = a * b
					pair++
				}
			}
		}
	}
	l.stale[mode] = false
}

// block returns one slot's sums from the last contraction. It is valid until the next call.
func (l *lanes) block(slot int) *block {
	b := l.blocks[l.mode]
	for r, k := range b.k {
		l.k.Lane(k, slot*len(b.k)+r)
	}
	for pair, g := range b.g {
		l.g.Lane(g, slot*len(b.g)+pair)
	}
	return b
}

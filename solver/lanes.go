package solver

import (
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
	blocks     []*block      // one for each mode, reused by every slot
	products   [][][]float64 // scratch for a group of lanes, in each mode
	mode       int
}

// laneGroup is how many lanes fill a cache line. A contractor pads its lanes to whole groups.
const laneGroup = 8

func pairCount(rank int) int { return rank * (rank + 1) / 2 }

func pairIndex(r, s int) int { return pairCount(max(r, s)) + min(r, s) }

func newLanes(data *Data, rank int) *lanes {
	l := &lanes{contractor: data.layout.Contractor(data.path), rank: rank, stale: make([]bool, len(data.shape))}
	for m, size := range data.shape {
		l.blocks = append(l.blocks, newBlock(m, size, rank, data.layout.Resolution()))
		l.products = append(l.products, newVectors(laneGroup, size))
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
	// The pairs' products go into their lanes a cache line at a time.
	products := l.products[mode]
	lane, waiting := 0, 0
	for _, model := range l.models {
		u := model.Factors[mode]
		for r := range u {
			for s := range r + 1 {
				kernel.SetProduct(products[waiting], u[r], u[s])
				waiting++
				if waiting == len(products) {
					pairs.SetLanesFrom(lane, products)
					lane += waiting
					waiting = 0
				}
			}
		}
	}
	pairs.SetLanesFrom(lane, products[:waiting])
	l.stale[mode] = false
}

// block returns one slot's sums from the last contraction. It is valid until the next call.
func (l *lanes) block(slot int) *block {
	b := l.blocks[l.mode]
	l.k.Lanes(b.k, slot*len(b.k))
	l.g.Lanes(b.g, slot*len(b.g))
	return b
}

package fill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// mix sets every scene's mixed estimates. Each kind of gap has its own weights, which are 0 or more and sum to 1, so a
// fill lies among its estimates. It returns their mean over the real gaps.
func (f *filler) mix(e *evidence) (mean []float64) {
	count := len(e.gaps.estimates)
	sums := make([]products, len(e.classes))
	for c := range sums {
		sums[c] = newProducts(count)
	}
	size := func(_ int, h hiddenCell) (sum float64) {
		for _, estimates := range h.estimates[correctedModel:] {
			sum += math.Abs(estimates[h.at]-h.truth) / f.unit(h.cell)
		}
		return sum
	}
	usual := e.classMeans(size)
	misses := make([]float64, count)
	for n, h := range e.hidden {
		// As under Huber's loss, a miss far beyond the usual counts by its size and not its square, so that one freak
		// day does not set the weights.
		const far = 2
		damping := math.Sqrt(max(1, ratio(size(n, h), far*usual[h.class])))
		for i, estimates := range h.estimates {
			misses[i] = (estimates[h.at] - h.truth) / f.unit(h.cell) / damping
		}
		sums[h.class].add(misses)
	}
	byKind := map[kind][]float64{}
	for _, s := range e.scenes() {
		s.mixed = make([]float64, len(s.cells))
		for n, k := range s.kinds {
			if byKind[k] == nil {
				byKind[k] = bestMix(e.pooledMisses(e.weigh(k), sums, count))
			}
			for i, weight := range byKind[k] {
				s.mixed[n] += weight * s.estimates[i][n]
			}
			// Where the estimators that count disagree, at least one is further out than the processes know.
			variance := square(s.spread[n])
			for i, weight := range byKind[k] {
				variance += weight * square(s.estimates[i][n]-s.mixed[n])
			}
			s.spread[n] = math.Sqrt(variance)
		}
	}
	mean = make([]float64, count)
	for _, w := range e.wanted {
		floats.AddScaled(mean, float64(w.gaps)/float64(len(e.gaps.cells)), byKind[w.kind])
	}
	return mean
}

// pooledMisses sums the classes' products of misses for a kind. Each is taken in units of its best estimator's
// error, so that a hard class does not swamp an easy one.
func (e *evidence) pooledMisses(w *wantedKind, sums []products, count int) products {
	total, worst := newProducts(count), 0.0
	for _, class := range sums {
		worst += slices.Max(class.diagonal()) / float64(len(e.hidden))
	}
	for c, weight := range w.weights {
		// The floor keeps a few cells that one estimator hits exactly from swamping the rest in their turn.
		size := max(slices.Min(sums[c].diagonal())/float64(e.classes[c].cells), 1e-5*worst)
		if size > 0 {
			floats.AddScaled(total.sums, weight/size, sums[c].sums)
		}
	}
	// With little evidence, misses that seem to cancel may not do so again.
	for i := range count {
		total.sums[i*count+i] *= 1 + 1/(1+w.independent)
	}
	return total
}

func (p products) diagonal() (entries []float64) {
	for i := range p.size {
		entries = append(entries, p.at(i, i))
	}
	return entries
}

// bestMix minimizes wᵀ·P·w over the weights that are 0 or more and sum to 1. It starts from the best estimator alone,
// which is the first if they tie, and moves weight between pairs, each time by the amount that is best.
func bestMix(p products) []float64 {
	const sweeps = 200
	weights := make([]float64, p.size)
	weights[floats.MinIdx(p.diagonal())] = 1
	slope := func(i int) float64 { return floats.Dot(p.sums[i*p.size:][:p.size], weights) }
	for range sweeps {
		for i := range p.size {
			for j := range i {
				curvature := p.at(i, i) - 2*p.at(i, j) + p.at(j, j)
				if curvature <= 1e-12*p.at(i, i) {
					continue
				}
				moved := span{-weights[i], weights[j]}.clip((slope(j) - slope(i)) / curvature)
				weights[i] += moved
				weights[j] -= moved
			}
		}
	}
	return weights
}

package fill

import (
	"math"
	"slices"
)

// rein keeps the other estimates of the real gaps about as near to the processes' as they were at the hidden cells. A
// model can be wild in one series that no rehearsal touched, and the weights of the mix know nothing of that. An
// estimator with under half their misses is left alone.
func (e *evidence) rein() {
	const vouched, farBetter = 0.99, 0.5
	if len(e.gaps.estimates) == firstProcess {
		return
	}
	for estimator := range firstProcess {
		var distances []float64 // in spreads
		own, theirs := 0.0, 0.0
		for _, h := range e.hidden {
			estimate, consensus, spread := h.estimates[estimator][h.at], h.consensus(h.at), h.spread[h.at]
			if spread > 0 {
				distances = append(distances, math.Abs(estimate-consensus)/spread)
				own += math.Abs(estimate-h.truth) / spread
				theirs += math.Abs(consensus-h.truth) / spread
			}
		}
		if distances == nil || own < farBetter*theirs {
			continue
		}
		slices.Sort(distances)
		furthest := distances[int(vouched*float64(len(distances)))]
		for n, estimate := range e.gaps.estimates[estimator] {
			if reach := furthest * e.gaps.spread[n]; reach > 0 {
				consensus := e.gaps.consensus(n)
				e.gaps.estimates[estimator][n] = span{consensus - reach, consensus + reach}.clip(estimate)
			}
		}
	}
}

// consensus is the mean of the processes' estimates for one of a scene's cells.
func (s *scene) consensus(place int) (mean float64) {
	processes := s.estimates[firstProcess:]
	for _, estimates := range processes {
		mean += estimates[place] / float64(len(processes))
	}
	return mean
}

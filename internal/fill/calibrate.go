package fill

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// calibration turns a gap's estimate and spread into its fill and interval.
type calibration struct {
	// quantiles has, for each kind, the half-width of an interval in spreads.
	quantiles map[kind]float64
	// fills and bounds limit the fills and the intervals' ends, in the data's units.
	fills, bounds span
}

func normalQuantile(level float64) float64 { return distuv.UnitNormal.Quantile((1 + level) / 2) }

// calibrate scales every scene's spreads to the size of the hidden cells' misses, and finds the intervals' widths.
func (f *filler) calibrate(e *evidence) *calibration {
	c := &calibration{quantiles: map[kind]float64{}, fills: f.limits(0.5), bounds: f.limits(2)}
	f.startSpreads(e)
	if len(e.hidden) == 0 {
		for _, w := range e.wanted {
			c.quantiles[w.kind] = normalQuantile(f.Level)
		}
		return c
	}
	e.scaleByKind()
	for _, g := range f.sliceGroupings(e) {
		e.scaleByGroup(g)
	}
	e.scaleByGroup(e.binned(f.height))
	e.scaleByGroup(e.binned(disagreement))
	e.scaleByKind()
	e.findQuantiles(c.quantiles, f.Level)
	return c
}

// limits returns the data's range, widened by a share of it, within the user's limits. Counts and concentrations are
// never negative, so data that has no negative value gets none, unless the user gives a minimum.
func (f *filler) limits(share float64) span {
	observed := span{f.Restore(f.variables.all.least), f.Restore(f.variables.all.most)}
	allowed := span{math.Inf(-1), math.Inf(1)}
	if f.Max != nil {
		allowed.most = *f.Max
	}
	if f.Min != nil {
		allowed.least = *f.Min
	} else if observed.least >= 0 {
		allowed.least = min(0, allowed.most)
	}
	wide := observed.widened(share)
	return span{allowed.clip(wide.least), allowed.clip(wide.most)}
}

// startSpreads gives the deviation of its variable to a cell that no process gave one.
func (f *filler) startSpreads(e *evidence) {
	for _, s := range e.scenes() {
		for n, cell := range s.cells {
			deviation := f.variables.of(cell).deviation
			if isGap(s.spread[n]) {
				s.spread[n] = deviation
			}
			s.spread[n] = max(s.spread[n], 1e-9*deviation)
		}
	}
}

// score is the size of a hidden cell's miss, in spreads.
func (h hiddenCell) score() float64 { return math.Abs(h.mixed[h.at]-h.truth) / h.spread[h.at] }

// leastFactor keeps a spread above zero where the hidden cells were filled exactly.
const leastFactor = 1e-9

// scaleByKind brings each kind's mean score to about 1.
func (e *evidence) scaleByKind() {
	means := e.classMeans(func(_ int, h hiddenCell) float64 { return h.score() })
	factors := map[kind]float64{}
	for _, s := range e.scenes() {
		for n, k := range s.kinds {
			if factors[k] == 0 {
				factors[k] = max(leastFactor, e.meanFor(e.weigh(k), means))
			}
			s.spread[n] *= factors[k]
		}
	}
}

// grouping sorts cells into groups whose errors may differ in size.
type grouping struct {
	count int
	of    func(s *scene, place int) int
	// prior is how many patches it takes to move a group's spreads halfway to what they show.
	prior float64
}

const usualPrior = 10

// sliceGroupings returns the variables, and then the slices of each mode that has enough hidden cells in them.
func (f *filler) sliceGroupings(e *evidence) (all []grouping) {
	const fewestPerSlice, variablePrior = 30, 2
	for m, mode := range f.Data.Modes {
		sliceOf := sliceFinder(f.Data.Shape(), m)
		g := grouping{mode.Size, func(s *scene, place int) int { return sliceOf(s.cells[place]) }, usualPrior}
		if m == f.variables.mode {
			g.prior = variablePrior
			all = slices.Insert(all, 0, g)
		} else if len(e.hidden) >= fewestPerSlice*mode.Size {
			all = append(all, g)
		}
	}
	return all
}

// height is how far a fill lies above its variable's mean.
func (f *filler) height(s *scene, place int) float64 {
	v := f.variables.of(s.cells[place])
	return (s.mixed[place] - v.mean) / v.deviation
}

// disagreement is how far the better estimators lie from their mix, in spreads.
func disagreement(s *scene, place int) (sum float64) {
	for _, estimates := range s.estimates[correctedModel:] {
		sum += math.Abs(estimates[place] - s.mixed[place])
	}
	return sum / s.spread[place]
}

// binned groups cells by a measure. The bins are finest at the top, where the large errors are.
func (e *evidence) binned(measure func(s *scene, place int) float64) grouping {
	var sorted, edges []float64
	for _, h := range e.hidden {
		sorted = append(sorted, measure(h.scene, h.at))
	}
	slices.Sort(sorted)
	for _, share := range []float64{0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99} {
		edges = append(edges, sorted[int(share*float64(len(sorted)))])
	}
	return grouping{len(edges) + 1, func(s *scene, place int) int {
		bin, _ := slices.BinarySearch(edges, measure(s, place))
		return bin
	}, usualPrior}
}

// scaleByGroup brings each group's mean score towards 1.
func (e *evidence) scaleByGroup(g grouping) {
	sums, cells, patches := make([]float64, g.count), make([]float64, g.count), make([]float64, g.count)
	met := map[[2]int]bool{}
	for _, h := range e.hidden {
		group := g.of(h.scene, h.at)
		sums[group] += h.score()
		cells[group]++
		if !met[[2]int{group, h.patch}] {
			met[[2]int{group, h.patch}] = true
			patches[group]++
		}
	}
	for _, s := range e.scenes() {
		for n := range s.cells {
			group := g.of(s, n)
			mean := sums[group] / max(1, cells[group])
			s.spread[n] *= (patches[group]*mean + g.prior) / (patches[group] + g.prior)
		}
	}
}

// findQuantiles gives each kind the score that a share of its evidence lies under. A tail takes many patches to show,
// so the hidden cells of all kinds together count as some more.
func (e *evidence) findQuantiles(quantiles map[kind]float64, level float64) {
	type scored struct {
		score float64
		class int
	}
	var sorted []scored
	patches, squares := map[int]bool{}, 0.0
	for _, h := range e.hidden {
		sorted = append(sorted, scored{h.score(), h.class})
		patches[h.patch] = true
		squares += h.score() * h.score()
	}
	slices.SortStableFunc(sorted, func(a, b scored) int { return cmp.Compare(a.score, b.score) })

	// Where only a few patches would lie beyond it, the quantile is no less than Student's.
	const sharedPatches, fewestBeyond = 50, 5
	count, least := float64(len(patches)), 0.0
	if count*(1-level) < fewestBeyond {
		student := distuv.StudentsT{Sigma: math.Sqrt(squares / float64(len(sorted))), Nu: count}
		least = student.Quantile((1 + level) / 2)
	}
	shared := sharedPatches / float64(len(sorted))
	for _, w := range e.wanted {
		left := level * (w.patches + sharedPatches)
		for _, s := range sorted {
			quantiles[w.kind] = max(least, s.score)
			left -= w.weights[s.class] + shared
			if left < 0 {
				break
			}
		}
	}
}

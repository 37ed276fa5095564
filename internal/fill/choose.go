package fill

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// mostProcessCells is the size past which only the model, its corrections and interpolation are mixed.
	mostProcessCells = 10_000_000
	// fewestProcessCells is the least number of observed cells from which a process can learn its variances.
	fewestProcessCells = 60
	// Views are tried on a window of about trialCells, in up to trialRehearsals rehearsals.
	trialCells, trialRehearsals = 250_000, 6
)

func (p *Problem) isTooLarge() bool {
	return len(p.Data.Values) > cmp.Or(p.mostProcessCells, mostProcessCells)
}

// tried is a view, with its miss at each hidden cell. A cell outside the trial has the miss NaN.
type tried struct {
	view
	misses []float64
	loss   float64
}

// chooseViews returns the view that does best on the hidden cells, and those that best make up for its faults. It
// starts from a likely view, and tries one change at a time, keeping each that helps.
func (f *filler) chooseViews(ctx context.Context, e *evidence) ([]view, error) {
	if f.isTooLarge() || f.variables.all.count < fewestProcessCells || len(e.hidden) == 0 {
		return nil, nil
	}
	first, changes := f.candidates()
	if len(changes) == 0 {
		return e.withPartners(tried{view: first}, nil), nil
	}
	rehearsals := e.rehearsals[:min(len(e.rehearsals), trialRehearsals)]
	f.progress.begin("choosing a view of the data", (1+len(changes))*len(rehearsals)*f.schedulesFor(e).trial.Rounds)
	w := f.trialWindow(e)
	best, err := f.try(ctx, e, rehearsals, first, w)
	if err != nil {
		return nil, err
	}
	var others []tried
	for _, change := range changes {
		changed, applies := change(best.view)
		if !applies {
			continue
		}
		other, err := f.try(ctx, e, rehearsals, changed, w)
		if err != nil {
			return nil, err
		}
		if other.loss < best.loss {
			best, other = other, best
		}
		others = append(others, other)
	}
	return e.withPartners(best, others), nil
}

// withPartners adds to the best view, one at a time, those whose average with the views so far does best.
func (e *evidence) withPartners(best tried, others []tried) []view {
	count := 3
	if len(e.gaps.values) > 2*trialCells { // the full runs are then most of the time
		count = 2
	}
	views, sum := []view{best.view}, slices.Clone(best.misses)
	for len(views) < count && len(others) > 0 {
		var losses []float64
		for _, other := range others {
			losses = append(losses, e.loss(func(n int) float64 { return sum[n] + other.misses[n] }))
		}
		partner := floats.MinIdx(losses)
		views = append(views, others[partner].view)
		floats.Add(sum, others[partner].misses)
		others = slices.Delete(others, partner, partner+1)
	}
	// On little data a process depends much on its random draws, so the best view is run again with others.
	const littleData = 20_000
	for len(views) < count && len(e.gaps.values) <= littleData {
		views = append(views, best.view)
	}
	return views
}

// change makes another view from one, if it applies to that.
type change func(view) (changed view, applies bool)

// candidates returns the view to start from, and the changes to try.
func (f *filler) candidates() (first view, changes []change) {
	main := f.mainAxis().modes
	first = view{cosine: make([]bool, len(f.Data.Modes)), joined: len(main) > 1}
	if first.joined {
		changes = append(changes, func(v view) (view, bool) { return view{v.cosine, false, v.warp}, true })
	}
	if f.isSkewed() {
		changes = append(changes,
			func(v view) (view, bool) { return view{v.cosine, v.joined, squareRoot}, true },
			func(v view) (view, bool) { return view{v.cosine, v.joined, logarithm}, v.warp == squareRoot })
	}
	counts := f.Data.Observed()
	for _, m := range f.smoothModes() {
		// Only the order can link a slice that has no data, or slices that share none. And a long mode's basis takes
		// more data to learn than there is.
		const longestLearned = 128
		bridges := slices.ContainsFunc(f.splits, func(s Split) bool { return s.Along == m })
		needsOrder := slices.Contains(counts[m], 0) || bridges || len(counts[m]) > longestLearned
		isInner := m == f.mainAxis().inner()
		first.cosine[m] = isInner || needsOrder
		if isInner && needsOrder {
			continue
		}
		changes = append(changes, func(v view) (view, bool) {
			return v.withCosine(m, !v.cosine[m]), !v.joined || !slices.Contains(main, m)
		})
	}
	return first, changes
}

// smoothModes returns up to two other modes whose neighbouring slices are more alike than distant ones, and then the
// main axis's. An array's modes are all ordered unless the user says not, so the order is not taken on trust.
func (f *filler) smoothModes() (modes []int) {
	const mostOthers, mostRatio = 2, 0.75
	ratios := map[int]float64{}
	for _, a := range orderedAxes(f.Data.Modes) {
		size := len(a.offsets)
		if size < shortestLine || slices.Contains(f.mainAxis().modes, a.inner()) {
			continue
		}
		// One lag alone might be a multiple of a cycle, such as the week.
		distant := max(a.roughness(f.Data.Values, size/3, 1), a.roughness(f.Data.Values, size/3+2, 1))
		ratios[a.inner()] = a.roughness(f.Data.Values, 1, 1) / distant
		if ratios[a.inner()] < mostRatio {
			modes = append(modes, a.inner())
		}
	}
	slices.SortStableFunc(modes, func(a, b int) int { return cmp.Compare(ratios[a], ratios[b]) })
	return slices.Concat(modes[:min(len(modes), mostOthers)], f.mainAxis().modes)
}

// isSkewed reports whether the values have a long upper tail.
func (f *filler) isSkewed() bool {
	const leastSkewness = 0.5
	cubes := 0.0
	for cell, y := range f.Data.Values {
		if !isGap(y) {
			v := f.variables.of(cell)
			z := (y - v.mean) / v.deviation
			cubes += z * z * z
		}
	}
	return cubes/f.variables.all.count > leastSkewness
}

// trialWindow returns the stretch of the longest mode that has the most hidden cells.
func (f *filler) trialWindow(e *evidence) window {
	shape := f.Data.Shape()
	m := slices.Index(shape, slices.Max(shape))
	length := max(min(shape[m], 2*shortestLine), shape[m]*trialCells/len(f.Data.Values))
	if length >= shape[m] {
		return wholeData
	}
	before := make([]int, shape[m]+1) // the hidden cells before each slice
	sliceOf := sliceFinder(shape, m)
	for _, h := range e.hidden {
		before[sliceOf(h.cell)+1]++
	}
	for i := range shape[m] {
		before[i+1] += before[i]
	}
	best := 0
	for from := range shape[m] - length + 1 {
		if before[from+length]-before[from] > before[best+length]-before[best] {
			best = from
		}
	}
	return window{m, best, best + length}
}

// try runs a view briefly on some rehearsals, which are the evidence's first.
func (f *filler) try(ctx context.Context, e *evidence, rehearsals []*rehearsal, v view, w window) (tried, error) {
	trial := f.schedulesFor(e).trial
	results := make([][]float64, len(rehearsals))
	err := f.inParallel(ctx, len(rehearsals), func(ctx context.Context, n, cores int) error {
		s := rehearsals[n].scene
		p := f.newProcess(v, w, s, n)
		prediction, err := p.run(ctx, trial, cores)
		if err == nil {
			results[n] = f.read(p, prediction, s, e.gaps).values
		}
		return err
	})
	if err != nil {
		return tried{}, err
	}
	shape := f.Data.Shape()
	t := tried{view: v, misses: slices.Repeat([]float64{math.NaN()}, len(e.hidden))}
	for n, estimate := range slices.Concat(results...) {
		h := e.hidden[n]
		if isGap(estimate) && w.holds(shape, h.cell) {
			estimate = h.estimates[correctedModel][h.at]
		}
		t.misses[n] = (estimate - h.truth) / f.unit(h.cell)
	}
	t.loss = e.loss(func(n int) float64 { return t.misses[n] })
	return t, nil
}

// loss is the mean, over the real gaps, of the logarithm of their kind's mean miss. So a few kinds with huge errors do
// not decide alone, and with the misses not squared, nor do a few cells. A kind counts for less if few patches stand
// behind it.
func (e *evidence) loss(miss func(n int) float64) float64 {
	misses := e.classMeans(func(n int, _ hiddenCell) float64 {
		if isGap(miss(n)) {
			return 0
		}
		return math.Abs(miss(n))
	})
	const fewPatches = 10
	sum, total := 0.0, 0.0
	for _, w := range e.wanted {
		weight := float64(w.gaps) * w.patches / (w.patches + fewPatches)
		sum += weight * math.Log(e.meanFor(w, misses)+1e-300)
		total += weight
	}
	return sum / total
}

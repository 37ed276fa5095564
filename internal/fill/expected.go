package fill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// squares are sums of squares in the data's units, and on the model's scale.
type squares struct{ inData, inModel float64 }

func (s squares) plusScaled(scale float64, t squares) squares {
	return squares{s.inData + scale*t.inData, s.inModel + scale*t.inModel}
}

// with combines two, on each scale.
func (s squares) with(t squares, combine func(a, b float64) float64) squares {
	return squares{combine(s.inData, t.inData), combine(s.inModel, t.inModel)}
}

func (s squares) times(t squares) squares { return squares{s.inData * t.inData, s.inModel * t.inModel} }

// measurement is a hidden cell's squared spread and misses.
type measurement struct {
	cell, class, patch   int
	spread, miss         squares
	model, interpolation float64
}

// assessor estimates the errors of groups of real gaps.
type assessor struct {
	*evidence
	gaps *survey
	// spreads has each filled gap's, squared.
	spreads   []squares
	measured  []measurement
	optimisms []float64 // by class
}

func (f *filler) newAssessor(gaps *survey, e *evidence, c *calibration) *assessor {
	a := &assessor{evidence: e, gaps: gaps, spreads: make([]squares, len(gaps.cells))}
	for n := range gaps.cells {
		a.spreads[n] = f.squaredSpread(gaps.scene, n, c)
	}
	for _, class := range e.classes {
		a.optimisms = append(a.optimisms, e.optimism(class))
	}
	for _, h := range e.hidden {
		inModel := func(estimate float64) float64 { return square((estimate - h.truth) / f.modelUnit(h.cell)) }
		inData := square(c.fills.clip(f.Restore(h.mixed[h.at])) - f.Restore(h.truth))
		a.measured = append(a.measured, measurement{
			cell: h.cell, class: h.class, patch: h.patch,
			spread:        f.squaredSpread(h.scene, h.at, c),
			miss:          squares{inData, inModel(h.mixed[h.at])},
			model:         inModel(h.estimates[modelAlone][h.at]),
			interpolation: inModel(h.estimates[interpolation][h.at]),
		})
	}
	a.temperMisses()
	return a
}

// temperMisses keeps the luck of a few hidden cells with wide spreads, such as one day at the largest site, from
// deciding the stated error. It trusts a cell's miss only up to a cap on its squared spread. The rest is replaced by
// what its spread leads one to expect, at its class's ratio of misses to spreads.
func (a *assessor) temperMisses() {
	// The cap is the class's mean while it has fewer patches than this. With more, the wide spreads are many enough to
	// speak for themselves, and the cap only keeps any one patch to about a hundredth of the whole.
	const fewPatches = 100
	all := a.newPool(a.measured)
	trusts := make([]squares, len(a.measured))
	misses, spreads := make([]squares, len(a.classes)), make([]squares, len(a.classes))
	for n, m := range a.measured {
		means := max(1, float64(len(a.classes[m.class].patchSet))/fewPatches)
		caps := squares{}.plusScaled(means/all.cells[m.class], all.spreads[m.class])
		trusts[n] = caps.with(m.spread, func(most, own float64) float64 {
			if own <= most {
				return 1
			}
			return most / own
		})
		misses[m.class] = misses[m.class].plusScaled(1, trusts[n].times(m.miss))
		spreads[m.class] = spreads[m.class].plusScaled(1, trusts[n].times(m.spread))
	}
	for n, m := range a.measured {
		expected := misses[m.class].with(spreads[m.class], ratio).times(m.spread)
		luck := m.miss.plusScaled(-1, expected)
		a.measured[n].miss = expected.plusScaled(1, trusts[n].times(luck))
	}
}

func (f *filler) modelUnit(cell int) float64 {
	if f.Unit == nil {
		return 1
	}
	return f.Unit(cell)
}

// squaredSpread takes a spread in the data's units as half the range that it covers there.
func (f *filler) squaredSpread(s *scene, place int, c *calibration) squares {
	estimate, spread := s.mixed[place], s.spread[place]
	inData := (c.bounds.clip(f.Restore(estimate+spread)) - c.bounds.clip(f.Restore(estimate-spread))) / 2
	return squares{square(inData), square(spread / f.modelUnit(s.cells[place]))}
}

// gapSums is what the real gaps of a group amount to.
type gapSums struct {
	// unlike counts those of its cells that no hidden cell is like.
	cells, unlike int
	spreads       map[kind]squares
	// patches is about how many patches they would make.
	patches float64
}

// tally divides the filled gaps into groups, and estimates the error of each. A hidden cell's group is nowhere if the
// groups are of gaps alone.
func (a *assessor) tally(count int, groupOf func(cell int) int) []Tally {
	const mostUnlikeness = 4 // beyond it, the nearest hidden cells are no guide
	sums := make([]gapSums, count)
	for n, cell := range a.gaps.cells {
		g, k := &sums[groupOf(cell)], a.gaps.kinds[n]
		if g.spreads == nil {
			g.spreads = map[kind]squares{}
		}
		g.spreads[k] = g.spreads[k].plusScaled(1, a.spreads[n])
		g.cells++
		g.patches += square(a.byKind[k].patches / max(1, a.byKind[k].independent))
		if a.gaps.unlike[cell] || a.byKind[k].nearest > mostUnlikeness {
			g.unlike++
		}
	}
	own := make([][]measurement, count)
	for _, m := range a.measured {
		if group := groupOf(m.cell); group != nowhere {
			own[group] = append(own[group], m)
		}
	}
	tallies := make([]Tally, count)
	all := a.newPool(a.measured)
	for group, g := range sums {
		tallies[group].Cells = g.cells
		if 2*g.unlike < g.cells {
			tallies[group].Expected = a.expect(g, a.newPool(own[group]), all)
		}
	}
	return tallies
}

// pool is some hidden cells, with the count and the squared spreads of each class of them.
type pool struct {
	hidden  []measurement
	cells   []float64
	spreads []squares
}

func (e *evidence) newPool(hidden []measurement) *pool {
	p := &pool{hidden: hidden, cells: make([]float64, len(e.classes)), spreads: make([]squares, len(e.classes))}
	for _, m := range hidden {
		p.cells[m.class]++
		p.spreads[m.class] = p.spreads[m.class].plusScaled(1, m.spread)
	}
	return p
}

// expect scales the spreads of a group's gaps by the ratio of misses to spreads in hidden cells of their kinds. So it
// allows for real gaps that lie where the data is harder, or easier, than at the hidden cells. For each kind it goes by
// the group's own hidden cells if they are enough, and otherwise by all.
func (a *assessor) expect(g gapSums, own, all *pool) *Errors {
	const fewestOwn = 20 // patches' worth
	// weights has what a hidden cell's squared miss adds to the group's mean, by its pool and class.
	weights := map[*pool][]squares{own: make([]squares, len(a.classes)), all: make([]squares, len(a.classes))}
	nearest := make([]bool, len(a.classes))
	for _, w := range a.wanted {
		wanted, present := g.spreads[w.kind]
		if !present {
			continue
		}
		from := all
		if floats.Dot(w.weights, own.cells) >= fewestOwn {
			from = own
		}
		var seen squares
		for c, weight := range w.weights {
			seen = seen.plusScaled(weight, from.spreads[c])
		}
		scale := wanted.with(seen, ratio)
		for c, weight := range w.weights {
			weights[from][c] = weights[from][c].plusScaled(weight*a.optimisms[c]/float64(g.cells), scale)
			nearest[c] = nearest[c] || w.unlikeness(a.classes[c].kind) == w.nearest
		}
	}
	var sums errorSums
	for _, from := range []*pool{own, all} {
		for _, m := range from.hidden {
			sums.add(m, weights[from][m.class], nearest[m.class])
		}
	}
	return sums.errors(g.patches)
}

// errorSums adds up weighted squared misses.
type errorSums struct {
	miss                 squares
	model, interpolation float64
	hidden               int
	// byPatch has each patch's part of the sum in the data's units.
	byPatch []float64
}

func (s *errorSums) add(m measurement, weight squares, counts bool) {
	if weight == (squares{}) {
		return
	}
	s.miss.inData += weight.inData * m.miss.inData
	s.miss.inModel += weight.inModel * m.miss.inModel
	s.model += weight.inModel * m.model
	s.interpolation += weight.inModel * m.interpolation
	if counts {
		s.hidden++
	}
	for len(s.byPatch) <= m.patch {
		s.byPatch = append(s.byPatch, 0)
	}
	s.byPatch[m.patch] += weight.inData * m.miss.inData
}

// errors returns those of real gaps that amount to so many patches, or nil if the squares overflowed.
func (s *errorSums) errors(patches float64) *Errors {
	errs := &Errors{
		InDataUnits: math.Sqrt(s.miss.inData), Filled: math.Sqrt(s.miss.inModel),
		ModelAlone: math.Sqrt(s.model), Interpolation: math.Sqrt(s.interpolation), Hidden: s.hidden,
	}
	// The logarithm of a sum of independent parts has about the variance Σ (part/sum)², and its root's a quarter of that.
	// The real gaps add their own luck, which for n normal misses is 2/n.
	variance := 2 / max(1, patches)
	for _, part := range s.byPatch {
		variance += square(ratio(part, s.miss.inData))
	}
	factor := math.Exp(normalQuantile(0.9) * math.Sqrt(variance) / 2)
	errs.Range = [2]float64{errs.InDataUnits / factor, errs.InDataUnits * factor}
	figures := []float64{errs.Range[1], errs.Filled, errs.ModelAlone, errs.Interpolation}
	if slices.ContainsFunc(figures, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		return nil
	}
	return errs
}

func square(v float64) float64 { return v * v }

// ratio is 0 where there is nothing to divide by.
func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

package fill

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// products is the sum of v·vᵀ over some vectors v.
type products struct {
	size int
	sums []float64 // row by row
}

func newProducts(size int) products { return products{size, make([]float64, size*size)} }

func (p products) add(v []float64) {
	for i, entry := range v {
		floats.AddScaled(p.sums[i*p.size:][:p.size], entry, v)
	}
}

func (p products) at(i, j int) float64 { return p.sums[i*p.size+j] }

// The hidden cells fall into parts by their patch. Each part is corrected by weights fitted on the others, so that the
// mix sees the errors that real gaps will have.
const parts = 4

// correctModel sets every scene's corrected model. For each kind of gap, a ridge regression of the model's misses on
// the corrections gives their weights.
func (f *filler) correctModel(e *evidence) {
	count := f.correctionCount()
	// Each hidden cell has a row of its corrections, and then its miss.
	rows := map[*rehearsal]*mat.Dense{}
	for _, r := range e.rehearsals {
		own := mat.NewDense(len(r.cells), count+1, nil)
		f.corrections(r.scene, own.Set)
		rows[r] = own
	}
	sums := make([][parts]products, len(e.classes))
	for c := range sums {
		for part := range parts {
			sums[c][part] = newProducts(count + 1)
		}
	}
	scaled := make([]float64, count+1)
	for _, h := range e.hidden {
		rows[h.rehearsal].Set(h.at, count, h.truth-h.model[h.cell])
		sums[h.class][h.patch%parts].add(floats.ScaleTo(scaled, 1/f.unit(h.cell), rows[h.rehearsal].RawRowView(h.at)))
	}

	crossFitted := make([][parts][]float64, len(e.classes))
	for c, class := range e.classes {
		w := e.weigh(class.kind)
		for part := range parts {
			crossFitted[c][part] = e.regress(w, sums, part, count)
		}
	}
	for _, h := range e.hidden {
		correction := floats.Dot(crossFitted[h.class][h.patch%parts], rows[h.rehearsal].RawRowView(h.at)[:count])
		h.estimates[correctedModel][h.at] = f.variables.clip(h.cell, h.model[h.cell]+correction)
	}

	byKind := map[kind][]float64{}
	for _, w := range e.wanted {
		byKind[w.kind] = e.regress(w, sums, nowhere, count)
	}
	corrected := e.gaps.estimates[correctedModel]
	var weights []float64
	last := nowhere
	f.corrections(e.gaps, func(place, which int, correction float64) {
		if place != last { // a gap's corrections mostly come together
			weights, last = byKind[e.gaps.kinds[place]], place
		}
		corrected[place] += weights[which] * correction
	})
	for place, cell := range e.gaps.cells {
		corrected[place] = f.variables.clip(cell, f.Model[cell]+corrected[place])
	}
}

// regress returns the weights of the corrections for a kind, from all the parts but one.
func (e *evidence) regress(w *wantedKind, sums [][parts]products, without, count int) []float64 {
	total := newProducts(count + 1)
	for c, weight := range w.weights {
		size := 0.0 // dividing by the size of its misses keeps a hard class from swamping an easy one
		for _, part := range sums[c] {
			size += part.at(count, count) / float64(e.classes[c].cells)
		}
		for n, part := range sums[c] {
			if n != without && size > 0 {
				floats.AddScaled(total.sums, weight/size, part.sums)
			}
		}
	}
	weights := make([]float64, count)
	if w.independent < float64(count) {
		return weights
	}
	// Few cells shrink the weights strongly. So that no weight can be huge, a correction that was tiny on the hidden
	// cells is shrunk as if it were a third the size of the misses.
	ridge := 1e-5 + 4/w.independent
	gram, moments := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil)
	for i := range count {
		for j := i; j < count; j++ {
			gram.SetSym(i, j, total.at(i, j))
		}
		gram.SetSym(i, i, total.at(i, i)+ridge*max(total.at(i, i), 0.1*total.at(count, count)))
		moments.SetVec(i, total.at(i, count))
	}
	var factor mat.Cholesky
	if !factor.Factorize(gram) || factor.SolveVecTo(mat.NewVecDense(count, weights), moments) != nil {
		clear(weights)
	}
	return weights
}

package fill

import (
	"context"
	"math"
	"math/rand/v2"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

// Fit is a model's value at every cell.
type Fit struct {
	Values []float64
	// Unlinked reports a slice for which the model has no estimate.
	Unlinked func(mode, slice int) bool
}

// Problem is a tensor whose gaps are to be filled.
type Problem struct {
	// Data is on the scale that the model was fitted on.
	Data *tensor.Dense
	Fit  Fit
	// Refit fits the same model to fewer cells.
	Refit func(ctx context.Context, fewer *tensor.Dense) (Fit, error)
	// Restore returns a cell's value to the data's units.
	Restore func(cell int, value float64) float64
	// Restorable, if it is set, reports the cells for which Restore means something. Gaps in others count as unlinked.
	Restorable func(cell int) bool
	Seed       uint64
	Cores      int
}

// Filled is the estimates of a tensor's gaps.
type Filled struct {
	// Estimates is on the model's scale. It is meaningless at observed cells, and NaN at unlinked ones.
	Estimates []float64 `json:"-"`
	// Along names the modes along which the nearest data was sought. It is nil if none is ordered.
	Along []string `json:"along"`
	// Groups has an entry for each basis that a gap has.
	Groups []Group `json:"groups"`
	// LongRuns describes the fibres that have extrapolated cells.
	LongRuns LongRuns `json:"long_runs"`
	// Unrestorable counts the unlinked cells that are so only because they could not be restored.
	Unrestorable int `json:"-"`
	kinds        []kind
}

// Group is the gaps of one basis.
type Group struct {
	Basis string `json:"basis"`
	Cells int    `json:"cells"`
	// Expected is nil if no hidden cell was like these gaps.
	Expected *Errors `json:"expected_error"`
}

// Errors are root mean squares on hidden cells like the gaps. All but the first are on the model's scale.
type Errors struct {
	InDataUnits float64 `json:"data_units"`
	Filled      float64 `json:"filled"`
	ModelAlone  float64 `json:"model_alone"`
	// Interpolation takes the model's value where a fibre has no data.
	Interpolation float64 `json:"interpolation"`
	Hidden        int     `json:"hidden_cells"`
}

// LongRuns counts fibres, and places the longest run.
type LongRuns struct {
	Count  int    `json:"count"`
	Length int    `json:"longest,omitempty"`
	From   string `json:"from,omitempty"`
	To     string `json:"to,omitempty"`
}

// Basis returns what a cell's value rests on.
func (f *Filled) Basis(cell int) Basis { return f.kinds[cell].basis() }

// Fill estimates each gap as the model's value, plus a mix of its residuals and the data
// smoothed over several distances. The mix is fitted on rehearsals, for each kind of gap.
func (p *Problem) Fill(ctx context.Context) (*Filled, error) {
	t := p.Data
	v := &view{shape: t.Shape(), values: t.Values, fitted: p.tamed(p.Fit.Values), wanted: make([]bool, len(t.Values))}
	unlinked := SlicesWhere(v.shape, p.Fit.Unlinked)
	counts := t.Observed()
	bridged := SlicesWhere(v.shape, func(m, i int) bool { return counts[m][i] == 0 && !p.Fit.Unlinked(m, i) })
	var pattern []int
	unrestorable := 0
	for cell, y := range t.Values {
		if math.IsNaN(y) && !unlinked[cell] && p.Restorable != nil && !p.Restorable(cell) {
			unlinked[cell], bridged[cell], unrestorable = true, false, unrestorable+1
		}
		// A bridged slice stays whole in the pattern, even where it crosses an unlinked one.
		if v.wanted[cell] = math.IsNaN(y) && !unlinked[cell]; v.wanted[cell] || bridged[cell] {
			pattern = append(pattern, cell)
		}
	}
	axes := v.bestAxes(t.Modes)
	all, err := p.rehearseAll(ctx, pattern, axes)
	if err != nil {
		return nil, err
	}
	f := &Filled{Estimates: make([]float64, len(t.Values)), kinds: v.classify(t.Modes, axes), Unrestorable: unrestorable}
	for cell, y := range t.Values {
		if f.Estimates[cell] = v.fitted[cell]; math.IsNaN(y) && unlinked[cell] {
			f.Estimates[cell], f.kinds[cell] = math.NaN(), kindOf(Unlinked, 0)
		}
	}
	var mix *mixes
	if all != nil {
		mix = fitMixes(t.Values, all, len(axes)*perAxis+len(t.Modes))
		v.corrections(axes, func(cell, which int, correction float64) {
			f.Estimates[cell] += mix[f.kinds[cell]][rehearsals][which] * correction
		})
	}
	if f.Groups = p.groups(f.kinds, all, mix, len(axes) > 0); len(axes) > 0 {
		f.Along, f.LongRuns = axes[0].names(t.Modes), f.longRuns(t, axes[0])
	}
	return f, nil
}

// tamed clips a model's values, in place, to a little beyond the data's range. Far from any data they can be wild.
func (p *Problem) tamed(fitted []float64) []float64 {
	least, most := math.Inf(1), math.Inf(-1)
	for _, y := range p.Data.Values {
		if !math.IsNaN(y) {
			least, most = min(least, y), max(most, y)
		}
	}
	for cell, v := range fitted {
		fitted[cell] = max(least-(most-least)/4, min(v, most+(most-least)/4))
	}
	return fitted
}

func (p *Problem) rehearseAll(ctx context.Context, pattern []int, axes []axis) ([]*rehearsal, error) {
	if pattern == nil {
		return nil, nil
	}
	all := make([]*rehearsal, rehearsals)
	pool, ctx := errgroup.WithContext(ctx)
	pool.SetLimit(p.Cores)
	for n := range all {
		pool.Go(func() (err error) {
			if all[n], err = p.rehearse(ctx, pattern, rand.New(rand.NewPCG(p.Seed, uint64(n)))); err == nil {
				all[n].measure(p.Data.Modes, axes)
			}
			return err
		})
	}
	return all, pool.Wait()
}

// groups weights each kind's errors by how many real gaps are of that kind.
func (p *Problem) groups(sorted []kind, all []*rehearsal, mix *mixes, interpolates bool) (groups []Group) {
	var gaps, hidden [kinds]float64
	var squares [kinds][4]float64
	for _, k := range sorted {
		gaps[k]++
	}
	for part, r := range all {
		for n, cell := range r.cells {
			k, y, model := r.kinds[n], p.Data.Values[cell], r.fitted[cell]
			filled, line := model+floats.Dot(mix[k][part], r.corrections[n]), model
			if hidden[k]++; interpolates {
				line += r.corrections[n][interpolatedData]
			}
			for i, miss := range [...]float64{p.Restore(cell, filled) - p.Restore(cell, y), filled - y, model - y, line - y} {
				squares[k][i] += miss * miss
			}
		}
	}
	for basis := Interpolated; basis <= Unlinked; basis++ {
		group, covered, total := Group{Basis: basis.String()}, 0.0, make([]float64, 4)
		scored := 0
		for class := range classes {
			k := kindOf(basis, class)
			if group.Cells += int(gaps[k]); gaps[k] > 0 && hidden[k] > 0 {
				floats.AddScaled(total, gaps[k]/hidden[k], squares[k][:])
				covered, scored = covered+gaps[k], scored+int(hidden[k])
			}
		}
		if rms := func(i int) float64 { return math.Sqrt(min(total[i]/covered, math.MaxFloat64)) }; covered > float64(group.Cells)/2 && !floats.HasNaN(total) {
			group.Expected = &Errors{rms(0), rms(1), rms(2), rms(3), scored}
		}
		if group.Cells > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}

func (f *Filled) longRuns(t *tensor.Dense, a axis) (runs LongRuns) {
	for first := range a.fibres() {
		length, longest, end := 0, 0, 0
		for i, offset := range a.offsets {
			if length++; f.Basis(first+offset) != Extrapolated {
				length = 0
			} else if length > longest {
				longest, end = length, i
			}
		}
		if runs.Count += min(1, longest); longest > runs.Length {
			runs.Length, runs.From, runs.To = longest, t.Locate(first+a.offsets[end+1-longest]), t.Locate(first+a.offsets[end])
		}
	}
	return runs
}

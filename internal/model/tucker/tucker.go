// Package tucker is the penalized Tucker decomposition: each mode has penalized unit
// columns, and a least-squares core weights every product of one column from each.
package tucker

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family and model.Reconstruction.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key: model.KeyRanks, Title: "Penalized Tucker decomposition", Part: "Column",
		About: "Each mode has its own columns, of unit length. The core weights every product of one column from each mode, so a column is not tied to those drawn beside it.",
		Score: model.MeanSquaredError, Unpenalized: "Plain Tucker, with no penalty", Null: model.TheMean,
	}
}

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	base, err := factor.NewBase(problem, problem.Data.Axes())
	return fitter{&alternating.Fitter{Base: base, Form: form{base}}}, err
}

type fitter struct{ *alternating.Fitter }

// Memory adds the core's normal equations, and the sums and products of every pair of the other modes' columns.
func (f fitter) Memory() (shared, own int64) {
	shared, own = f.Fitter.Memory()
	core, pairs := int64(1), int64(1)
	for m := range f.Modes {
		rank := int64(f.HighestRank(m))
		core, pairs = core*rank, pairs*rank*(rank+1)/2
	}
	return shared, own + 24*core*core + 8*pairs*int64(slices.Max(f.Shape()))/int64(f.HighestRank(0))
}

type form struct{ *factor.Base }

// Start is higher-order orthogonal iteration from each unfolding's leading vectors. It leaves the core all-orthogonal.
func (o form) Start(ctx context.Context, f *alternating.Fitter, data *solver.Data, size int) (alternating.Model, error) {
	ranks := o.Sizes[size-1]
	factors, err := solver.LeadingVectors(ctx, data, slices.Max(ranks), o.Seed)
	if err != nil {
		return nil, err
	}
	entries := 1
	for m, rank := range ranks {
		factors[m], entries = factors[m][:rank], entries*rank
	}
	t := newDecomposition(factors, make([]float64, entries))
	blocks, err := alternating.Blocks(ctx, data, 0, t)
	if err != nil {
		return nil, err
	}
	t.rotating = true
	t.Settle(blocks[0])
	free, err := f.Fit(ctx, data, t, solver.Uniform(slices.Max(ranks), make([]solver.Term, len(ranks))...))
	if err != nil {
		return nil, err
	}
	t = free.(*decomposition)
	t.rotating = false
	if t.orient(); !slices.ContainsFunc(o.Structures, func(s model.Structure) bool { return s.Nonnegative }) {
		return t, nil
	}
	return f.Fit(ctx, data, t, o.Unpenalized(slices.Max(ranks)))
}

func (o form) Decode(arrays model.Arrays) (alternating.Model, error) {
	return decode(arrays, o.Shape())
}

func (o form) Zero() model.Arrays {
	arrays := model.Arrays{coreArray: {Shape: make([]int, len(o.Modes))}}
	arrays.SetFactors(make([][][]float64, len(o.Modes)), o.Shape())
	return arrays
}

// Align keeps the start's own order, which is by falling share of the sum of squares in every fold.
func (form) Align(start, _ alternating.Model) alternating.Model { return start }

// Finish takes as the weights the norms of the core's slices, along the first mode of the highest rank.
func (o form) Finish(m alternating.Model, _ [][]float64, fitted *model.Fitted) alternating.Model {
	t := m.(*decomposition)
	t.orient()
	for r, row := range t.unfolded(slices.Index(t.core.Shape, alternating.Rank(t))) {
		fitted.Weights, fitted.Order = append(fitted.Weights, floats.Norm(row, 2)), append(fitted.Order, r)
	}
	for mode, columns := range t.factors {
		if o.Structures[mode].Orthogonal {
			factor.SetAside(columns, func(r int) bool { return t.Live(r, mode) })
		}
	}
	if slices.Max(fitted.Weights) == 0 {
		fitted.Warnings = []string{factor.NothingLeft}
		return t
	}
	for mode, columns := range t.factors {
		var live [][]float64
		for r, u := range columns {
			if t.Live(r, mode) {
				live = append(live, u)
			}
		}
		if len(live) < len(columns) {
			fitted.Warnings = append(fitted.Warnings, fmt.Sprintf("Mode %s: only %d of its %d columns remain, and the rest mean nothing. That rank is enough at these penalties.", o.Modes[mode].Name, len(live), len(columns)))
		}
		const illConditioned = 20
		if matrix := mat.NewDense(len(live), len(live[0]), slices.Concat(live...)); mat.Cond(matrix, 2) > illConditioned {
			fitted.Warnings = append(fitted.Warnings, fmt.Sprintf("Mode %s: its columns are nearly dependent, so they and the core mean little alone. Lower its rank, or set orthogonal: true for it.", o.Modes[mode].Name))
		}
	}
	return t
}

// Display implements model.Family. It draws the core with the first mode's columns as rows.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	t, err := decode(arrays, tensor.Shape(modes))
	if err != nil {
		return nil, err
	}
	d := &model.Display{Columns: t.factors, Factors: true}
	if len(t.core.Values) == 0 {
		return d, nil
	}
	later := tensor.Dense{Modes: tensor.Unlabelled(t.core.Shape[1:])}
	cols := tensor.Mode{Name: "columns of the later modes", Size: len(t.core.Values) / t.core.Shape[0]}
	for entry := range cols.Size {
		cols.Labels = append(cols.Labels, later.Locate(entry))
	}
	d.Maps = []model.Map{{
		Title: "The core", Note: "The weight of each product of columns.", Values: t.core.Values,
		Rows: tensor.Mode{Name: "column of the first mode", Size: t.core.Shape[0]}, Cols: cols,
	}}
	return d, nil
}

// Predict implements model.Reconstruction.
func (Family) Predict(arrays model.Arrays, shape []int) ([]float64, error) {
	t, err := decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	if len(t.core.Values) == 0 {
		cells, err := tensor.Cells(shape)
		return make([]float64, cells), err
	}
	product := t.core
	for m, size := range shape {
		product = model.Multiply(nil, product, m, model.General(size, t.core.Shape[m], arrays[model.FactorArray(m)].Values))
	}
	return product.Values, nil
}

// Unlinked implements model.Reconstruction.
func (Family) Unlinked(arrays model.Arrays, mode, slice int) bool {
	t, factors := decomposition{core: arrays[coreArray]}, arrays[model.FactorArray(mode)]
	for r := range factors.Shape[1] {
		if factors.Values[slice*factors.Shape[1]+r] != 0 && t.Live(r, mode) {
			return false
		}
	}
	return true
}

// Project implements model.Reconstruction. A slice's scores are its least-squares entries of the mode's columns.
func (Family) Project(arrays model.Arrays, shape []int, fresh *tensor.Dense, mode int, nonnegative bool) (*model.Projection, error) {
	t, err := decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	data, err := solver.NewData(fresh, nil)
	if err != nil {
		return nil, err
	}
	size, rank, rows := fresh.Modes[mode].Size, t.core.Shape[mode], t.unfolded(mode)
	t.factors[mode] = slices.Repeat([][]float64{make([]float64, size)}, rank)
	blocks, err := alternating.Blocks(context.Background(), data, mode, t)
	if err != nil {
		return nil, err
	}
	norms, moments, grams := make([]float64, rank), make([][]float64, rank), make([][][]float64, rank)
	for r, row := range rows {
		if norms[r] = floats.Norm(row, 2); norms[r] > 0 {
			floats.Scale(1/norms[r], row)
		}
		overlaps := blocks[0].Overlaps(row)
		for _, other := range rows[:r+1] {
			grams[r] = append(grams[r], alternating.Combine(other, overlaps))
		}
		moments[r] = alternating.Combine(row, blocks[0].K)
	}
	p, squares, counts := model.NewProjection(size, rank), model.SliceSums(fresh, model.Square)[mode], fresh.Observed()[mode]
	for i := range size {
		gram, moment, scores := mat.NewSymDense(rank, nil), make([]float64, rank), p.Scores.Values[i*rank:][:rank]
		for r := range rank {
			for s, sums := range grams[r] {
				gram.SetSym(r, s, sums[i])
			}
			moment[r] = moments[r][i]
		}
		if counts[i] == 0 || !factor.SolveScores(scores, gram, moment, norms, nonnegative) {
			floats.AddConst(math.NaN(), scores)
		}
		p.Residuals[i] = math.Sqrt(max(0, squares[i]-floats.Dot(scores, moment)) / float64(counts[i]))
		for r, norm := range norms {
			if norm > 0 {
				scores[r] /= norm
			}
		}
	}
	return p, nil
}

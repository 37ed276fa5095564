package tucker

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/solver"
)

// Start implements alternating.Form.
func (f form) Start(
	ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn, fit alternating.FitFunc,
) (alternating.Model, error) {
	// Singular vectors have mixed signs, which only a free core can make up for, and the first covers every slice.
	apart := slices.ContainsFunc(f.Structures, func(s model.Structure) bool { return s.Nonnegative && s.Orthogonal })
	if f.NonnegativeCore || apart {
		return f.startFromCP(ctx, data, request, turn, fit)
	}
	return f.startFromSingularVectors(ctx, data, request.Size, fit)
}

// startFromSingularVectors is higher-order orthogonal iteration. With no constraint it leaves the core all-orthogonal.
func (f form) startFromSingularVectors(
	ctx context.Context, data *solver.Data, size model.Size, fit alternating.FitFunc,
) (alternating.Model, error) {
	factors, err := solver.LeadingVectors(ctx, data, size.Rank, f.Seed)
	if err != nil {
		return nil, err
	}
	for m, rank := range size.Ranks {
		factors[m] = factors[m][:rank]
	}
	t := newDecomposition(factors, make([]float64, model.Entries(size.Ranks)))
	t.rotating = true
	if err := t.firstCore(ctx, data); err != nil {
		return nil, err
	}
	free, err := fit(t, solver.Uniform(size.Rank, make([]solver.Term, len(factors))...))
	if err != nil {
		return nil, err
	}
	t = free.(*decomposition)
	t.rotating = false
	t.orient()
	if slices.ContainsFunc(f.Structures, func(s model.Structure) bool { return s.Nonnegative }) {
		return fit(t, f.Unpenalized(size.Rank))
	}
	return t, nil
}

// startFromCP takes its columns from the CP fit of the highest rank, under the modes' constraints. It may pause.
func (f form) startFromCP(
	ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn, fit alternating.FitFunc,
) (alternating.Model, error) {
	size := request.Size
	candidate := f.Unpenalized(size.Rank)
	for _, terms := range candidate {
		for m, rank := range size.Ranks {
			terms[m].Orthogonal = terms[m].Orthogonal && rank == size.Rank // or CP has more factors than the mode should
		}
	}
	settings := *f.Settings
	settings.Iteration = solver.Descent
	components, err := cp.PlainFit(ctx, data, candidate, settings, request, turn)
	if err != nil {
		return nil, err
	}
	var factors [][][]float64
	for m, rank := range size.Ranks {
		factors = append(factors, mostDistinct(components.Factors[m], rank))
	}
	t := newDecomposition(factors, make([]float64, model.Entries(size.Ranks)))
	t.nonnegative = f.NonnegativeCore
	if err := t.firstCore(ctx, data); err != nil {
		return nil, err
	}
	return fit(t, f.Unpenalized(size.Rank))
}

// firstCore fits the core to the columns.
func (t *decomposition) firstCore(ctx context.Context, data *solver.Data) error {
	block, err := alternating.BlockOf(ctx, data, 0, t)
	if err == nil {
		t.Settle(block)
	}
	return err
}

// mostDistinct keeps so many unit vectors, in their order. It drops, one at a time, the later of the most alike pair.
func mostDistinct(vectors [][]float64, count int) [][]float64 {
	kept := slices.Clone(vectors)
	for len(kept) > count {
		dropped, highest := 0, -1.0
		for r, u := range kept {
			for _, v := range kept[:r] {
				if cosine := math.Abs(floats.Dot(u, v)); cosine > highest {
					dropped = r
					highest = cosine
				}
			}
		}
		kept = slices.Delete(kept, dropped, dropped+1)
	}
	return kept
}

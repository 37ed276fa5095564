package tucker

import (
	"context"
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

// Project implements model.Reconstruction. A slice's scores are its least-squares entries of the mode's columns.
func (Family) Project(
	arrays model.Arrays, shape []int, fresh *tensor.Dense, mode int, nonnegative bool,
) (*model.Projection, error) {
	t, err := decode(arrays, shape)
	if err != nil {
		return nil, err
	}
	equations, err := t.normalEquations(fresh, mode)
	if err != nil {
		return nil, err
	}
	size := fresh.Modes[mode].Size
	rank := t.core.Shape[mode]
	squares := model.SliceSums(fresh, model.Square)[mode]
	counts := fresh.Observed()[mode]
	p := model.NewProjection(size, rank)
	for i := range size {
		gram, moment := equations.ofSlice(i)
		scores := p.Scores.Values[i*rank:][:rank]
		solved := counts[i] > 0 && factor.SolveScores(scores, gram, moment, equations.norms, nonnegative)
		if !solved {
			floats.AddConst(math.NaN(), scores)
		}
		p.Residuals[i] = math.Sqrt(max(0, squares[i]-floats.Dot(scores, moment)) / float64(counts[i]))
		for r, norm := range equations.norms {
			if norm > 0 {
				scores[r] /= norm
			}
		}
	}
	return p, nil
}

// normalEquations are those of every slice of a mode. The last index is the slice.
type normalEquations struct {
	// norms are those of the core's slices, which the equations have at unit length.
	norms   []float64
	moments [][]float64
	grams   [][][]float64 // the lower triangle
}

func (t *decomposition) normalEquations(fresh *tensor.Dense, mode int) (*normalEquations, error) {
	data, err := solver.NewData(fresh, nil)
	if err != nil {
		return nil, err
	}
	rows := t.unfolded(mode)
	unknown := make([]float64, fresh.Modes[mode].Size)
	t.factors[mode] = slices.Repeat([][]float64{unknown}, len(rows))
	block, err := alternating.BlockOf(context.Background(), data, mode, t)
	if err != nil {
		return nil, err
	}
	e := &normalEquations{grams: make([][][]float64, len(rows))}
	for r, row := range rows {
		norm := floats.Norm(row, 2)
		if norm > 0 {
			floats.Scale(1/norm, row)
		}
		e.norms = append(e.norms, norm)
		e.moments = append(e.moments, alternating.Combine(row, block.K))
		overlaps := block.Overlaps(row)
		for _, other := range rows[:r+1] {
			e.grams[r] = append(e.grams[r], alternating.Combine(other, overlaps))
		}
	}
	return e, nil
}

func (e *normalEquations) ofSlice(i int) (gram *mat.SymDense, moment []float64) {
	gram = mat.NewSymDense(len(e.norms), nil)
	for r, row := range e.grams {
		for s, sums := range row {
			gram.SetSym(r, s, sums[i])
		}
		moment = append(moment, e.moments[r][i])
	}
	return gram, moment
}

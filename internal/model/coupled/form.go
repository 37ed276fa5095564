package coupled

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
)

// form implements alternating.Form.
type form struct{ *factor.Base }

// Start begins from the plain CP fit of the stacked tensor, whose last factors are (g·a, d).
func (f form) Start(
	ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn,
	fit alternating.FitFunc,
) (alternating.Model, error) {
	last := len(f.Modes) - 1
	free := f.Unpenalized(request.Size.Rank)
	for _, terms := range free {
		terms[last] = solver.Term{}
	}
	start, err := cp.PlainFit(ctx, data, free, *f.Settings, request, turn)
	if err != nil {
		return nil, err
	}
	c := newCoupling(start, start.Weights)
	for r, u := range c.Model.Factors[last] {
		a := u[:len(u)-1]
		c.response[r] *= u[len(a)]
		c.Weights[r] *= floats.Norm(a, 2)
		c.Model.Factors[last][r] = solver.Orthonormal(a)[0]
	}
	c.orient(f.Structures)
	c.nonnegative = f.AllNonnegative()
	return fit(c, f.Unpenalized(request.Size.Rank))
}

func (f form) Decode(arrays model.Arrays) (alternating.Model, error) {
	c, err := decode(arrays, f.Shape())
	c.nonnegative = f.AllNonnegative()
	return c, err
}

func (f form) Zero() model.Arrays {
	arrays := model.NoComponents(f.Shape())
	arrays[responseArray] = array.Array{Shape: []int{0}}
	return arrays
}

// Canonical sorts the components by their weight in the covariates.
func (f form) Canonical(m alternating.Model, explained [][]float64, fitted *model.Fitted) alternating.Model {
	c := m.(*coupling)
	c.orient(f.Structures)
	for r := range c.Weights {
		fitted.Order = append(fitted.Order, r)
	}
	slices.SortStableFunc(fitted.Order, func(a, b int) int { return cmp.Compare(c.Weights[b], c.Weights[a]) })
	c = c.reordered(fitted.Order)
	fitted.Weights = c.Weights
	fitted.Warnings = cp.Warnings(c.Model)
	f.describeShares(c, explained[c.last()], fitted)
	return c
}

// describeShares gives the covariates' share explained as the model's, and the response's beside it.
func (f form) describeShares(c *coupling, explained []float64, fitted *model.Fitted) {
	const lowestShare = -1e6 // JSON has no infinity
	width := f.Modes[c.last()].Size
	squares := model.SliceSums(f.Data, model.Square)[c.last()]
	share := func(first, end int) float64 {
		total := max(floats.Sum(squares[first:end]), math.SmallestNonzeroFloat64)
		return min(1, floats.Sum(explained[first:end])/total)
	}
	fitted.VarianceExplained = share(0, width)
	fitted.Facts = map[string]float64{"response_variance_explained": share(width, width+1)}
	if squares[width] == 0 {
		return
	}
	predicted := max(lowestShare, 1-c.predictionError(f.Data.Stored(), width)/squares[width])
	fitted.Facts["response_from_covariates_explained"] = predicted
	if predicted < 0 {
		fitted.Warnings = append(fitted.Warnings,
			"The covariates alone predict the response worse than 0 does, so do not predict from new ones. "+
				"Their noise swamps a component of the response; a lower rank may leave it out.")
	}
}

// Package coupled is the paper's coupled regression. Covariates X ≈ Σ g·p∘q∘a and a response
// Y ≈ Σ d·p∘q share the factors of every mode but X's last.
package coupled

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family and model.Regression. Its arrays are also a CP model of the covariates.
type Family struct{ cp.Family }

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key: model.KeyResponse, Dense: true, Title: "Coupled regression", Part: "Component",
		About: "The covariates are a sum of components, each its weight times the product of one unit factor from each mode. " +
			"The response has the same factors in all but the last mode, and weights of its own. Errors are over the cells of both.",
		Score: model.MeanSquaredError, Unpenalized: "The same model, with no penalty", Null: model.TheMean,
	}
}

// Bind implements model.Family. It fits one tensor, in which the response is a last slice beside the covariates.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	modes, covariates := problem.Data.Axes(), problem.Data.Stored()
	last := len(modes) - 1
	width := modes[last].Size
	stacked := &tensor.Dense{Modes: slices.Clone(modes), Values: make([]float64, 0, len(covariates)/width*(width+1))}
	stacked.Modes[last] = tensor.Mode{Name: modes[last].Name, Size: width + 1}
	for fibre, y := range problem.Response.Values {
		stacked.Values = append(append(stacked.Values, covariates[fibre*width:][:width]...), y)
	}
	if problem.Data = stacked; problem.Folds != nil {
		problem.Folds = stackedFolds{problem.Folds, width}
	}
	base, err := factor.NewBase(problem, modes)
	return fitter{&alternating.Fitter{Base: base, Form: form{base}}}, err
}

// stackedFolds holds a response out with its first covariate.
type stackedFolds struct {
	tensor.Folds
	width int
}

func (s stackedFolds) Assign(first int, fold []uint16) {
	for len(fold) > 0 {
		fibre, j := first/(s.width+1), first%(s.width+1)
		run := max(1, min(len(fold), s.width-j))
		s.Folds.Assign(fibre*s.width+j%s.width, fold[:run])
		first, fold = first+run, fold[run:]
	}
}

type fitter struct{ *alternating.Fitter }

func (f fitter) Memory() (shared, own int64) {
	shared, own = f.Fitter.Memory()
	return shared + 8*int64(len(f.Data.Stored())), own
}

type form struct{ *factor.Base }

// Start begins from the plain CP fit of the stacked tensor, whose last factors are (g·a, d).
func (o form) Start(ctx context.Context, f *alternating.Fitter, data *solver.Data, rank int) (alternating.Model, error) {
	last, free := len(o.Modes)-1, o.Unpenalized(rank)
	for _, terms := range free {
		terms[last] = solver.Term{}
	}
	start, err := solver.StartFor(ctx, data, free, o.Settings)
	if err != nil {
		return nil, err
	}
	c := newCoupling(start.Model, start.Model.Weights)
	for r, u := range c.Model.Factors[last] {
		a := u[:len(u)-1]
		c.Weights[r], c.response[r] = c.Weights[r]*floats.Norm(a, 2), c.Weights[r]*u[len(a)]
		c.Model.Factors[last][r] = solver.Orthonormal(a)[0]
	}
	c.orient(o.Structures)
	return f.Fit(ctx, data, c, o.Unpenalized(rank))
}

func (o form) Decode(arrays model.Arrays) (alternating.Model, error) {
	return decode(arrays, o.Shape())
}

func (o form) Zero() model.Arrays {
	arrays := cp.Encode(&solver.Model{Factors: make([][][]float64, len(o.Modes))}, o.Shape())
	arrays[responseArray] = arrays["weights"]
	return arrays
}

func (form) Align(start, reference alternating.Model) alternating.Model {
	c := start.(*coupling)
	return c.reordered(cp.Match(reference.(*coupling).Model, c.Model))
}

// Finish gives the covariates' share explained as the model's, and the response's beside it.
func (o form) Finish(m alternating.Model, explained [][]float64, fitted *model.Fitted) alternating.Model {
	c, last := m.(*coupling), len(o.Modes)-1
	c.orient(o.Structures)
	for r := range c.Weights {
		fitted.Order = append(fitted.Order, r)
	}
	slices.SortStableFunc(fitted.Order, func(a, b int) int { return cmp.Compare(c.Weights[b], c.Weights[a]) })
	c = c.reordered(fitted.Order)
	width, squares := o.Modes[last].Size, model.SliceSums(o.Data, model.Square)[last]
	share := func(first, end int) float64 {
		return min(1, floats.Sum(explained[last][first:end])/max(floats.Sum(squares[first:end]), math.SmallestNonzeroFloat64))
	}
	for mode, factors := range c.Model.Factors {
		if o.Structures[mode].Orthogonal {
			factor.SetAside(factors, func(r int) bool { return c.Live(r, mode) })
		}
	}
	fitted.Weights, fitted.Warnings, fitted.VarianceExplained = c.Weights, cp.Warnings(c.Model), share(0, width)
	fitted.Facts = map[string]float64{"response_variance_explained": share(width, width+1)}
	if squares[width] > 0 {
		predicted := max(-1e6, 1-c.predictionError(o.Data.Stored(), width)/squares[width])
		if fitted.Facts["response_from_covariates_explained"] = predicted; predicted < 0 {
			fitted.Warnings = append(fitted.Warnings, "The covariates alone predict the response worse than 0 does, so do not predict from new ones. "+
				"Their noise swamps a component of the response; a lower rank may leave it out.")
		}
	}
	return c
}

// Display implements model.Family.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	c, err := decode(arrays, tensor.Shape(modes))
	if err != nil {
		return nil, err
	}
	d := &model.Display{Columns: c.Model.Factors, Factors: true}
	if c.Rank() > 0 {
		covariates := modes[len(modes)-1]
		d.Maps = []model.Map{
			{Title: "The response's weights", Note: "Each component's d.", Rows: tensor.Mode{Size: 1, Labels: []string{"response"}}, Cols: tensor.Mode{Name: "component", Size: c.Rank()}, Values: c.response},
			{Title: "Coefficients", Note: "New covariates, times these, predict the response.", Rows: tensor.Mode{Size: 1, Labels: []string{"response"}}, Cols: covariates, Values: c.coefficients(make([]bool, covariates.Size))},
		}
	}
	return d, nil
}

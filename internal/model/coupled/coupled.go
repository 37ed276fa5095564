// Package coupled is the paper's coupled regression. Covariates X ≈ Σ g·p∘q∘a and a response
// Y ≈ Σ d·p∘q share the factors of every mode but X's last.
package coupled

import (
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/cp"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family and model.Regression. Its arrays are also a CP model of the covariates.
type Family struct{ cp.Family }

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key:   model.KeyResponse,
		Dense: true,
		Title: "Coupled regression",
		About: "The covariates are a sum of components, " +
			"each its weight times the product of one unit factor from each mode. " +
			"The response has the same factors in all but the last mode, and weights of its own. " +
			"Errors are over the cells of both.",
		Part:        "Component",
		Score:       model.MeanSquaredError,
		Unpenalized: "The same model, with no penalty",
		Null:        model.TheMean,
	}
}

// Bind implements model.Family. It fits one tensor, in which the response is a last slice beside the covariates.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	modes := problem.Data.Axes()
	width := modes[len(modes)-1].Size
	problem.Data = stack(problem.Data, problem.Response)
	if problem.Folds != nil {
		problem.Folds = stackedFolds{problem.Folds, width}
	}
	base, err := factor.NewBase(problem, modes)
	if err != nil {
		return nil, err
	}
	return fitter{alternating.NewFitter(base, form{base})}, nil
}

// stack appends the response to each fibre of covariates.
func stack(covariates tensor.Tensor, response *tensor.Dense) *tensor.Dense {
	modes := slices.Clone(covariates.Axes())
	last := len(modes) - 1
	width := modes[last].Size
	modes[last] = tensor.Mode{Name: modes[last].Name, Size: width + 1}
	values := make([]float64, 0, len(response.Values)*(width+1))
	for fibre, y := range response.Values {
		values = append(values, covariates.Stored()[fibre*width:][:width]...)
		values = append(values, y)
	}
	return &tensor.Dense{Modes: modes, Values: values}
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
		first += run
		fold = fold[run:]
	}
}

// fitter adds model.Aligner.
type fitter struct{ *alternating.Fitter }

func (f fitter) Align(start, reference model.State) (model.State, error) {
	return f.AlignBy(inOrderOf, start, reference)
}

func inOrderOf(start, reference alternating.Model) alternating.Model {
	c := start.(*coupling)
	return c.reordered(model.Match(reference.(*coupling).Model, c.Model))
}

// Memory adds the stacked tensor.
func (f fitter) Memory() (shared, own int64) {
	shared, own = f.Fitter.Memory()
	return shared + 8*int64(len(f.Data.Stored())), own
}

// Display implements model.Family.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	c, err := decode(arrays, tensor.Shape(modes))
	if err != nil {
		return nil, err
	}
	d := &model.Display{Columns: c.Model.Factors, Factors: true}
	if c.Rank() == 0 {
		return d, nil
	}
	covariates := modes[len(modes)-1]
	response := tensor.Mode{Size: 1, Labels: []string{"response"}}
	d.Maps = []model.Map{{
		Title:  "The response's weights",
		Note:   "Each component's d.",
		Rows:   response,
		Cols:   tensor.Mode{Name: "component", Size: c.Rank()},
		Values: c.response,
	}, {
		Title:  "Coefficients",
		Note:   "New covariates, times these, predict the response.",
		Rows:   response,
		Cols:   covariates,
		Values: c.coefficients(make([]bool, covariates.Size)),
	}}
	return d, nil
}

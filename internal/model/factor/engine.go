package factor

import (
	"context"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// Engine is the arithmetic of one kind of model, whose models have the type M.
type Engine[M any] interface {
	// Start returns the unpenalized fit, under the modes' constraints.
	Start(ctx context.Context, data *solver.Data, size model.Size) (M, error)
	// Fit fits every candidate from one start. Give it no more than Width at a time.
	Fit(ctx context.Context, data *solver.Data, start M, candidates []solver.Candidate) ([]Fit[M], error)
	// Width is how many candidates can be fitted together from a start, within the memory of a task.
	Width(start M) int
	// Rank is the number of rows that a model's candidates have.
	Rank(m M) int

	// Errors returns each model's mean squared error on some cells.
	Errors(ctx context.Context, data *solver.Data, models ...M) ([]float64, error)
	// Unexplained returns RSS/Σy² on some cells.
	Unexplained(ctx context.Context, data *solver.Data, m M) (float64, error)
	// Targets returns those of a model's factors, by mode and component. A factor that it lacks has an empty one.
	Targets(ctx context.Context, data *solver.Data, m M) ([][]solver.Target, error)
	// Probe returns how each term's update of its factor changes the error on the held-out cells.
	Probe(ctx context.Context, training, heldOut *solver.Data, fit Fit[M], terms Terms) ([][][]float64, error)

	// Finish describes the final fit of a setting to all the observed cells.
	Finish(ctx context.Context, observed *solver.Data, fit Fit[M], setting model.Setting) (*model.Fitted, error)
	Encode(m M) model.Arrays
	Decode(arrays model.Arrays) (M, error)
	// Zero returns the arrays of the model that predicts zero.
	Zero() model.Arrays
}

// Terms lists some for each component and mode.
type Terms = [][][]solver.Term

// Fit is where one candidate's sweeps ended.
type Fit[M any] struct {
	Model M
	// Order gives each component's place in the candidate. It is nil if the engine kept them in that order.
	Order []int
	// Terms are those of the last sweep, in the candidate's order.
	Terms     solver.Candidate
	Sweeps    int
	Converged bool
	// Err is set if the fit failed numerically.
	Err error
}

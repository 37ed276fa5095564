package factor

import (
	"context"
	"encoding"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// Engine is the arithmetic of one kind of model, whose models have the type M.
type Engine[M any] interface {
	// Start returns the unpenalized fit, under the modes' constraints. It may pause.
	Start(ctx context.Context, data *solver.Data, request model.StartRequest, turn model.Turn) (M, error)
	// NewRun begins the fit of a candidate, and RestoreRun carries on one that was stored.
	NewRun(start M, candidate solver.Candidate, ridge float64) Run[M]
	RestoreRun(stored []byte, candidate solver.Candidate) (Run[M], error)
	// Advance sweeps the runs together, until each has ended or has had so many sweeps in all.
	Advance(ctx context.Context, data *solver.Data, runs []Run[M], sweeps int) error
	// Width is how many runs from a start can be held at once, within the memory of a task.
	Width(start M) int
	// Rank is the number of rows that a model's candidates have.
	Rank(m M) int

	// Errors returns each model's mean squared error on some cells.
	Errors(ctx context.Context, data *solver.Data, models ...M) ([]float64, error)
	// Unexplained returns RSS/Σy² on some cells.
	Unexplained(ctx context.Context, data *solver.Data, m M) (float64, error)
	// Targets returns those of a model's factors, by mode and component. A factor that it lacks has an empty one.
	Targets(ctx context.Context, data *solver.Data, m M) ([][]solver.Target, error)

	// Finish describes the final fit of a setting to all the observed cells.
	Finish(ctx context.Context, observed *solver.Data, fit Fit[M], setting model.Setting) (*model.Fitted, error)
	// Interplay describes a start for all the data.
	Interplay(ctx context.Context, m M) (model.Interplay, error)
	Resampling[M]

	Encode(m M) model.Arrays
	Decode(arrays model.Arrays) (M, error)
	// Zero returns the arrays of the model that predicts zero.
	Zero() model.Arrays
}

// Run is one candidate's fit, in progress or ended.
type Run[M any] interface {
	encoding.BinaryMarshaler
	Sweeps() int
	// Done reports whether it has converged, failed, or reached the problem's MaxSweeps.
	Done() bool
	// Fit returns where it is now.
	Fit() Fit[M]
	// InCandidateOrder returns the model with its components where the candidate has them.
	InCandidateOrder() M
	// Probe returns how each term's update of its factor changes the error on the held-out cells.
	Probe(ctx context.Context, training, heldOut *solver.Data, terms Terms) ([][][]float64, error)
}

// Terms lists some for each component and mode.
type Terms = [][][]solver.Term

// Fit is where one candidate's sweeps have led.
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

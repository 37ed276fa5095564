package cp

import (
	"context"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver"
)

// roughTrialSweeps is how long the trials of a rough start run. By then the best is mostly ahead.
const roughTrialSweeps = 8

// PlainFit returns the best of the solver's trials at a candidate's rank and under its constraints, or pauses.
func PlainFit(
	ctx context.Context, data *solver.Data, candidate solver.Candidate,
	settings solver.Settings, request model.StartRequest, turn model.Turn,
) (*solver.Model, error) {
	settings.Ridge = request.Ridge
	if request.Rough {
		settings.Iteration = solver.Descent // with no penalty it has the paper's fixed points, and gets there sooner
		settings.MaxSweeps = min(settings.MaxSweeps, roughTrialSweeps)
	}
	trials := solver.NewMultiStart(candidate)
	if turn.Resume != nil {
		var err error
		trials, err = solver.RestoreMultiStart(turn.Resume, candidate)
		if err != nil {
			return nil, err
		}
	}
	if err := trials.Advance(ctx, data, turn.Allowance(), &settings); err != nil {
		return nil, err
	}
	if !trials.Done() {
		state, err := trials.MarshalBinary()
		if err != nil {
			return nil, err
		}
		return nil, &model.Paused{State: state}
	}
	result := trials.Result()
	return result.Model, result.Err
}

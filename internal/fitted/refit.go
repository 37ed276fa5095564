package fitted

import (
	"context"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// refitter fits a run's selected setting to fewer cells, starting from its model.
type refitter struct {
	run           *Stored
	problem       model.Problem
	start         model.State
	setting       model.Setting
	center, scale []int
}

// newRefitter takes the response and the structures from a problem.
func (r *Stored) newRefitter(inputs model.Problem) (f *refitter, err error) {
	f = &refitter{run: r, problem: model.Problem{
		Iteration:  r.Iteration,
		Response:   inputs.Response,
		Structures: inputs.Structures,
		ZeroFill:   r.spec.Gaps == spec.ZeroFill,
		Seed:       r.spec.Seed,
		Tolerance:  r.spec.Tolerance,
		MaxSweeps:  r.spec.MaxSweeps,

		NonnegativeCore: r.spec.KeepsCoreNonnegative(),
	}}
	for _, selected := range r.Selected {
		row := slices.Clone(selected)
		for m := range row {
			row[m].Bound = 0 // its λ is known by now
		}
		f.setting = append(f.setting, row)
	}
	f.center, f.scale, err = dataset.ScalingModes(r.spec, r.Modes)
	if err == nil && r.Rank > 0 {
		f.start, err = r.Arrays.State()
	}
	return f, err
}

// refit takes transformed values, and returns the model's on that scale. It finds the centres and scales afresh, since
// the run's own would give the hidden cells away.
func (f *refitter) refit(ctx context.Context, fewer *tensor.Dense) ([]float64, error) {
	scaled := &tensor.Dense{Modes: fewer.Modes, Values: slices.Clone(fewer.Values)}
	measures, err := preprocess.Apply(scaled, noTransform, f.center, f.scale)
	if err != nil {
		return nil, err
	}
	preprocess.SettleEmpty(scaled, measures) // the run has warned of the real gaps
	scaling, err := preprocess.Stored(f.run.Shape, noTransform, measures)
	if err != nil {
		return nil, err
	}
	problem := f.problem
	problem.Data = scaled
	fitter, err := f.run.family.Bind(problem)
	if err != nil {
		return nil, err
	}
	refitted, err := fitter.Refit(ctx, f.start, model.Candidate{Setting: f.setting, Ridge: f.run.Ridge}, model.Turn{})
	if err != nil {
		return nil, err
	}
	arrays, err := refitted.State.Arrays()
	if err != nil {
		return nil, err
	}
	values, _, err := f.run.estimates(arrays, scaling, f.run.unlinkedIn(arrays, fewer))
	return values, err
}

// unlinkedIn marks the cells for which a model that was fitted to a tensor has no estimate.
func (r *Stored) unlinkedIn(arrays model.Arrays, t *tensor.Dense) []bool {
	counts := t.Observed()
	return fill.SlicesWhere(r.Shape, func(m, i int) bool { return counts[m][i] == 0 && r.unlinked(arrays, m, i) })
}

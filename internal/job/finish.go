package job

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/version"
	"github.com/ptd/ptd/solver/tensor"
)

// ErrReplan is Finish's answer to a run that an older release planned, or that has lost a working file.
// The driver should call Plan again.
var ErrReplan = errors.New("the run must be planned again")

// Finish publishes the outputs of a job whose last Plan gave no tasks, and returns its result.
func (s *Steps) Finish(ctx context.Context, ref Ref) (*result.Result, error) {
	current, err := s.published(ctx, ref)
	switch {
	case err != nil:
		return nil, err
	case current.done:
		return current.result, nil
	case ref.Numerics > s.numerics:
		return nil, tooOld()
	case ref.Numerics < s.numerics:
		return nil, ErrReplan
	}
	r, err := s.assembleAndPublish(ctx, ref)
	if err != nil {
		r, err = s.explain(ctx, ref, err)
	}
	if errors.Is(err, errWorkLost) {
		return nil, ErrReplan
	}
	return r, err
}

func (s *Steps) assembleAndPublish(ctx context.Context, ref Ref) (r *result.Result, err error) {
	o := &outputs{blobs: map[string]*store.Blob{}}
	defer o.close()
	if err := s.assemble(ctx, ref, o); err != nil {
		return nil, err
	}
	err = retryConflicts(func() (err error) {
		r, err = s.publish(ctx, ref, o)
		return err
	})
	return r, err
}

// assemble builds the result and its files.
func (s *Steps) assemble(ctx context.Context, ref Ref, o *outputs) error {
	m, err := readManifest(ctx, s.readChecked, ref)
	if err != nil {
		return err
	}
	round, err := readJSON[search.Round](ctx, s.readChecked, ref.planFile(ref.Round))
	if err != nil {
		return err
	}
	refit, err := m.Search.Final(round, recall(ctx, s.readChecked, ref))
	if err != nil {
		return err
	}
	fitted := refit.Fitted
	arrays, err := fitted.State.Arrays()
	if err != nil {
		return err
	}
	maps.Copy(arrays, m.Scaling)
	display, err := m.Spec.Family().Display(arrays, m.Modes)
	if err != nil {
		return err
	}
	r := &result.Result{
		Format: result.Format, Model: m.Spec.Model, Facts: fitted.Facts, Rank: len(fitted.Weights),
		Weights: fitted.Weights, Selected: fitted.Selected,
		VarianceExplained: fitted.VarianceExplained, Converged: fitted.Converged, Sweeps: fitted.Sweeps,
		Warnings: append([]string{}, slices.Concat(m.Warnings, fitted.Warnings, round.Warnings)...),
		Observed: m.Observed, Command: string(m.Command), Job: ref.Job, Sweep: ref.Sweep, Version: version.String(),
		Inputs: m.Inputs, InputStamps: m.Stamps, Outputs: map[string]string{}, Modes: m.Modes, Shape: tensor.Shape(m.Modes),
		Diagnostics: fitted.Diagnostics, Source: m.Source,
	}
	r.DescribeSearch(&m.Search, round, refit.Baselines)
	m.Spec.Force = false // so that the recorded spec is safe to run again
	m.Spec.Priority = 0
	r.Spec, err = m.Spec.JSON()
	if err != nil {
		return err
	}
	o.result = r
	for name, write := range map[string]func(io.Writer) error{
		result.ModelFile:   func(w io.Writer) error { return array.WriteNPZ(w, arrays) },
		result.FactorsFile: func(w io.Writer) error { return result.WriteFactors(w, m.Modes, display.Columns) },
		result.ScoresFile: func(w io.Writer) error {
			return result.WriteScores(w, &m.Search, round.Best.Size, fitted.Order, s.history(ctx, ref, ref.Round))
		},
	} {
		if err := o.write(ctx, name, write); err != nil {
			return err
		}
	}
	return o.write(ctx, result.ReportFile, func(w io.Writer) error {
		return report.Write(w, r, display, o.blobs[result.ScoresFile].Reader())
	})
}

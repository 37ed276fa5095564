package job

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/version"
	"github.com/ptd/ptd/solver/tensor"
)

// selected is the model that a job publishes.
type selected struct {
	result *result.Result
	// arrays are the contents of model.npz.
	arrays model.Arrays
	// bands are those that this job has added to them, if any.
	bands *model.Bands
	// order has the search's number of each component, unless the model is an earlier result's.
	order []int
}

// selectedModel returns the model of a job whose search has ended with the given round.
func (s *Steps) selectedModel(ctx context.Context, ref Ref, m *manifest, last *search.Round) (sel selected, err error) {
	if m.Earlier != nil {
		sel.result, sel.arrays, err = s.earlierModel(ctx, ref, m)
	} else {
		sel, err = searchedModel(m, last, s.recall(ctx, ref))
	}
	if err == nil && m.Search.Replicates > 0 {
		sel.bands, err = addBands(m, sel, last, s.recall(ctx, ref))
	}
	if err != nil {
		return sel, err
	}
	return sel, describeJob(sel.result, ref, m)
}

func searchedModel(m *manifest, last *search.Round, recall search.Recall) (selected, error) {
	final, err := m.Search.Final(last, recall)
	if err != nil {
		return selected{}, err
	}
	fit := final.Fitted
	arrays, err := fit.State.Arrays()
	if err != nil {
		return selected{}, err
	}
	maps.Copy(arrays, m.Scaling)
	r := &result.Result{
		Model:             m.Spec.Model,
		Shape:             tensor.Shape(m.Modes),
		Modes:             m.Modes,
		Observed:          m.Observed,
		Source:            m.Source,
		Rank:              len(fit.Weights),
		Weights:           fit.Weights,
		Selected:          fit.Selected,
		VarianceExplained: fit.VarianceExplained,
		Facts:             fit.Facts,
		Converged:         fit.Converged,
		Sweeps:            fit.Sweeps,
		Diagnostics:       fit.Diagnostics,
	}
	r.JudgeComponents(arrays)
	r.DescribeSearch(&m.Search, last, final.Baselines)
	mostImportantFirst := slices.Concat(r.StabilityWarnings(), fit.Warnings, m.Warnings, last.Warnings)
	r.Warnings = append([]string{}, mostImportantFirst...)
	return selected{result: r, arrays: arrays, order: fit.Order}, nil
}

// addModel adds model.npz and factors.csv to the outputs.
func (s *Steps) addModel(
	ctx context.Context, ref Ref, m *manifest, sel selected, display *model.Display, o *outputs,
) error {
	if m.Earlier != nil && sel.bands == nil {
		return errors.Join(
			s.addEarlierFile(ctx, ref, m, o, result.ModelFile),
			s.addEarlierFile(ctx, ref, m, o, result.FactorsFile),
		)
	}
	return errors.Join(
		o.write(ctx, result.ModelFile, func(w io.Writer) error { return array.WriteNPZ(w, sel.arrays) }),
		o.write(ctx, result.FactorsFile, func(w io.Writer) error {
			return result.WriteFactors(w, m.Modes, display.Columns, sel.bands)
		}),
	)
}

// describeJob records what was asked, and by whom.
func describeJob(r *result.Result, ref Ref, m *manifest) (err error) {
	r.Format = result.Format
	r.Version = version.String()
	r.Command = string(m.Command)
	r.Job = ref.Job
	r.Sweep = ref.Sweep
	r.Inputs = m.Inputs
	r.InputStamps = m.Stamps
	r.Outputs = map[string]string{}
	recorded := *m.Spec // which must be safe to run again
	recorded.Force = false
	recorded.Priority = 0
	r.Spec, err = recorded.JSON()
	return err
}

// assemble builds the result and its files.
func (s *Steps) assemble(ctx context.Context, ref Ref, o *outputs) error {
	m, err := s.readManifest(ctx, ref)
	if err != nil {
		return err
	}
	last, err := s.readRound(ctx, ref, ref.Round)
	if err != nil {
		return err
	}
	sel, err := s.selectedModel(ctx, ref, m, last)
	if err != nil {
		return err
	}
	o.result = sel.result
	display, err := m.Spec.Family().Display(sel.arrays, sel.result.Modes)
	if err != nil {
		return err
	}
	if err := s.addModel(ctx, ref, m, sel, display, o); err != nil {
		return err
	}
	if m.Earlier != nil {
		err = s.addEarlierFile(ctx, ref, m, o, result.ScoresFile)
	} else {
		err = o.write(ctx, result.ScoresFile, func(w io.Writer) error {
			return result.WriteScores(w, &m.Search, last.Best.Size, sel.order, s.history(ctx, ref, last.Number))
		})
	}
	if err != nil {
		return err
	}
	if err := s.addResiduals(ctx, ref, m, sel); err != nil {
		return err
	}
	var examples []fill.Series
	if m.Spec.Imputes() {
		examples, err = s.addImputation(ctx, ref, last, o)
		if err != nil {
			return err
		}
	}
	return o.write(ctx, result.ReportFile, func(w io.Writer) error {
		scores := o.blobs[result.ScoresFile].Reader()
		return report.Write(w, report.Run{Result: sel.result, Arrays: sel.arrays, Scores: scores, Filled: examples})
	})
}

package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/version"
)

// ErrReplan is Finish's answer to a run that an older release planned. The driver should call Plan again.
var ErrReplan = errors.New("the run must be planned again by this release")

// Finish publishes the outputs of a job whose last Plan gave no tasks, and returns its result.
func (s *Steps) Finish(ctx context.Context, ref Ref) (*result.Result, error) {
	switch current, err := s.published(ctx, ref); {
	case err != nil, current.finished != nil:
		return current.finished, err
	case ref.Numerics > s.numerics:
		return nil, tooOld()
	case ref.Numerics < s.numerics:
		return nil, ErrReplan
	}
	staged := map[string]*store.Blob{}
	defer func() {
		for _, blob := range staged {
			blob.Close()
		}
	}()
	r, err := s.stage(ctx, ref, staged)
	if err == nil {
		err = untilSettled(func() (err error) {
			r, err = s.publish(ctx, ref, r, staged)
			return err
		})
	}
	if err != nil {
		return s.explain(ctx, ref, err)
	}
	return r, nil
}

// stage builds every output in a temporary file.
func (s *Steps) stage(ctx context.Context, ref Ref, staged map[string]*store.Blob) (*result.Result, error) {
	m, err := s.manifest(ctx, ref)
	if err != nil {
		return nil, err
	}
	round, err := s.round(ctx, ref, ref.Round)
	if err != nil {
		return nil, err
	}
	refit, err := m.Search.Final(round, s.recall(ctx, ref))
	if err != nil {
		return nil, err
	}
	fitted := refit.Fitted
	arrays, err := fitted.State.Arrays()
	if err != nil {
		return nil, err
	}
	maps.Copy(arrays, m.Scaling)
	display, err := m.Spec.Family().Display(arrays, m.Modes)
	if err != nil {
		return nil, err
	}
	r := &result.Result{
		Format: result.Format, Model: m.Spec.Model, Facts: fitted.Facts, Rank: len(fitted.Weights), Weights: fitted.Weights, Selected: fitted.Selected,
		VarianceExplained: fitted.VarianceExplained, Converged: fitted.Converged, Sweeps: fitted.Sweeps,
		Warnings: append([]string{}, slices.Concat(m.Warnings, fitted.Warnings, round.Warnings)...),
		Observed: m.Observed, Command: string(m.Command), Job: ref.Job, Sweep: ref.Sweep, Version: version.String(),
		Inputs: m.Inputs, Outputs: map[string]string{}, Modes: m.Modes, Diagnostics: fitted.Diagnostics, Source: m.Source,
	}
	for _, mode := range m.Modes {
		r.Shape = append(r.Shape, mode.Size)
	}
	r.DescribeSearch(&m.Search, round, refit.Baselines)
	m.Spec.Force = false // so that the recorded spec is safe to run again
	if r.Spec, err = m.Spec.JSON(); err != nil {
		return nil, err
	}
	for name, write := range map[string]func(io.Writer) error{
		result.ModelFile:   func(w io.Writer) error { return format.WriteNPZ(w, arrays) },
		result.FactorsFile: func(w io.Writer) error { return result.WriteFactors(w, m.Modes, display.Columns) },
		result.ScoresFile: func(w io.Writer) error {
			return result.WriteScores(w, &m.Search, round.Best.Size, fitted.Order, s.history(ctx, ref, ref.Round))
		},
	} {
		blob, err := store.Spool(ctx, write)
		if err != nil {
			return nil, err
		}
		staged[name], r.Outputs[name] = blob, blob.Digest
	}
	page, err := store.Spool(ctx, func(w io.Writer) error { return report.Write(w, r, display, staged[result.ScoresFile].Reader()) })
	if err != nil {
		return nil, fmt.Errorf("writing the report: %w", err)
	}
	staged[result.ReportFile], r.Outputs[result.ReportFile] = page, page.Digest
	return r, nil
}

// publish notes the files' versions before it checks the claim, and writes only over
// those versions. So if the job is displaced after the check, it overwrites nothing new.
// It returns r, or the result of another run of this job that got there first.
func (s *Steps) publish(ctx context.Context, ref Ref, r *result.Result, staged map[string]*store.Blob) (_ *result.Result, err error) {
	document, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return r, err
	}
	versions := map[string]store.Version{}
	for _, name := range append([]string{result.File}, result.Outputs...) {
		if versions[name], err = s.store.Version(ctx, store.Join(ref.Out, name)); err != nil {
			return r, err
		}
	}
	if current, err := s.published(ctx, ref); err != nil {
		return r, err
	} else if current.finished != nil {
		return current.finished, nil
	}
	if err := s.holdClaim(ctx, ref); err != nil {
		return r, err
	}
	if err := s.refuseStrays(ctx, ref, r); err != nil {
		return r, err
	}
	if err := s.markPublishing(ctx, ref); err != nil {
		return r, err
	}
	if versions[result.File] != store.Absent {
		if err := s.store.Delete(ctx, store.Join(ref.Out, result.File), versions[result.File]); err != nil {
			return r, err
		}
	}
	for _, name := range result.Outputs {
		if err := s.store.Put(ctx, store.Join(ref.Out, name), staged[name].Reader(), versions[name]); err != nil {
			return r, err
		}
	}
	return r, s.store.Put(ctx, store.Join(ref.Out, result.File), store.Bytes(append(document, '\n')), store.Absent)
}

// Clean removes a finished job's working files and claim. If it still holds the claim,
// it also removes what jobs that it displaced left behind.
func (s *Steps) Clean(ctx context.Context, ref Ref) error {
	// Listing comes before the check, so no file of a job that claims out later is in the list.
	files, err := s.store.List(ctx, store.Join(ref.Out, store.WorkFolder))
	if err != nil {
		return err
	}
	held, _, err := s.readClaim(ctx, ref)
	if err != nil {
		return err
	}
	// The manifest goes first, so that a Clean cut short leaves nothing that passes for a whole snapshot.
	if err := s.store.Delete(ctx, ref.manifestFile(), store.Any); err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(file string) bool { return held.Job != ref.Job && !strings.HasPrefix(file, ref.workFolder()) })
	return errors.Join(store.DeleteAll(ctx, s.store, files), s.dropClaim(ctx, ref, func(held claim) bool { return held.Job == ref.Job }))
}

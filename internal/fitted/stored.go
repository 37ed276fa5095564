// Package fitted puts a finished run to use: it predicts, scores new slices and fills gaps.
package fitted

import (
	"context"
	"errors"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// Stored is a finished run.
type Stored struct {
	*result.Result
	Out     string
	Arrays  model.Arrays
	Display *model.Display

	store  store.Store
	spec   *spec.Spec
	family model.Family
}

// Open reads the run under out.
func Open(ctx context.Context, s store.Store, out string) (*Stored, error) {
	r, err := result.Read(ctx, s, out)
	if errors.Is(err, store.ErrNotFound) {
		return nil, fault.Inputf("%s holds no finished run, since it has no %s; name the out of a tune or fit that has ended",
			out, result.File)
	}
	if err != nil {
		return nil, err
	}
	run := &Stored{Result: r, Out: out, store: s}
	run.Arrays, err = r.Arrays(ctx, s, out)
	if err != nil {
		return nil, err
	}
	run.spec, err = spec.Parse(store.Join(out, result.File), r.Spec)
	if err != nil {
		return nil, fault.Inputf("%w; if a newer release of ptd wrote it, upgrade", err)
	}
	run.family = run.spec.Family()
	run.Display, err = run.family.Display(run.Arrays, r.Modes)
	if err != nil || !r.Matches(run.Display) {
		return nil, run.foreign(err)
	}
	return run, nil
}

// foreign is the error for files that do not agree with the run's result.json. The cause may be nil.
func (r *Stored) foreign(cause error) error {
	return fault.Inputf("%s %w", store.Join(r.Out, result.File), errors.Join(result.ErrForeign, cause))
}

// InUse lists the run's inputs and files, which no output of another command may replace.
func (r *Stored) InUse() []string {
	locations := []string{store.Join(r.Out, result.File)}
	for location := range r.Inputs {
		locations = append(locations, location)
	}
	for name := range r.Outputs {
		locations = append(locations, store.Join(r.Out, name))
	}
	return locations
}

// reconstruction returns the run's family, if its models have a value at every cell.
func (r *Stored) reconstruction() (model.Reconstruction, error) {
	family, has := r.family.(model.Reconstruction)
	if !has {
		return nil, fault.Inputf("%s is a %s model, which gives no value for a cell; its results are in %s and %s",
			r.Out, r.spec.Model, result.ModelFile, result.ReportFile)
	}
	return family, nil
}

func (r *Stored) modeSettings() ([]spec.Mode, error) {
	return r.spec.ModesOf(dataset.ModeNames(r.Modes))
}

func (r *Stored) scaling() (*preprocess.Scaling, error) {
	scaling, err := preprocess.Stored(r.Shape, r.spec.Transform, r.Arrays)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	return scaling, nil
}

// Fetch returns one of the run's files, unless it has been changed.
func (r *Stored) Fetch(ctx context.Context, name string) (*store.Blob, error) {
	blob, err := store.Fetch(ctx, r.store, store.Join(r.Out, name))
	if err == nil && blob.Digest != r.Outputs[name] {
		blob.Close()
		return nil, fault.Inputf("%s is not the file that the run wrote: "+
			"it was changed, or another job is replacing it; run the job again", store.Join(r.Out, name))
	}
	return blob, err
}

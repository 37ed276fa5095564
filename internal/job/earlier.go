package job

import (
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// A job that only adds impute or level to the one in out has the same model. It adopts that, with the scores, and
// has no search of its own.

// compareWith notes the result in out, if there is one and the job only adds to it.
func (in *inputs) compareWith(earlier *result.Result) {
	if earlier != nil && earlier.Job != in.job && in.onlyAddsTo(earlier) {
		in.addsTo = earlier
	}
}

// onlyAddsTo reports whether a job is that of an earlier result, with one or both of those keys added.
func (in *inputs) onlyAddsTo(earlier *result.Result) bool {
	before, err := spec.Parse(result.File, earlier.Spec)
	if err != nil { // it is a newer release's
		return false
	}
	// The inputs identify the job by the spec that they were fetched for, so the keys come off that for a moment.
	asked := *in.spec
	defer func() { *in.spec = asked }()
	if !before.Imputes() {
		in.spec.Impute = before.Impute
	}
	if before.Level == 0 {
		in.spec.Level = 0
	}
	job, err := in.Identify(in.command)
	return err == nil && job == earlier.Job
}

// adoptEarlier copies an earlier result's model and scores from out into the snapshot. It leaves the job to search if
// they are not intact.
func (s *Steps) adoptEarlier(ctx context.Context, ref Ref, m *manifest, earlier *result.Result) error {
	if earlier == nil {
		return nil
	}
	for _, name := range result.Vouched {
		blob, err := s.fetchChecked(ctx, store.Join(ref.Out, name), earlier.Outputs[name])
		if errors.Is(err, errWorkLost) {
			return nil
		}
		if err != nil {
			return err
		}
		err = s.putBinary(ctx, ref, earlierName, blob)
		blob.Close()
		if err != nil {
			return err
		}
	}
	m.Earlier = earlier
	return nil
}

// earlierModel returns the result and the arrays that a job has adopted.
func (s *Steps) earlierModel(ctx context.Context, ref Ref, m *manifest) (*result.Result, model.Arrays, error) {
	blob, err := s.fetchBinary(ctx, ref, earlierName, m.Earlier.Outputs[result.ModelFile])
	if err != nil {
		return nil, nil, err
	}
	defer blob.Close()
	arrays, err := array.ReadNPZ(blob.Reader())
	if err != nil {
		return nil, nil, fmt.Errorf("reading the earlier model: %w", err)
	}
	r := *m.Earlier
	return &r, arrays, nil
}

// addEarlierFiles publishes the adopted files again, byte for byte.
func (s *Steps) addEarlierFiles(ctx context.Context, ref Ref, m *manifest, o *outputs) error {
	for _, name := range result.Vouched {
		blob, err := s.fetchBinary(ctx, ref, earlierName, m.Earlier.Outputs[name])
		if err != nil {
			return err
		}
		o.add(name, blob)
	}
	return nil
}

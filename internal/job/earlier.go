package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// A job that only adds bootstrap, impute or level to the one in out has the same model. It adopts that, with the
// scores, and has no search of its own.

// compareWith notes the result in out, if there is one and the job only adds to it.
func (in *inputs) compareWith(earlier *result.Result) {
	if earlier != nil && earlier.Job != in.job && in.onlyAddsTo(earlier) {
		in.addsTo = earlier
	}
}

// onlyAddsTo reports whether a job is that of an earlier result, with some of those keys added.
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
	if before.Replicates() == 0 {
		in.spec.Bootstrap = before.Bootstrap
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
	if m.Search.Iteration != "" { // replicates are fitted as the model was, and a result of format 1 may not say how
		m.Search.Iteration = cmp.Or(earlier.Iteration, model.Paper)
	}
	if earlier.Bootstrap != nil && earlier.Bootstrap.Level == m.Spec.Coverage() { // its bands are this job's too
		m.Search.Replicates = 0
	}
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

// earlierRound is the first of a job that has adopted a model.
func (s *Steps) earlierRound(ctx context.Context, ref Ref, m *manifest) (*search.Round, error) {
	r, arrays, err := s.earlierModel(ctx, ref, m)
	if err != nil {
		return nil, err
	}
	state, err := arrays.State()
	if err != nil {
		return nil, err
	}
	return m.Search.Adopt(model.Size{Rank: r.Rank, Ranks: r.Ranks}, state, r.Selected, r.Ridge), nil
}

// addEarlierFile publishes an adopted file again, byte for byte.
func (s *Steps) addEarlierFile(ctx context.Context, ref Ref, m *manifest, o *outputs, name string) error {
	blob, err := s.fetchBinary(ctx, ref, earlierName, m.Earlier.Outputs[name])
	if err == nil {
		o.add(name, blob)
	}
	return err
}

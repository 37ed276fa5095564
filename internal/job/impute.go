package job

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/store"
)

// A job that imputes has one more round than its search. The search's last round, which has no task of its own,
// gets the one that fills the gaps. A copy of that round then follows it, with none.

// imputation is the outcome of that task.
type imputation struct {
	// Filled is the digest of filled.npz. It is empty if the fill failed, and a warning then says why.
	Filled   string        `json:"filled"`
	Summary  *fill.Summary `json:"summary"`
	Warnings []string      `json:"warnings"`
	// Examples is a gob of the series that the report draws, since JSON cannot carry their gaps.
	Examples []byte `json:"examples"`
}

// isImputeRound reports whether the round that is stored under a number has that task.
func isImputeRound(m *manifest, round *search.Round, number int) bool {
	return m.Spec.Imputes() && len(round.Tasks) == 0 && round.Number == number
}

func (r Ref) imputationFile(lastRound *search.Round) string {
	return r.roundFile(lastRound.Number, "imputation")
}

// peakNeed is the memory of a job's largest task.
func peakNeed(d *dataset.Description) cache.Need {
	need := d.Need()
	if d.Spec.Imputes() {
		need.Own = max(need.Own, fitted.FillMemory(d))
	}
	return need
}

// impute does that task on so many cores, unless it has been done.
func (s *Steps) impute(ctx context.Context, ref Ref, m *manifest, last *search.Round, cores int) (Ran, error) {
	_, filled, err := s.fetchImputation(ctx, ref, last)
	if filled != nil {
		filled.Close()
	}
	if err == nil {
		return Ran{Reused: true}, nil
	}
	if !errors.Is(err, errWorkLost) {
		return Ran{}, err
	}
	sel, err := s.selectedModel(ctx, ref, m, last)
	if err != nil {
		return Ran{}, err
	}
	began := time.Now()
	var outcome imputation
	err = s.withSnapshot(ctx, ref, m, peakNeed(&m.Description), func(l *loaded) (err error) {
		d := *l.dataset
		d.Original, err = s.fetchOriginal(ctx, ref, m)
		if err != nil {
			return err
		}
		imputed, err := fitted.Fill(ctx, &d, sel.result, sel.arrays, cores)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil { // it would fail again, and the search's work is worth keeping
			outcome.Warnings = []string{fmt.Sprintf("The gaps were not filled, so this run has no %s: %v.",
				result.FilledFile, err)}
			return nil
		}
		var examples bytes.Buffer
		if err := gob.NewEncoder(&examples).Encode(imputed.Examples()); err != nil {
			return err
		}
		outcome = imputation{Summary: imputed.Summary, Warnings: imputed.Warnings, Examples: examples.Bytes()}
		write := func(w io.Writer) error { return array.WriteNPZ(w, imputed.Arrays()) }
		outcome.Filled, err = s.storeBinary(ctx, ref, filledName, write)
		return err
	})
	if err != nil {
		return Ran{}, err
	}
	defer s.withdrawIfLate(ctx, ref, began, ref.imputationFile(last), ref.digestFile(filledName, outcome.Filled))
	return Ran{}, s.putJSON(ctx, ref.imputationFile(last), outcome)
}

// fetchImputation returns that task's outcome, and any filled.npz for the caller to close.
func (s *Steps) fetchImputation(ctx context.Context, ref Ref, last *search.Round) (*imputation, *store.Blob, error) {
	outcome, err := readJSON[imputation](ctx, s, ref.imputationFile(last))
	if err != nil {
		return nil, nil, err
	}
	if outcome.Filled == "" {
		return outcome, nil, nil
	}
	filled, err := s.fetchBinary(ctx, ref, filledName, outcome.Filled)
	return outcome, filled, err
}

// addImputation adds filled.npz to a job's outputs, and its summary to their result. It returns the examples.
func (s *Steps) addImputation(ctx context.Context, ref Ref, last *search.Round, o *outputs) ([]fill.Series, error) {
	outcome, filled, err := s.fetchImputation(ctx, ref, last)
	if err != nil {
		return nil, err
	}
	o.warn(outcome.Warnings)
	if filled == nil {
		return nil, nil
	}
	o.add(result.FilledFile, filled)
	o.result.Impute = outcome.Summary
	var examples []fill.Series
	err = gob.NewDecoder(bytes.NewReader(outcome.Examples)).Decode(&examples)
	return examples, err
}

// storeOriginal keeps the values as they were read, if the dataset has them, and returns the file's digest.
// They are apart from the cells because only one task needs them.
func (s *Steps) storeOriginal(ctx context.Context, ref Ref, d *dataset.Dataset) (string, error) {
	if d.Original == nil {
		return "", nil
	}
	values := array.Array{Shape: []int{len(d.Original)}, Values: d.Original}
	return s.storeBinary(ctx, ref, originalName, func(w io.Writer) error { return array.WriteNPY(w, values) })
}

func (s *Steps) fetchOriginal(ctx context.Context, ref Ref, m *manifest) ([]float64, error) {
	if m.Original == "" {
		return nil, nil
	}
	blob, err := s.fetchBinary(ctx, ref, originalName, m.Original)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	values, err := array.ReadNPY(blob.Reader())
	return values.Values, err
}

package job

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// Predict returns the tensor of the model under out, in the data's units, and its result.
func Predict(ctx context.Context, s store.Store, out string) (*tensor.Dense, *result.Result, error) {
	r, err := result.Read(ctx, s, out)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil, fault.Inputf("%s holds no finished run, since it has no %s; name the out of a tune or fit that has ended", out, result.File)
	} else if err != nil {
		return nil, nil, err
	}
	arrays, err := r.Arrays(ctx, s, out)
	if err != nil {
		return nil, nil, err
	}
	var recorded struct{ Model, Transform string }
	if err := json.Unmarshal(r.Spec, &recorded); err != nil || families[recorded.Model] == nil {
		return nil, nil, fault.Inputf("%s %w", store.Join(out, result.File), result.ErrForeign)
	}
	t := &tensor.Dense{Modes: r.Modes}
	if t.Values, err = families[recorded.Model].Predict(arrays, r.Shape); err == nil {
		err = preprocess.Undo(t, recorded.Transform, arrays)
	}
	if err != nil {
		return nil, nil, fault.Inputf("%s: %w", out, err)
	}
	if cell := slices.IndexFunc(t.Values, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) }); cell >= 0 {
		return nil, nil, fault.Inputf("the model overflows at cell %s, where it is far from any data; fit it with a lower rank or stronger penalties", t.Locate(cell))
	}
	return t, r, nil
}

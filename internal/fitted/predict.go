package fitted

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

const noTransform = "none"

// Predicted is a model's tensor. It has gaps where the model has no estimate.
type Predicted struct {
	*tensor.Dense
	Warnings []string
}

// Predict returns the model's tensor, in the data's units.
func (r *Stored) Predict() (*Predicted, error) {
	if _, err := array.CheckSize(r.Shape); err != nil {
		return nil, fault.Inputf("%s: %w; take the cells that you need from the factors in %s",
			r.Out, err, result.ModelFile)
	}
	scaling, err := r.scaling()
	if err != nil {
		return nil, err
	}
	values, gaps, err := r.estimates(r.Arrays, scaling, r.unlinkedCells(r.Shape))
	if err != nil {
		return nil, err
	}
	t := &tensor.Dense{Modes: r.Modes, Values: values}
	if err := r.bound(t, r.Source.Nonnegative); err != nil {
		return nil, err
	}
	return &Predicted{t, slices.Concat(r.wildCells(t), gaps.warnings())}, nil
}

// wildCells warns of predictions over half the data's range outside it. Components can grow that far in gaps, where
// no held-out cell sees them. They are not clipped, so that a prediction stays the model's own value.
func (r *Stored) wildCells(t *tensor.Dense) []string {
	if len(r.Source.Range) != 2 {
		return nil
	}
	least, most := r.Source.Range[0], r.Source.Range[1]
	if least == most { // any rounding would count
		return nil
	}
	count, wildest, furthest := 0, 0, 0.0
	for cell, v := range t.Values {
		outside := max(least-v, v-most)
		if outside > (most-least)/2 {
			count++
		}
		if outside > furthest {
			wildest = cell
			furthest = outside
		}
	}
	if count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d cells lie far outside the data's range of %.4g to %.4g; cell %s is %.4g. "+
		"The model is not to be trusted where it has so little data. To fill gaps, use ptd impute, which guards against "+
		"this; or set a larger ridge, or a lower rank.", count, least, most, t.Locate(wildest), t.Values[wildest])}
}

// estimates returns a model's value at every cell, with a scaling undone. Cells that it has no value for are gaps.
func (r *Stored) estimates(
	arrays model.Arrays, scaling *preprocess.Scaling, unlinked []bool,
) (values []float64, gaps unestimated, err error) {
	family, err := r.reconstruction()
	if err != nil {
		return nil, gaps, err
	}
	values, err = family.Predict(arrays, r.Shape)
	if err != nil {
		return nil, gaps, fault.Inputf("%s: %w", r.Out, err)
	}
	for cell, v := range values {
		switch {
		case unlinked[cell]:
			values[cell] = math.NaN()
			gaps.unlinked++
		case !scaling.Knows(cell):
			values[cell] = math.NaN()
			gaps.unscaled++
		case math.IsNaN(v):
			return nil, gaps, overflow(&tensor.Dense{Modes: r.Modes}, cell)
		default:
			values[cell] = scaling.Restore(cell, v)
		}
	}
	return values, gaps, nil
}

// bound refuses predictions that overflowed. It raises negative ones to zero if the data had none, but only under a
// transform: with none, the model stays a sum of its components.
func (r *Stored) bound(t *tensor.Dense, nonnegative bool) error {
	for cell, v := range t.Values {
		if nonnegative && r.spec.Transform != noTransform {
			t.Values[cell] = max(0, v)
		}
		if math.IsInf(t.Values[cell], 0) {
			return overflow(t, cell)
		}
	}
	return nil
}

func overflow(t *tensor.Dense, cell int) error {
	return fault.Inputf("the model overflows at cell %s, where it is far from any data; "+
		"fit it with a lower rank or stronger penalties", t.Locate(cell))
}

// unlinkedCells marks the cells that the run's model has no estimate for, in a tensor of its first modes.
func (r *Stored) unlinkedCells(shape []int) []bool {
	return fill.SlicesWhere(shape, func(m, i int) bool {
		_, empty := slices.BinarySearch(r.Source.EmptySlices[m+1], i+1)
		return empty && r.unlinked(r.Arrays, m, i)
	})
}

// unlinked reports whether a model has no estimate for a slice that had no data.
func (r *Stored) unlinked(arrays model.Arrays, mode, slice int) bool {
	family, err := r.reconstruction()
	if err != nil || r.spec.Gaps == spec.ZeroFill {
		return true
	}
	for component, row := range r.Selected {
		smooths := model.Degree(row[mode].Penalty) >= 0
		if smooths && r.Weights[component] > 0 { // which links every slice, even where it gives exactly 0
			return false
		}
	}
	return family.Unlinked(arrays, mode, slice)
}

// unestimated counts the cells that stay gaps, by cause.
type unestimated struct{ unlinked, unscaled int }

func (u unestimated) warnings() (warnings []string) {
	if u.unlinked > 0 {
		warnings = append(warnings, fmt.Sprintf("%d cells lie in slices that no penalty links to any data, and stay gaps. "+
			"To fill them, tune with fused, a trend or graph on that mode.", u.unlinked))
	}
	if u.unscaled > 0 {
		warnings = append(warnings, fmt.Sprintf("%d cells lie in groups that had no data to give them a centre or scale, "+
			"and stay gaps. To fill them, list fewer modes under center and scale.", u.unscaled))
	}
	return warnings
}

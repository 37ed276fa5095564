package fitted

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Predicted is a model's tensor. It has gaps where the model has no estimate.
type Predicted struct {
	*tensor.Dense
	Warnings []string
}

// Predict returns the model's tensor, in the data's units.
func (r *Stored) Predict() (*Predicted, error) {
	scaling, err := r.scaling()
	if err != nil {
		return nil, err
	}
	t := &tensor.Dense{Modes: r.Modes}
	if t.Values, err = r.values(r.Arrays); err != nil {
		return nil, err
	}
	unlinked := r.unlinkedCells(r.Shape)
	least := r.least(r.Source.Nonnegative)
	var gaps unestimated
	for cell, v := range t.Values {
		if unlinked[cell] {
			t.Values[cell], gaps.unlinked = math.NaN(), gaps.unlinked+1
		} else if !scaling.Knows(cell) {
			t.Values[cell], gaps.unscaled = math.NaN(), gaps.unscaled+1
		} else if t.Values[cell] = max(least, scaling.Restore(cell, v)); !(math.Abs(t.Values[cell]) <= math.MaxFloat64) {
			return nil, overflow(t, cell)
		}
	}
	return &Predicted{t, gaps.warnings()}, nil
}

// least bounds predictions of values that were never negative. With no transform, the model stays a sum of its components.
func (r *Stored) least(nonnegative bool) float64 {
	if nonnegative && r.spec.Transform != spec.Default().Transform {
		return 0
	}
	return math.Inf(-1)
}

// unlinkedCells marks the cells that the model has no estimate for, in a tensor of its first modes.
func (r *Stored) unlinkedCells(shape []int) []bool {
	return fill.SlicesWhere(shape, func(m, i int) bool {
		_, empty := slices.BinarySearch(r.Source.EmptySlices[m+1], i+1)
		return empty && r.unlinked(r.Arrays, m, i)
	})
}

// unlinked reports whether a model has no estimate for a slice that had no data.
func (r *Stored) unlinked(arrays model.Arrays, mode, slice int) bool {
	smoothed := false // which links every slice, even where it gives exactly 0
	for component, row := range r.Selected {
		smoothed = smoothed || r.Weights[component] > 0 && model.Degree(row[mode].Penalty) >= 0
	}
	family, err := r.reconstruction()
	return err != nil || r.spec.Gaps == spec.ZeroFill || !smoothed && family.Unlinked(arrays, mode, slice)
}

// unestimated counts the cells that stay gaps, by cause.
type unestimated struct{ unlinked, unscaled int }

func (u unestimated) warnings() (warnings []string) {
	if u.unlinked > 0 {
		warnings = append(warnings, fmt.Sprintf("%d cells lie in slices that no penalty links to any data, and stay gaps. To fill them, tune with fused, a trend or graph on that mode.", u.unlinked))
	}
	if u.unscaled > 0 {
		warnings = append(warnings, fmt.Sprintf("%d cells lie in groups that had no data to give them a centre or scale, and stay gaps. To fill them, list fewer modes under center and scale.", u.unscaled))
	}
	return warnings
}

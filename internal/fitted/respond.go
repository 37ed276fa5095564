package fitted

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/solver/tensor"
)

// Respond predicts the response from new covariates, in its own units. With no new data it returns the fitted response.
func (r *Stored) Respond(ctx context.Context, fresh Fresh) (*Predicted, error) {
	regression, regresses := r.family.(model.Regression)
	if !regresses {
		return nil, fault.Inputf("%s is a %s model, which has no response to predict; to score new slices, use ptd project", r.Out, r.spec.Model)
	}
	p, modes := &Predicted{}, r.Modes
	var covariates *tensor.Dense
	if fresh.Data != nil {
		read, err := r.readCovariates(ctx, fresh)
		if err != nil {
			return nil, err
		}
		covariates, modes, p.Warnings = read.Dense, read.Modes, read.Warnings
	}
	values, err := regression.Respond(r.Arrays, r.Shape, covariates)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	own := model.Arrays{}
	for name, array := range r.Arrays {
		if name, isOwn := strings.CutPrefix(name, dataset.ResponsePrefix); isOwn {
			own[name] = array
		}
	}
	p.Dense = &tensor.Dense{Modes: modes[:len(modes)-1], Values: values}
	scaling, err := preprocess.Stored(tensor.Shape(dataset.ResponseModes(modes)), r.spec.Transform, own)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	unlinked, gaps := make([]bool, len(values)), 0
	if covariates == nil {
		unlinked = r.unlinkedCells(p.Shape())
	}
	for cell, v := range values {
		if unlinked[cell] || !scaling.Knows(cell) || math.IsNaN(v) {
			values[cell], gaps = math.NaN(), gaps+1
		} else if values[cell] = max(r.least(r.Source.ResponseNonnegative), scaling.Restore(cell, v)); math.IsInf(values[cell], 0) {
			return nil, overflow(p.Dense, cell)
		}
	}
	if gaps > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%d cells have no covariates, centre or scale to be predicted from, and stay gaps.", gaps))
	}
	return p, nil
}

// readCovariates reads and preprocesses new ones. Their modes must be the run's only where centres or scales were taken.
func (r *Stored) readCovariates(ctx context.Context, fresh Fresh) (*format.Data, error) {
	center, scale, err := dataset.ScalingModes(r.spec, r.Modes)
	if err != nil {
		return nil, err
	}
	last := len(r.Modes) - 1
	var free []int
	for m := range last {
		if !slices.Contains(center, m) && !slices.Contains(scale, m) {
			free = append(free, m)
		}
	}
	read, err := r.readSlices(ctx, fresh, free...)
	if err != nil {
		return nil, err
	}
	if err = r.conform(read.Dense, free...); err != nil && len(free) < last {
		err = fmt.Errorf("%w; the run's center or scale has a value for each slice of those", err)
	}
	for m := 0; err == nil && m < last; m++ {
		if !slices.Contains(free, m) && read.Modes[m].Labels == nil {
			read.Warnings = append(read.Warnings, fmt.Sprintf("The run's center or scale lists mode %s, so its slices were taken to be the same ones as the run's.", r.Modes[m].Name))
		}
	}
	var scaling *preprocess.Scaling
	if err == nil {
		scaling, err = preprocess.Stored(read.Shape(), r.spec.Transform, r.Arrays)
	}
	if err == nil {
		err = scaling.Apply(read.Dense)
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", strings.Join(fresh.Data, ", "), err)
	}
	return read, nil
}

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
		return nil, fault.Inputf("%s is a %s model, which has no response to predict; to score new slices, use ptd project",
			r.Out, r.spec.Model)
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
	p.Dense = &tensor.Dense{Modes: modes[:len(modes)-1], Values: values}
	scaling, err := r.responseScaling(modes)
	if err != nil {
		return nil, fault.Inputf("%s: %w", r.Out, err)
	}
	unlinked := make([]bool, len(values))
	if covariates == nil {
		unlinked = r.unlinkedCells(p.Shape())
	}
	gaps := 0
	for cell, v := range values {
		if unlinked[cell] || !scaling.Knows(cell) || math.IsNaN(v) {
			values[cell] = math.NaN()
			gaps++
		} else {
			values[cell] = scaling.Restore(cell, v)
		}
	}
	if gaps > 0 {
		p.Warnings = append(p.Warnings,
			fmt.Sprintf("%d cells have no covariates, centre or scale to be predicted from, and stay gaps.", gaps))
	}
	return p, r.bound(p.Dense, r.Source.ResponseNonnegative)
}

// responseScaling returns what was done to the response, for covariates with some modes.
func (r *Stored) responseScaling(modes []tensor.Mode) (*preprocess.Scaling, error) {
	own := model.Arrays{}
	for name, array := range r.Arrays {
		if name, isOwn := strings.CutPrefix(name, dataset.ResponsePrefix); isOwn {
			own[name] = array
		}
	}
	return preprocess.Stored(tensor.Shape(dataset.ResponseModes(modes)), r.spec.Transform, own)
}

// readCovariates reads and preprocesses new ones. Their slices must be the run's only in the last mode, and where
// centres or scales were taken.
func (r *Stored) readCovariates(ctx context.Context, fresh Fresh) (*format.Data, error) {
	center, scale, err := dataset.ScalingModes(r.spec, r.Modes)
	if err != nil {
		return nil, err
	}
	var free, scaled []int
	for m := range len(r.Modes) - 1 {
		if slices.Contains(center, m) || slices.Contains(scale, m) {
			scaled = append(scaled, m)
		} else {
			free = append(free, m)
		}
	}
	read, err := r.readFresh(ctx, fresh, free...)
	if err != nil {
		return nil, err
	}
	if err := r.conform(read.Dense, free...); err != nil {
		if scaled != nil {
			err = fmt.Errorf("%w; the run's center or scale has a value for each slice of those", err)
		}
		return nil, fresh.blame(err)
	}
	for _, m := range scaled {
		if read.Modes[m].Labels == nil {
			read.Warnings = append(read.Warnings, fmt.Sprintf("The run's center or scale lists mode %s, "+
				"so its slices were taken to be the same ones as the run's.", r.Modes[m].Name))
		}
	}
	scaling, err := preprocess.Stored(read.Shape(), r.spec.Transform, r.Arrays)
	if err != nil {
		return nil, fresh.blame(err)
	}
	if err := scaling.Apply(read.Dense); err != nil {
		return nil, fresh.blame(err)
	}
	return read, nil
}

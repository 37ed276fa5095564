package job

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// A response is kept with the data's modes, the last of size 1, so that center and scale mean the same for both.
// Its own centres and scales are stored under this prefix.
const responsePrefix = "response_"

func responseModes(modes []tensor.Mode) []tensor.Mode {
	last := len(modes) - 1
	return append(slices.Clone(modes[:last]), tensor.Mode{Name: modes[last].Name, Size: 1, Labels: []string{model.KeyResponse}})
}

// response returns the spec's, or nil. If that is a slice of the data, it takes it out.
func (in *Inputs) response(read *format.Data) (response *tensor.Dense, err error) {
	switch {
	case in.spec.ResponseLabel != "":
		response, err = takeSlice(read.Dense, in.spec.ResponseLabel)
	case in.spec.Response != "":
		response, err = in.readResponse(read.Modes)
	default:
		return nil, nil
	}
	if err == nil {
		err = response.Validate()
	}
	if err != nil {
		return nil, fault.Inputf("the response: %w", err)
	}
	return response, nil
}

func (in *Inputs) readResponse(modes []tensor.Mode) (*tensor.Dense, error) {
	array, err := format.ReadArray(in.file(in.spec.Response))
	if err != nil {
		return nil, fmt.Errorf("%w; for a column of the data's own table, use response_label", err)
	}
	response := &tensor.Dense{Modes: responseModes(modes), Values: array.Values}
	if shape := response.Shape(); !slices.Equal(array.Shape, shape) && !slices.Equal(array.Shape, shape[:len(shape)-1]) {
		return nil, fmt.Errorf("%s is %s, but must have the data's shape without its last mode, %s", in.spec.Response, tensor.FormatShape(array.Shape), tensor.FormatShape(shape[:len(shape)-1]))
	}
	return response, nil
}

func findSlice(mode tensor.Mode, label string) int {
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, format.SameName} {
		for i := range mode.Size {
			if same(mode.Label(i), label) {
				return i
			}
		}
	}
	return -1
}

// takeSlice removes a slice from the last mode, and returns it.
func takeSlice(t *tensor.Dense, label string) (*tensor.Dense, error) {
	mode := &t.Modes[len(t.Modes)-1]
	at := findSlice(*mode, label)
	if at < 0 || mode.Size < 2 {
		return nil, fmt.Errorf("the last mode, %s, must have the label %q and another; %s", mode.Name, label, fault.Suggest(label, mode.Labels))
	}
	slice, rest := &tensor.Dense{Modes: responseModes(t.Modes)}, t.Values[:0]
	for cell, v := range t.Values {
		if cell%mode.Size == at {
			slice.Values = append(slice.Values, v)
		} else {
			rest = append(rest, v)
		}
	}
	if mode.Labels != nil {
		mode.Labels = slices.Delete(slices.Clone(mode.Labels), at, at+1)
	}
	if mode.Positions != nil {
		mode.Positions = slices.Delete(slices.Clone(mode.Positions), at, at+1)
	}
	t.Values, mode.Size = rest, mode.Size-1
	return slice, nil
}

func othersOf(modes []tensor.Mode, listed []int) (others []tensor.Mode) {
	for m, mode := range modes {
		if !slices.Contains(listed, m) {
			others = append(others, mode)
		}
	}
	return others
}

// prepareResponse preprocesses a response as the spec says, and returns its centres and scales.
func prepareResponse(sp *spec.Spec, response *tensor.Dense) (model.Arrays, error) {
	center, scale, err := scalingModes(sp, response.Modes)
	if err != nil {
		return nil, err
	}
	for _, modes := range [][]int{center, scale} {
		if modes != nil && !slices.ContainsFunc(othersOf(response.Modes, modes), func(mode tensor.Mode) bool { return mode.Size > 1 }) {
			return nil, fault.Inputf("center and scale apply to the response too, and these modes would make a group of each of its cells; list fewer")
		}
	}
	own, err := preprocess.Apply(response, sp.Transform, center, scale)
	if err == nil {
		err = solver.Check(response)
	}
	if err != nil {
		return nil, fault.Inputf("the response: %w", err)
	}
	preprocess.SettleEmpty(response, own) // Respond warns of the cells that this leaves unknown
	arrays := model.Arrays{}
	for name, array := range own {
		arrays[responsePrefix+name] = array
	}
	return arrays, nil
}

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
		if name, isOwn := strings.CutPrefix(name, responsePrefix); isOwn {
			own[name] = array
		}
	}
	p.Dense = &tensor.Dense{Modes: modes[:len(modes)-1], Values: values}
	scaling, err := preprocess.Stored(tensor.Shape(responseModes(modes)), r.spec.Transform, own)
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
	center, scale, err := scalingModes(r.spec, r.Modes)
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

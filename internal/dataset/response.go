package dataset

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// ResponsePrefix begins the names under which a response's own centres and scales are stored.
const ResponsePrefix = "response_"

// ResponseModes returns the data's modes with the last of size 1, so that center and scale mean the same for both.
func ResponseModes(modes []tensor.Mode) []tensor.Mode {
	last := len(modes) - 1
	one := tensor.Mode{Name: modes[last].Name, Size: 1, Labels: []string{model.KeyResponse}}
	return append(slices.Clone(modes[:last]), one)
}

// Response returns the spec's, or nil. If that is a slice of the data, it takes it out.
func (in *Inputs) Response(read *format.Data) (response *tensor.Dense, err error) {
	switch {
	case in.spec.ResponseLabel != "":
		response, err = TakeSlice(read.Dense, in.spec.ResponseLabel)
	case in.spec.Response != "":
		response, err = in.readResponse(read)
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

func (in *Inputs) readResponse(read *format.Data) (*tensor.Dense, error) {
	a, err := format.ReadArray(in.file(in.spec.Response))
	if err != nil {
		return nil, fmt.Errorf("%w; for a column of the data's own table, use response_label", err)
	}
	modes := ResponseModes(read.Modes)
	hasShape := func(shape []int) bool {
		return slices.Equal(a.Shape, shape) || slices.Equal(a.Shape, shape[:len(shape)-1])
	}
	switch own := tensor.Shape(read.Settled.Joined.OwnModes(modes)); {
	case hasShape(tensor.Shape(modes)):
		return &tensor.Dense{Modes: modes, Values: a.Values}, nil
	case hasShape(own):
		return &tensor.Dense{Modes: modes, Values: read.Settled.Joined.JoinValues(own, a.Values)}, nil
	default:
		return nil, fmt.Errorf("%s is %s, but must have the data's shape without its last mode, %s",
			in.spec.Response, tensor.FormatShape(a.Shape), tensor.FormatShape(own[:len(own)-1]))
	}
}

// FindSlice returns the index of a label, or −1. It prefers the very label to one that differs in case or spaces.
func FindSlice(mode tensor.Mode, label string) int {
	if at := slices.Index(mode.Labels, label); at >= 0 {
		return at
	}
	for i := range mode.Size {
		if labels.SameName(mode.Label(i), label) {
			return i
		}
	}
	return -1
}

// TakeSlice removes a slice from the last mode, and returns it.
func TakeSlice(t *tensor.Dense, label string) (*tensor.Dense, error) {
	mode := &t.Modes[len(t.Modes)-1]
	at := FindSlice(*mode, label)
	if at < 0 || mode.Size < 2 {
		return nil, fmt.Errorf("the last mode, %s, must have the label %q and another; %s",
			mode.Name, label, fault.Suggest(label, mode.Labels))
	}
	slice := &tensor.Dense{Modes: ResponseModes(t.Modes)}
	rest := t.Values[:0]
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
	t.Values = rest
	mode.Size--
	return slice, nil
}

// groupsSingleCells reports whether some modes are listed, and are all that have more than one slice.
func groupsSingleCells(modes []tensor.Mode, listed []int) bool {
	for m, mode := range modes {
		if mode.Size > 1 && !slices.Contains(listed, m) {
			return false
		}
	}
	return listed != nil
}

// PrepareResponse preprocesses a response as the spec says, and returns its centres and scales.
func PrepareResponse(sp *spec.Spec, response *tensor.Dense) (model.Arrays, error) {
	center, scale, err := ScalingModes(sp, response.Modes)
	if err != nil {
		return nil, err
	}
	if groupsSingleCells(response.Modes, center) || groupsSingleCells(response.Modes, scale) {
		return nil, fault.Inputf("center and scale apply to the response too, " +
			"and these modes would make a group of each of its cells; list fewer")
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
	for name, a := range own {
		arrays[ResponsePrefix+name] = a
	}
	return arrays, nil
}

package format

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// variable is a named array of a file, read only when it is wanted.
type variable struct {
	name  string
	shape []int
	// read is nil unless the variable holds numbers.
	read func() (*tensor.Dense, error)
	// compact, if set, is read for a variable that may be too large to store every cell of.
	compact func() (tensor.Tensor, error)
	// texts, if set, returns the variable as labels.
	texts func() ([]string, error)
}

type arrayFile []variable

func (v variable) describe() string { return v.name + " (" + tensor.FormatShape(v.shape) + ")" }

// extent counts the modes that have more than one slice.
func (v variable) extent() int {
	return len(slices.DeleteFunc(slices.Clone(v.shape), func(size int) bool { return size == 1 }))
}

func (a arrayFile) find(name string) (variable, error) {
	var names []string
	for _, v := range a {
		if names = append(names, v.name); v.name == name {
			return v, nil
		}
	}
	if len(a) == 1 && a[0].name == "" {
		return variable{}, fmt.Errorf("it holds one array with no name, and so no variable %q", name)
	}
	return variable{}, fmt.Errorf("it has no variable %q; %s", name, fault.Suggest(name, names))
}

// likeliest returns the array of numbers that has more modes than any other.
func (a arrayFile) likeliest() (variable, error) {
	var most []variable
	for _, v := range a {
		switch {
		case v.read == nil, most != nil && v.extent() < most[0].extent():
		case most != nil && v.extent() == most[0].extent():
			most = append(most, v)
		default:
			most = []variable{v}
		}
	}
	if most == nil {
		return variable{}, errors.New("it holds no array of numbers")
	}
	if len(most) == 1 {
		return most[0], nil
	}
	var choices []string
	for _, v := range most[:min(len(most), 20)] {
		choices = append(choices, v.describe())
	}
	return variable{}, fmt.Errorf("it holds several arrays: %s; name one with --variable (variable)", strings.Join(choices, ", "))
}

func (a arrayFile) tensor(name string) (tensor.Tensor, error) {
	t, err := a.array(name)
	if err == nil && len(t.Axes()) < 2 {
		err = fmt.Errorf("it is not a tensor: too few modes, %d, where 2 or more are needed", len(t.Axes()))
	}
	return t, err
}

// array reads the named variable, or else the likeliest.
func (a arrayFile) array(name string) (t tensor.Tensor, err error) {
	v, err := a.likeliest()
	if name != "" {
		v, err = a.find(name)
	}
	switch {
	case err != nil:
		return nil, err
	case v.read == nil:
		return nil, fmt.Errorf("%s does not hold plain numbers; name an array that does", v.name)
	case v.compact != nil:
		t, err = v.compact()
	default:
		t, err = v.read()
	}
	if err != nil && v.name != "" {
		err = fmt.Errorf("%s: %w", v.name, err)
	}
	return t, err
}

// Labels returns a variable of the data's file as text.
func (d *Data) Labels(name string) ([]string, error) {
	if d.arrays == nil {
		return nil, fmt.Errorf("%q would be a variable of the data file, and a table has none; give a list", name)
	}
	v, err := d.arrays.find(name)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the data file: %w", err)
	case v.texts != nil:
		return v.texts()
	case v.read == nil || v.extent() > 1:
		return nil, fmt.Errorf("%s is not a list of numbers or text", v.describe())
	}
	t, err := v.read()
	if err != nil {
		return nil, err
	}
	return numberLabels(t.Values)
}

// numberLabels drops the digits that only single precision or summed steps put there.
func numberLabels(values []float64) ([]string, error) {
	single := !slices.ContainsFunc(values, func(v float64) bool { return float64(float32(v)) != v })
	labels := make([]string, len(values))
	for i, v := range values {
		text := strconv.FormatFloat(v, 'g', 14, 64)
		switch {
		case !(math.Abs(v) <= math.MaxFloat64):
			return nil, fmt.Errorf("label %d is missing or infinite", i+1)
		case v == math.Trunc(v):
			text = Number(v)
		case single:
			text = strconv.FormatFloat(v, 'g', -1, 32)
		}
		labels[i] = text
	}
	return labels, nil
}

// newTensor returns unlabelled zeros of a shape, which may have under two modes.
func newTensor(shape []int) (*tensor.Dense, error) {
	cells, err := CheckSize(shape)
	if err != nil {
		return nil, err
	}
	return &tensor.Dense{Modes: tensor.Unlabelled(shape), Values: make([]float64, cells)}, nil
}

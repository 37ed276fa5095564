package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// Array is numbers in row-major order. Unlike a tensor it may have any number of modes, or be empty.
type Array struct {
	Shape  []int
	Values []float64
}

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

// element is one of the number types that array files store.
type element struct {
	width  int
	decode func([]byte) float64
}

// elementOf returns a type by NumPy's name, such as f8. An unknown one has no width.
func elementOf(kind string, order binary.ByteOrder) element {
	decode := map[string]func([]byte) float64{
		"b1": func(b []byte) float64 { return float64(min(b[0], 1)) },
		"u1": func(b []byte) float64 { return float64(b[0]) },
		"u2": func(b []byte) float64 { return float64(order.Uint16(b)) },
		"u4": func(b []byte) float64 { return float64(order.Uint32(b)) },
		"u8": func(b []byte) float64 { return float64(order.Uint64(b)) },
		"i1": func(b []byte) float64 { return float64(int8(b[0])) },
		"i2": func(b []byte) float64 { return float64(int16(order.Uint16(b))) },
		"i4": func(b []byte) float64 { return float64(int32(order.Uint32(b))) },
		"i8": func(b []byte) float64 { return float64(int64(order.Uint64(b))) },
		"f2": func(b []byte) float64 { return halfFloat(order.Uint16(b)) },
		"f4": func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) },
		"f8": func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) },
	}[kind]
	if decode == nil {
		return element{}
	}
	if kind == "f8" && order == binary.LittleEndian { // the usual case, without a call through the interface
		decode = func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }
	}
	return element{int(kind[1] - '0'), decode}
}

func halfFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// fill reads len(values) elements. Next gives each one's place, or is nil if they are in order.
func (e element) fill(r io.Reader, values []float64, next func() int) error {
	const chunk = 1 << 13
	buffer := make([]byte, min(len(values), chunk)*e.width)
	for first := 0; first < len(values); first += chunk {
		run := values[first:min(first+chunk, len(values))]
		if _, err := io.ReadFull(r, buffer[:len(run)*e.width]); err != nil {
			return fmt.Errorf("%w (%w)", errCutShort, err)
		}
		for i := range run {
			if v := e.decode(buffer[i*e.width:]); next == nil {
				run[i] = v
			} else {
				values[next()] = v
			}
		}
	}
	return nil
}

// newTensor returns unlabelled zeros of a shape, which may have under two modes.
func newTensor(shape []int) (*tensor.Dense, error) {
	cells, err := CheckSize(shape)
	if err != nil {
		return nil, err
	}
	return &tensor.Dense{Modes: tensor.Unlabelled(shape), Values: make([]float64, cells)}, nil
}

// checkBytes refuses a header whose shape does not account for exactly the bytes that follow it.
func checkBytes(shape []int, width int, have int64) error {
	need := float64(width)
	for _, size := range shape {
		need *= float64(size)
	}
	if need != float64(have) {
		return fmt.Errorf("the header promises %.0f bytes of values for the shape %s, but %d follow: %w", need, tensor.FormatShape(shape), have, errCutShort)
	}
	return nil
}

// columnMajorOffsets returns a function that gives the row-major offset of each value in turn.
func columnMajorOffsets(shape []int) func() int {
	offset, index, strides := 0, make([]int, len(shape)), make([]int, len(shape))
	for m, stride := len(shape)-1, 1; m >= 0; m-- {
		strides[m], stride = stride, stride*shape[m]
	}
	return func() int {
		current := offset
		for m := range shape {
			offset += strides[m]
			if index[m]++; index[m] < shape[m] {
				break
			}
			index[m], offset = 0, offset-shape[m]*strides[m]
		}
		return current
	}
}

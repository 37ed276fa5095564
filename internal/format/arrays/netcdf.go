package arrays

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/solver/tensor"
)

func openNetCDF(file input.File) (variables File, err error) {
	f, err := readNetCDFHeader(file)
	if err != nil {
		return nil, err
	}
	for _, v := range f.variables {
		listed := variable{name: v.name, shape: v.shape()}
		if v.kind != cdfChar {
			listed.read = func() (tensor.Tensor, error) {
				a, err := f.unpacked(v)
				return a.Tensor(), err
			}
			listed.label = func(read *Variable) { f.label(read, v) }
		}
		if v.isList() {
			listed.texts = func() ([]string, error) { return f.texts(v) }
		}
		variables = append(variables, listed)
	}
	return variables, nil
}

func (v *cdfVariable) isList() bool { return len(v.dimensions) == 1 || v.kind == cdfChar }

// stored reads a variable's values as they are in the file.
func (f *netCDF) stored(v *cdfVariable) (array.Array, error) {
	records := 1
	if v.growing {
		records = v.dimensions[0].size
	}
	end := float64(v.begin) + float64(records-1)*float64(f.recordSize) + float64(v.slab())
	if end > float64(f.Size()) {
		return array.Array{}, fmt.Errorf("the header promises values up to byte %.0f, but there are %d: %w",
			end, f.Size(), array.ErrCutShort)
	}
	a, err := array.New(v.shape())
	if err != nil {
		return a, err
	}
	element := cdfElement(v.kind)
	if v.unsigned() {
		element = array.ElementOf("u"+cdfKinds[v.kind][1:], binary.BigEndian)
	}
	begin := v.begin
	for record := range slices.Chunk(a.Values, len(a.Values)/records) {
		if err := element.Fill(io.NewSectionReader(f, begin, v.slab()), record, nil); err != nil {
			return a, err
		}
		begin += f.recordSize
	}
	return a, nil
}

func (v *cdfVariable) unsigned() bool {
	return cdfKinds[v.kind][0] == 'i' && strings.EqualFold(v.attributes["_Unsigned"].text, "true")
}

func isFloat(kind int) bool { return strings.HasPrefix(cdfKinds[kind], "f") }

// marks returns an attribute's numbers as the variable's type stores them.
func (v *cdfVariable) marks(name string) []float64 {
	marks := slices.Clone(v.attributes[name].numbers)
	if number, isNumber := numbers.Plain(v.attributes[name].text); isNumber {
		marks = []float64{number}
	}
	for i, mark := range marks {
		if cdfKinds[v.kind] == "f4" {
			marks[i] = float64(float32(mark))
		} else if v.unsigned() && mark < 0 {
			marks[i] += math.Ldexp(1, 8*cdfElement(v.kind).Width)
		}
	}
	return marks
}

// cdfFills are the values of cells never written, by type. Bytes have none.
var cdfFills = map[int]float64{
	3: -32767, 4: -2147483647, 5: 9.9692099683868690e+36, 6: 9.9692099683868690e+36,
	8: 65535, 9: 4294967295, 10: -9223372036854775806, 11: 18446744073709551614,
}

func (v *cdfVariable) gapValues() []float64 {
	fills := v.marks("_FillValue")
	if fill, has := cdfFills[v.kind]; has && fills == nil {
		fills = []float64{fill}
	}
	return append(fills, v.marks("missing_value")...)
}

// validRange is that of the stored values. But some writers give a packed variable's in its unpacked type and units.
func (v *cdfVariable) validRange() (least, most float64, unpacked bool) {
	least = firstOr(v.marks("valid_min"), math.Inf(-1))
	most = firstOr(v.marks("valid_max"), math.Inf(1))
	inFloats := isFloat(v.attributes["valid_min"].kind) || isFloat(v.attributes["valid_max"].kind)
	if valid := v.marks("valid_range"); len(valid) == 2 {
		least, most = valid[0], valid[1]
		inFloats = isFloat(v.attributes["valid_range"].kind)
	}
	return least, most, inFloats && !isFloat(v.kind)
}

func firstOr(values []float64, otherwise float64) float64 {
	if len(values) == 0 {
		return otherwise
	}
	return values[0]
}

// unpacked follows the CF conventions: fill values and those out of the valid range are gaps, and the rest are scaled.
func (f *netCDF) unpacked(v *cdfVariable) (array.Array, error) {
	a, err := f.stored(v)
	if err != nil {
		return a, err
	}
	gaps := v.gapValues()
	least, most, rangeIsUnpacked := v.validRange()
	scale := firstOr(v.attributes["scale_factor"].numbers, 1)
	offset := firstOr(v.attributes["add_offset"].numbers, 0)
	for cell, stored := range a.Values {
		a.Values[cell] = stored*scale + offset
		checked := stored
		if rangeIsUnpacked {
			checked = a.Values[cell]
		}
		if checked < least || checked > most || slices.Contains(gaps, stored) {
			a.Values[cell] = math.NaN()
		}
	}
	return a, nil
}

// label names the modes for their dimensions, and labels them by the variables of those names.
func (f *netCDF) label(read *Variable, v *cdfVariable) {
	modes := read.Axes()
	for m, dimension := range v.dimensions {
		read.nameMode(m, dimension.name)
		at := slices.IndexFunc(f.variables, func(c *cdfVariable) bool { return c.name == dimension.name && c.isList() })
		if at < 0 {
			continue
		}
		notice, err := f.labelMode(&modes[m], f.variables[at])
		if errors.Is(err, errUnknownTime) {
			read.Unread[m] = fmt.Errorf("%w; to take its plain numbers, give --labels %s=%[2]s", err, dimension.name)
		} else if err != nil {
			notice = unlabelledNotice(err)
		}
		if notice != "" {
			read.Warnings = append(read.Warnings, fmt.Sprintf("Mode %s %s", modes[m].Name, notice))
		}
	}
}

// labelMode returns anything that it assumed, to follow the mode's name.
func (f *netCDF) labelMode(mode *tensor.Mode, coordinates *cdfVariable) (notice string, err error) {
	clock, err := coordinates.clock()
	if err != nil {
		return "", err
	}
	if clock != nil {
		a, err := f.unpacked(coordinates)
		if err != nil {
			return "", err
		}
		return clock.label(mode, a.Values)
	}
	texts, err := f.texts(coordinates)
	if err != nil {
		return "", err
	}
	return "", relabel(mode, texts)
}

// clock returns nil unless the variable holds times.
func (v *cdfVariable) clock() (*cfClock, error) {
	if v.kind == cdfChar {
		return nil, nil
	}
	return parseClock(v.attributes["units"].text, v.attributes["calendar"].text)
}

// texts returns a list as labels. Times that cannot be understood are left as numbers.
func (f *netCDF) texts(v *cdfVariable) ([]string, error) {
	if v.kind == cdfChar {
		return f.strings(v)
	}
	a, err := f.unpacked(v)
	if err != nil {
		return nil, err
	}
	if clock, _ := v.clock(); clock != nil {
		if times, err := clock.times(a.Values); err == nil {
			return timeLabels(times), nil
		}
	}
	return labels.OfNumbers(a.Values)
}

func (f *netCDF) strings(v *cdfVariable) (texts []string, err error) {
	a, err := f.stored(v)
	if err != nil || len(a.Shape) == 0 {
		return nil, err
	}
	for codes := range slices.Chunk(a.Values, len(a.Values)/a.Shape[0]) {
		text := make([]byte, len(codes))
		for i, code := range codes {
			text[i] = byte(code)
		}
		texts = append(texts, cdfText(text))
	}
	return texts, nil
}

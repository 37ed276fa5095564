package format

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

// netCDF is a classic file: CDF-1, CDF-2 with 64-bit offsets, or CDF-5 with 64-bit counts too.
type netCDF struct {
	File
	version    byte
	header     *bufio.Reader
	damaged    bool
	records    int
	dimensions []tensor.Mode // the one of size 0 grows by records
	variables  []*cdfVariable
	recordSize int64
}

type cdfVariable struct {
	name       string
	modes      []tensor.Mode
	growing    bool
	attributes map[string]cdfAttribute
	kind       int
	begin      int64
}

type cdfAttribute struct {
	text    string
	numbers []float64
	kind    int
}

const cdfChar = 2

var cdfKinds = map[int]string{1: "i1", cdfChar: "u1", 3: "i2", 4: "i4", 5: "f4", 6: "f8", 7: "u1", 8: "u2", 9: "u4", 10: "i8", 11: "u8"}

// cdfFills are the values of cells never written. Bytes have none.
var cdfFills = map[int]float64{3: -32767, 4: -2147483647, 5: 9.9692099683868690e+36, 6: 9.9692099683868690e+36, 8: 65535, 9: 4294967295, 10: -9223372036854775806, 11: 18446744073709551614}

// bytes reads from the header, and the padding to a multiple of four. After a fault it returns zeros.
func (f *netCDF) bytes(count int) []byte {
	if f.damaged = f.damaged || count < 0 || int64(count) > f.Size(); f.damaged {
		return make([]byte, 8)
	}
	contents := make([]byte, (count+3)&^3)
	_, err := io.ReadFull(f.header, contents)
	f.damaged = err != nil
	return contents[:count]
}

func (f *netCDF) integer(wide bool) int {
	if wide {
		return int(binary.BigEndian.Uint64(f.bytes(8)))
	}
	return int(binary.BigEndian.Uint32(f.bytes(4)))
}

func (f *netCDF) count() int {
	count := f.integer(f.version == 5)
	f.damaged = f.damaged || count < 0 || count > 1<<40
	return count
}

func (f *netCDF) name() string { return asUTF8(string(f.bytes(f.count()))) }

// list reads a tagged list, whose items each take some bytes.
func (f *netCDF) list(item func()) {
	f.integer(false)
	for left := f.count(); left > 0 && !f.damaged; left-- {
		item()
	}
}

func (f *netCDF) attributes() map[string]cdfAttribute {
	attributes := map[string]cdfAttribute{}
	f.list(func() {
		name, a := f.name(), cdfAttribute{kind: f.integer(false)}
		e := array.ElementOf(cdfKinds[a.kind], binary.BigEndian)
		contents := f.bytes(f.count() * e.Width)
		if f.damaged = f.damaged || e.Width == 0; a.kind == cdfChar {
			a.text, contents = strings.Trim(asUTF8(string(contents)), "\x00 "), nil
		}
		for ; !f.damaged && len(contents) > 0; contents = contents[e.Width:] {
			a.numbers = append(a.numbers, e.Decode(contents))
		}
		attributes[name] = a
	})
	return attributes
}

func (f *netCDF) variable() {
	v := &cdfVariable{name: f.name()}
	for left := f.count(); left > 0 && !f.damaged; left-- {
		number := f.count()
		if f.damaged = f.damaged || number >= len(f.dimensions); f.damaged {
			return
		}
		mode := f.dimensions[number]
		if mode.Size == 0 {
			mode.Size, v.growing, f.damaged = f.records, true, len(v.modes) > 0
		}
		v.modes = append(v.modes, mode)
	}
	v.attributes, v.kind = f.attributes(), f.integer(false)
	f.integer(f.version == 5) // its size, which overflows in large files
	v.begin = int64(f.integer(f.version > 1))
	f.damaged = f.damaged || cdfKinds[v.kind] == "" || v.begin < 0
	f.variables = append(f.variables, v)
}

// slab returns the bytes of one record of the variable, or of all of it if it does not grow.
func (v *cdfVariable) slab() float64 {
	size := float64(array.ElementOf(cdfKinds[v.kind], binary.BigEndian).Width)
	for m, mode := range v.modes {
		if m > 0 || !v.growing {
			size *= float64(mode.Size)
		}
	}
	return min(size, 1<<50)
}

func openNetCDF(file File) (arrays arrayFile, err error) {
	f := &netCDF{File: file, header: file.reader()}
	f.version = f.bytes(4)[3]
	f.records = f.count()
	f.list(func() {
		f.dimensions = append(f.dimensions, tensor.Mode{Name: f.name(), Size: f.count(), Ordered: true})
	})
	f.attributes()
	if f.list(f.variable); f.damaged || f.variables == nil {
		return nil, fmt.Errorf("its header lists no variable, or %w", array.ErrCutShort)
	}
	growing := slices.DeleteFunc(slices.Clone(f.variables), func(v *cdfVariable) bool { return !v.growing })
	for _, v := range growing {
		if f.recordSize += int64(v.slab()); len(growing) > 1 { // a lone variable's records are not padded
			f.recordSize = (f.recordSize + 3) &^ 3
		}
	}
	for _, v := range f.variables {
		listed := variable{name: v.name, shape: tensor.Shape(v.modes)}
		if v.kind != cdfChar {
			listed.read = func() (*tensor.Dense, error) { return f.labelled(v) }
		}
		if len(v.modes) == 1 || v.kind == cdfChar {
			listed.texts = func() ([]string, error) { return f.labels(v) }
		}
		arrays = append(arrays, listed)
	}
	return arrays, nil
}

// stored reads a variable's values as they are in the file.
func (f *netCDF) stored(v *cdfVariable) (*tensor.Dense, error) {
	records, kind := 1, cdfKinds[v.kind]
	if v.growing {
		records = f.records
	}
	if end := float64(v.begin) + float64(records-1)*float64(f.recordSize) + v.slab(); end > float64(f.Size()) {
		return nil, fmt.Errorf("the header promises values up to byte %.0f, but there are %d: %w", end, f.Size(), array.ErrCutShort)
	}
	t, err := newTensor(tensor.Shape(v.modes))
	if err != nil {
		return nil, err
	}
	if v.unsigned() {
		kind = "u" + kind[1:]
	}
	e, cells := array.ElementOf(kind, binary.BigEndian), len(t.Values)/records
	for record := 0; record < records && err == nil; record++ {
		err = e.Fill(io.NewSectionReader(f, v.begin+int64(record)*f.recordSize, int64(v.slab())), t.Values[record*cells:][:cells], nil)
	}
	return t, err
}

func (v *cdfVariable) unsigned() bool {
	return cdfKinds[v.kind][0] == 'i' && strings.EqualFold(v.attributes["_Unsigned"].text, "true")
}

// marks returns an attribute's numbers as the variable's type stores them.
func (v *cdfVariable) marks(name string) []float64 {
	a := v.attributes[name]
	marks := slices.Clone(a.numbers)
	if number, isNumber := parseDecimal(a.text); isNumber {
		marks = []float64{number}
	}
	for i, mark := range marks {
		if cdfKinds[v.kind] == "f4" {
			marks[i] = float64(float32(mark))
		} else if v.unsigned() && mark < 0 {
			marks[i] += math.Ldexp(1, 8*int(cdfKinds[v.kind][1]-'0'))
		}
	}
	return marks
}

// unpacked follows the CF conventions: fill values and those out of the valid range are gaps, and the rest are scaled.
func (f *netCDF) unpacked(v *cdfVariable) (*tensor.Dense, error) {
	t, err := f.stored(v)
	if err != nil {
		return nil, err
	}
	first := func(numbers []float64, otherwise float64) float64 { return append(numbers, otherwise)[0] }
	missing := v.marks("_FillValue")
	if fill, has := cdfFills[v.kind]; has && missing == nil {
		missing = []float64{fill}
	}
	missing = append(missing, v.marks("missing_value")...)
	least, most, limit := first(v.marks("valid_min"), math.Inf(-1)), first(v.marks("valid_max"), math.Inf(1)), "valid_max"
	if valid := v.marks("valid_range"); len(valid) == 2 {
		least, most, limit = valid[0], valid[1], "valid_range"
	}
	scale, offset := first(v.attributes["scale_factor"].numbers, 1), first(v.attributes["add_offset"].numbers, 0)
	// Some writers give a packed variable's range in its unpacked type and units.
	kind := max(v.attributes[limit].kind, v.attributes["valid_min"].kind)
	rangeIsUnpacked := cdfKinds[v.kind][0] != 'f' && strings.HasPrefix(cdfKinds[kind], "f")
	for cell, stored := range t.Values {
		value, checked := stored*scale+offset, stored
		if rangeIsUnpacked {
			checked = value
		}
		if t.Values[cell] = value; checked < least || checked > most || slices.Contains(missing, stored) {
			t.Values[cell] = math.NaN()
		}
	}
	return t, nil
}

// labelled names the modes for their dimensions, and labels them by the variables of those names.
func (f *netCDF) labelled(v *cdfVariable) (*tensor.Dense, error) {
	t, err := f.unpacked(v)
	for m := 0; err == nil && m < len(v.modes); m++ {
		mode := &t.Modes[m]
		if name := v.modes[m].Name; name != "" && !slices.ContainsFunc(t.Modes, func(other tensor.Mode) bool { return other.Name == name }) {
			mode.Name = name
		}
		for _, c := range f.variables {
			if c.name == v.modes[m].Name && (len(c.modes) == 1 || c.kind == cdfChar) {
				if labels, err := f.labels(c); err == nil {
					_ = Relabel(mode, labels) // coordinates that repeat or are missing leave the mode unlabelled
				}
			}
		}
	}
	return t, err
}

func (f *netCDF) labels(v *cdfVariable) (labels []string, err error) {
	if v.kind == cdfChar {
		t, err := f.stored(v)
		if err != nil || len(v.modes) == 0 {
			return nil, err
		}
		for row := range slices.Chunk(t.Values, len(t.Values)/v.modes[0].Size) {
			text := make([]byte, len(row))
			for i, code := range row {
				text[i] = byte(code)
			}
			labels = append(labels, strings.Trim(asUTF8(string(text)), "\x00 "))
		}
		return labels, nil
	}
	t, err := f.unpacked(v)
	if err != nil {
		return nil, err
	}
	if labels = cfDates(t.Values, v.attributes["units"].text, v.attributes["calendar"].text); labels != nil {
		return labels, nil
	}
	return numberLabels(t.Values)
}

// cfDates reads units such as "days since 1950-01-01". It returns nil for other units, and for calendars that are not ours.
func cfDates(values []float64, units, calendar string) (labels []string) {
	unit, since, _ := strings.Cut(units, " since ")
	seconds := map[string]float64{"day": 86400, "hour": 3600, "minute": 60, "second": 1}[strings.TrimSuffix(strings.ToLower(unit), "s")]
	origin, isDate := parseDate(strings.TrimSpace(strings.TrimSuffix(since, "UTC")), yearFirst)
	mixed := slices.Contains([]string{"", "standard", "gregorian"}, strings.ToLower(calendar))
	if seconds == 0 || !isDate || !mixed && calendar != "proleptic_gregorian" {
		return nil
	}
	if year := origin.Year(); mixed && year < 1583 { // the origin is Julian
		origin.Time = origin.AddDate(0, 0, (year-1)/100-(year-1)/400-2)
	}
	for _, v := range values {
		if !(math.Abs(v*seconds) < 1e12) {
			return nil
		}
		labels = append(labels, isoDate(time.UnixMilli(origin.UnixMilli()+int64(math.Round(1000*v*seconds)))))
	}
	return labels
}

package format

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/tensor"
)

// Table says how the rows of a table become a tensor.
type Table struct {
	// Modes are the key columns. A + joins several into one mode.
	Modes []string `json:"modes"`
	// Values are the value columns. Two or more become a last mode.
	Values []string `json:"values"`
	// Missing adds to the usual spellings of a gap.
	Missing []string `json:"missing,omitempty"`
}

// VariableMode is the name of the mode that several value columns form.
const VariableMode = "variable"

// MaxTableCells bounds the product of a table's mode sizes, to 8 GiB of values.
const MaxTableCells = 1 << 30

var usualMissing = []string{"", "x", "na", "n/a", "#n/a", "nan", "null", "none", "."}

// ModeNames returns the names of the tensor's modes.
func (t *Table) ModeNames() []string {
	if len(t.Values) > 1 {
		return append(slices.Clone(t.Modes), VariableMode)
	}
	return t.Modes
}

// SameName reports whether two column or mode names match, whatever their case and spacing.
func SameName(a, b string) bool {
	return strings.EqualFold(strings.Join(strings.Fields(a), ""), strings.Join(strings.Fields(b), ""))
}

// tableReader gathers rows, whose cells have no place until every label is known.
type tableReader struct {
	*Table
	axes   []*axis
	keys   []int32 // for each row, its label's number in each axis
	values []float64
	places []place
	files  []File
}

type place struct{ file, line int32 }

func (r *tableReader) describe(p place) string {
	return fmt.Sprintf("%s, line %d", r.files[p.file].Name, p.line)
}

func (t *Table) read(files []File) (*tensor.Dense, error) {
	r := &tableReader{Table: t, files: files}
	for _, name := range t.Modes {
		r.axes = append(r.axes, &axis{name: name, numbers: map[string]int32{}})
	}
	for number := range files {
		if err := r.readFile(number); err != nil {
			return nil, err
		}
	}
	if len(r.places) == 0 {
		return nil, fmt.Errorf("nothing is observed: %s has no rows below its header", files[0].Name)
	}
	return r.assemble()
}

// columns holds the positions in a file's header of each mode's parts, and of the values.
type columns struct {
	keys   [][]int
	values []int
	absent string // the first name not found
}

func (t *Table) locate(header []string) (c columns) {
	find := func(name string) int {
		if at := slices.Index(header, name); at >= 0 {
			return at
		}
		return slices.IndexFunc(header, func(field string) bool { return SameName(field, name) })
	}
	findAll := func(names []string) (positions []int) {
		for _, name := range names {
			if positions = append(positions, find(name)); find(name) < 0 && c.absent == "" {
				c.absent = name
			}
		}
		return positions
	}
	for _, mode := range t.Modes {
		parts := []string{mode}
		if find(mode) < 0 {
			parts = strings.Split(mode, "+")
		}
		c.keys = append(c.keys, findAll(parts))
	}
	c.values = findAll(t.Values)
	return c
}

func (r *tableReader) readFile(number int) error {
	rows, err := openCSV(r.files[number], func(header []string) bool { return len(header) > 0 && r.locate(header).absent == "" })
	if err != nil {
		return err
	}
	c := r.locate(rows.header)
	if rows.records == nil {
		return fmt.Errorf("%s has no column %q; %s", rows.name, c.absent, fault.Suggest(c.absent, rows.header))
	}
	used := append(slices.Concat(c.keys...), c.values...)
	for i, column := range used {
		name := rows.header[column]
		if slices.Contains(used[:i], column) {
			return fmt.Errorf("the column %q is named twice among the table's modes and values; name it once", name)
		}
		if slices.Contains(rows.header[column+1:], name) {
			return fmt.Errorf("%s has two columns named %q; rename one", rows.name, name)
		}
	}
	for {
		fields, line, err := rows.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		r.places = append(r.places, place{int32(number), int32(line)})
		if column, err := r.addRow(fields, c); err != nil {
			return fmt.Errorf("%s, line %d, column %q: %w", rows.name, line, rows.header[column], err)
		}
	}
}

// addRow returns the column at fault with any error.
func (r *tableReader) addRow(fields []string, c columns) (int, error) {
	for m, parts := range c.keys {
		key := ""
		for i, column := range parts {
			switch label := fields[column]; {
			case label == "":
				return column, errors.New("the label is empty; fill it in, or remove the row")
			case !utf8.ValidString(label) || strings.Contains(label, partSeparator):
				return column, fmt.Errorf("the label %q is not UTF-8 text; save the file as UTF-8", label)
			case i > 0:
				key += partSeparator + label
			default:
				key = label
			}
		}
		r.keys = append(r.keys, r.axes[m].number(key))
	}
	for _, column := range c.values {
		v, err := r.parseValue(fields[column])
		if err != nil {
			return column, err
		}
		r.values = append(r.values, v)
	}
	return 0, nil
}

func (t *Table) parseValue(field string) (float64, error) {
	v, isNumber := parseDecimal(field)
	for _, spelling := range t.Missing {
		if code, isCode := parseDecimal(spelling); strings.EqualFold(field, spelling) || (isCode && isNumber && code == v) {
			return math.NaN(), nil
		}
	}
	switch lower := strings.ToLower(field); {
	case isNumber && !math.IsInf(v, 0):
		return v, nil
	case slices.Contains(usualMissing, lower):
		return math.NaN(), nil
	case isNumber, strings.TrimLeft(lower, "+-") == "inf", strings.TrimLeft(lower, "+-") == "infinity":
		return 0, fmt.Errorf("%s is infinite; correct it, or list it under table.missing (--missing)", field)
	}
	return 0, fmt.Errorf("%.60q is not a number; write numbers like 1234.5, or list it under table.missing (--missing) if it marks a gap", field)
}

// parseDecimal is strconv.ParseFloat without its words, hexadecimals and underscores. Too large a number is infinite.
func parseDecimal(text string) (float64, bool) {
	if strings.Trim(text, "0123456789+-.eE") != "" || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

func (r *tableReader) assemble() (*tensor.Dense, error) {
	t := &tensor.Dense{}
	slots := make([][]int, len(r.axes))
	for m, axis := range r.axes {
		mode, slot, err := axis.arrange()
		if err != nil {
			return nil, err
		}
		t.Modes, slots[m] = append(t.Modes, mode), slot
	}
	if len(r.Values) > 1 {
		t.Modes = append(t.Modes, tensor.Mode{Name: VariableMode, Size: len(r.Values), Labels: r.Values})
	}
	cells, err := tensor.Cells(t.Shape())
	if err != nil || cells > MaxTableCells {
		return nil, fmt.Errorf("the labels of %s multiply out to %s cells, above the limit of %d; check that no mode is a row number or a value",
			strings.Join(r.ModeNames(), ", "), tensor.FormatShape(t.Shape()), MaxTableCells)
	}
	fibreOf := func(row int) (fibre int) {
		for m, key := range r.keys[row*len(slots):][:len(slots)] {
			fibre = fibre*t.Modes[m].Size + slots[m][key]
		}
		return fibre
	}
	width := len(r.Values)
	t.Values = slices.Repeat([]float64{math.NaN()}, cells)
	filled := make([]bool, cells/width)
	for row, place := range r.places {
		fibre := fibreOf(row)
		if filled[fibre] {
			earlier := 0
			for fibreOf(earlier) != fibre {
				earlier++
			}
			keys := tensor.Dense{Modes: t.Modes[:len(slots)]}
			return nil, fmt.Errorf("two rows have the key %s: %s and %s; add the column that tells them apart to the modes, or remove one",
				keys.Locate(fibre), r.describe(r.places[earlier]), r.describe(place))
		}
		filled[fibre] = true
		copy(t.Values[fibre*width:], r.values[row*width:][:width])
	}
	return t, nil
}

package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// ReadEdges reads a table with a header, two ends and an optional weight. An end is one of the mode's labels
// or, unless those are numbers too, a position from 1. Edges to the removed labels are left out.
func ReadEdges(file File, mode tensor.Mode, removed []string) ([]penalty.Edge, error) {
	rows, err := Source{}.openLikeliest(file)
	if err != nil {
		return nil, fmt.Errorf("%s must be a table of two columns of labels: %w", file.Name, err)
	}
	defer rows.close()
	if countFilled(rows.header) > 3 || countFilled(rows.header[:2]) < 2 {
		return nil, fmt.Errorf("%s must have two columns of labels, and may have a third of weights; it has %.200q", file.Name, rows.header)
	}
	finder := newSliceFinder(mode, removed)
	if _, err := finder.edge(rows.header[:2]); err == nil {
		return nil, fmt.Errorf("%s begins with an edge; put a header, such as from,to, above it", file.Name)
	}
	type ends struct{ a, b int }
	var edges []penalty.Edge
	weights := map[ends]float64{}
	for {
		row, err := rows.next()
		if errors.Is(err, io.EOF) && rows.note != nil && !isProse(rows.note.fields[0]) {
			return nil, fmt.Errorf("%s: the edge has only one end; complete it, or remove it", rows.place(rows.note.line))
		} else if errors.Is(err, io.EOF) && len(edges) == 0 && len(removed) == 0 {
			return nil, fmt.Errorf("%s has no edge between two slices; add some, or choose another penalty", file.Name)
		} else if errors.Is(err, io.EOF) {
			return edges, nil
		} else if err != nil {
			return nil, err
		}
		edge, err := finder.edge(row.labels[:countFilled(rows.header)])
		key := ends{min(edge.A, edge.B), max(edge.A, edge.B)}
		switch earlier, repeated := weights[key]; {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", rows.place(row.line), err)
		case repeated && earlier != edge.Weight:
			return nil, fmt.Errorf("%s: this edge had the weight %g above, and now has %g; keep one", rows.place(row.line), earlier, edge.Weight)
		case !repeated && key.a != key.b && key.a != removedSlice: // lists of neighbours often name an edge from both ends
			edges, weights[key] = append(edges, edge), edge.Weight
		}
	}
}

const removedSlice = -1

// sliceFinder finds a mode's slices by what a user calls them.
type sliceFinder struct {
	mode         tensor.Mode
	exact, loose map[string]int
	byPosition   bool
}

func newSliceFinder(mode tensor.Mode, removed []string) *sliceFinder {
	f := &sliceFinder{mode: mode, exact: map[string]int{}, loose: map[string]int{}, byPosition: len(removed) == 0}
	for i, label := range slices.Concat(removed, mode.Labels) {
		f.exact[label] = max(removedSlice, i-len(removed))
		if _, alike := f.loose[looseLabel(label)]; !alike || i >= len(removed) {
			f.loose[looseLabel(label)] = f.exact[label]
		}
		if _, isNumber := parseDecimal(label); isNumber {
			f.byPosition = false
		}
	}
	return f
}

// looseLabel is a label without its case, spacing or way of writing a number or an instant.
func looseLabel(label string) string {
	if v, isNumber := parseDecimal(label); isNumber && !longInteger.MatchString(label) {
		return Number(v)
	}
	if strings.Contains(label, ":") {
		if date, isDate := parseDate(label, ""); isDate {
			return isoDate(date.Time)
		}
	}
	return strings.ToLower(strings.Join(strings.Fields(norm.NFKC.String(label)), ""))
}

func (f *sliceFinder) named(label string) (slice int, found bool) {
	if slice, found = f.exact[label]; !found {
		slice, found = f.loose[looseLabel(label)]
	}
	return slice, found
}

func (f *sliceFinder) find(label string) (int, error) {
	label = asUTF8(label)
	if i, found := f.named(label); found {
		return i, nil
	}
	if position, err := strconv.Atoi(looseLabel(label)); err == nil && f.byPosition && position >= 1 && position <= f.mode.Size {
		return position - 1, nil
	}
	if f.mode.Labels == nil {
		return 0, fmt.Errorf("mode %s has no labels, and %q is not a position from 1 to %d; number its slices so, or give it labels", f.mode.Name, label, f.mode.Size)
	}
	return 0, fmt.Errorf("mode %s has no label %q; %s", f.mode.Name, label, fault.Suggest(label, f.mode.Labels))
}

func (f *sliceFinder) edge(fields []string) (edge penalty.Edge, err error) {
	if edge.A, err = f.find(fields[0]); err != nil {
		return edge, err
	}
	if edge.B, err = f.find(fields[1]); err != nil {
		return edge, err
	}
	if edge.Weight = 1; len(fields) > 2 {
		weight, isNumber := parseSpelled(fields[2])
		if edge.Weight = weight.as(DecimalPoint); !isNumber || weight.doubtful == DecimalComma || !(edge.Weight >= 0 && edge.Weight <= 1e100) {
			return edge, fmt.Errorf("the weight %q must be a number like 1234.5, and not negative", fields[2])
		}
	}
	return edge, nil
}

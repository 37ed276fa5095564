package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/rows"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// ReadEdges reads a table with a header, two ends and an optional weight. An end is one of the mode's labels
// or, unless those are numbers too, a position from 1. Edges to the removed labels are left out.
// The encoding is that of text that is not UTF-8, and may be empty.
func ReadEdges(file input.File, encoding string, mode tensor.Mode, removed []string) ([]penalty.Edge, error) {
	r, err := openEdges(file, encoding)
	if err != nil {
		return nil, fmt.Errorf("%s must be a table of two columns of labels: %w", file.Name, err)
	}
	defer r.Close()
	header := r.Header[:r.Own]
	if len(header) < 2 || rows.CountFilled(header) > 3 || rows.CountFilled(header[:2]) < 2 {
		return nil, fmt.Errorf("%s must have two columns of labels, and may have a third of weights; it has %.200q",
			file.Name, header)
	}
	finder := labels.NewFinder(mode, removed)
	if _, err := parseEdge(finder, header[:2]); err == nil {
		return nil, fmt.Errorf("%s begins with an edge; put a header, such as from,to, above it", file.Name)
	}
	edges, err := distinctEdges(r, finder)
	switch {
	case err != nil:
		return nil, err
	case r.Note != nil && !rows.IsProse(r.Note.Text):
		return nil, fmt.Errorf("%s: the edge has only one end; complete it, or remove it", r.Place(r.Note.Line))
	case len(edges) == 0 && len(removed) == 0:
		return nil, fmt.Errorf("%s has no edge between two slices; add some, or choose another penalty", file.Name)
	}
	return edges, nil
}

// openEdges uses the data's encoding only if it must, since the edges may well come from another program.
func openEdges(file input.File, encoding string) (*rows.Rows, error) {
	if text, err := file.Text(""); err == nil && encoding != "" {
		_, _ = io.Copy(io.Discard, text) // any error comes again
		if !text.Assumed() {
			encoding = ""
		}
	}
	return Source{Options: Options{Encoding: encoding}}.likeliest(file)
}

func distinctEdges(r *rows.Rows, finder *labels.Finder) (edges []penalty.Edge, err error) {
	type ends struct{ low, high int }
	weights := map[ends]float64{}
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return edges, nil
		}
		if err != nil {
			return nil, err
		}
		edge, err := parseEdge(finder, row.Labels[:rows.CountFilled(r.Header[:r.Own])])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.Place(row.Line), err)
		}
		key := ends{min(edge.A, edge.B), max(edge.A, edge.B)}
		earlier, repeated := weights[key] // lists of neighbours often name an edge from both ends
		if repeated && earlier != edge.Weight {
			return nil, fmt.Errorf("%s: this edge had the weight %g above, and now has %g; keep one",
				r.Place(row.Line), earlier, edge.Weight)
		}
		if !repeated && key.low != key.high && key.low != labels.Removed {
			edges = append(edges, edge)
			weights[key] = edge.Weight
		}
	}
}

func parseEdge(finder *labels.Finder, fields []string) (penalty.Edge, error) {
	a, errA := finder.Find(fields[0])
	b, errB := finder.Find(fields[1])
	edge := penalty.Edge{A: a, B: b, Weight: 1}
	if err := cmp.Or(errA, errB); err != nil || len(fields) == 2 {
		return edge, err
	}
	const heaviest = 1e100
	weight, isNumber := numbers.Parse(fields[2])
	edge.Weight = weight.As(numbers.Point)
	if !isNumber || weight.Doubtful == numbers.Comma || edge.Weight < 0 || edge.Weight > heaviest {
		return edge, fmt.Errorf("the weight %q must be a number like 1234.5, and not negative", fields[2])
	}
	return edge, nil
}

package job

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// The auxiliary file is an .npz of any response, and of the modes' edges and matrices as rows of two indices and a
// value. They are kept out of the manifest because every step reads that.
const rowLength = 3

func edgesKey(mode int) string { return fmt.Sprint("edges_", mode+1) }

func matrixKey(mode int) string { return fmt.Sprint("matrix_", mode+1) }

// storeAuxiliary returns the file's digest, or nothing if the dataset needs no such file.
func (s *Steps) storeAuxiliary(ctx context.Context, ref Ref, d *dataset.Dataset) (string, error) {
	arrays := map[string]array.Array{}
	if d.Response != nil {
		arrays[model.KeyResponse] = array.Array{Shape: d.Response.Shape(), Values: d.Response.Values}
	}
	addRow := func(key string, i, j int, value float64) {
		values := append(arrays[key].Values, float64(i), float64(j), value)
		arrays[key] = array.Array{Shape: []int{len(values) / rowLength, rowLength}, Values: values}
	}
	for m, mode := range d.Search.Modes {
		for _, edge := range mode.Edges {
			addRow(edgesKey(m), edge.A, edge.B, edge.Weight)
		}
		for _, entry := range mode.Matrix {
			addRow(matrixKey(m), entry.Row, entry.Column, entry.Value)
		}
	}
	if len(arrays) == 0 {
		return "", nil
	}
	return s.storeBinary(ctx, ref, auxiliaryName, func(w io.Writer) error { return array.WriteNPZ(w, arrays) })
}

// fetchAuxiliary returns the dataset of a manifest with all but its cells.
func (s *Steps) fetchAuxiliary(ctx context.Context, ref Ref, m *manifest) (*dataset.Dataset, error) {
	d := &dataset.Dataset{Description: m.Description}
	if m.Auxiliary == "" {
		return d, nil
	}
	file, err := s.fetchBinary(ctx, ref, auxiliaryName, m.Auxiliary)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	arrays, err := array.ReadNPZ(file.Reader())
	if err != nil {
		return nil, fmt.Errorf("reading the snapshot: %w", err)
	}
	if response, present := arrays[model.KeyResponse]; present {
		d.Response = &tensor.Dense{Modes: dataset.ResponseModes(m.Modes), Values: response.Values}
	}
	d.Search.Modes = slices.Clone(m.Search.Modes)
	for number := range d.Search.Modes {
		mode := &d.Search.Modes[number]
		mode.Edges = nil
		for row := range slices.Chunk(arrays[edgesKey(number)].Values, rowLength) {
			mode.Edges = append(mode.Edges, penalty.Edge{A: int(row[0]), B: int(row[1]), Weight: row[2]})
		}
		mode.Matrix = nil
		for row := range slices.Chunk(arrays[matrixKey(number)].Values, rowLength) {
			mode.Matrix = append(mode.Matrix, penalty.Entry{Row: int(row[0]), Column: int(row[1]), Value: row[2]})
		}
	}
	return d, nil
}

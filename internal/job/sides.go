package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// The sides file is an .npz of the modes' edges and matrices, as rows of two indices and a
// value, and of any response. They are kept out of the manifest because every task reads that.

func (r Ref) sidesFile(digest string) string {
	return store.Join(r.workFolder(), fmt.Sprintf("sides-%.20s.npz", digest))
}

func (s *Steps) storeSides(ctx context.Context, ref Ref, m *manifest, response *tensor.Dense) error {
	arrays := model.Arrays{}
	if response != nil {
		arrays[model.KeyResponse] = format.Array{Shape: response.Shape(), Values: response.Values}
	}
	put := func(name string, triples []float64) {
		if triples != nil {
			arrays[name] = format.Array{Shape: []int{len(triples) / 3, 3}, Values: triples}
		}
	}
	for number, mode := range m.Search.Modes {
		var edges, entries []float64
		for _, e := range mode.Edges {
			edges = append(edges, float64(e.A), float64(e.B), e.Weight)
		}
		for _, e := range mode.Matrix {
			entries = append(entries, float64(e.Row), float64(e.Column), e.Value)
		}
		put(fmt.Sprint("edges_", number+1), edges)
		put(fmt.Sprint("matrix_", number+1), entries)
	}
	if len(arrays) == 0 {
		return nil
	}
	contents, err := arrays.State()
	if err != nil {
		return err
	}
	m.Sides = store.DigestOf(contents)
	_, err = store.Create(ctx, s.store, ref.sidesFile(m.Sides), store.Bytes(contents))
	return err
}

func (s *Steps) fetchSides(ctx context.Context, ref Ref, m *manifest) (*dataset.Dataset, error) {
	d := &dataset.Dataset{Description: m.Description}
	d.Search.Modes = slices.Clone(m.Search.Modes)
	var arrays map[string]format.Array
	if m.Sides != "" {
		file, err := s.fetchWorking(ctx, ref.sidesFile(m.Sides), m.Sides)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if arrays, err = format.ReadNPZ(format.File{Name: "the snapshot's sides", SectionReader: file.Reader()}); err != nil {
			return nil, err
		}
	}
	for number := range d.Search.Modes {
		mode := &d.Search.Modes[number]
		mode.Edges, mode.Matrix = nil, nil
		for e := range slices.Chunk(arrays[fmt.Sprint("edges_", number+1)].Values, 3) {
			mode.Edges = append(mode.Edges, penalty.Edge{A: int(e[0]), B: int(e[1]), Weight: e[2]})
		}
		for e := range slices.Chunk(arrays[fmt.Sprint("matrix_", number+1)].Values, 3) {
			mode.Matrix = append(mode.Matrix, penalty.Entry{Row: int(e[0]), Column: int(e[1]), Value: e[2]})
		}
	}
	if response, present := arrays[model.KeyResponse]; present {
		d.Response = &tensor.Dense{Modes: dataset.ResponseModes(m.Modes), Values: response.Values}
	}
	return d, nil
}

package format

import (
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// Layout says which slices a file's own labels became. By it the Python package gives results its user's labels.
type Layout struct {
	// Modes are the tensor's, before any join.
	Modes []tensor.Mode `json:"modes"`
	// Moved has, for each mode that the spec's labels put in another order, the new place of every slice.
	Moved map[string][]int `json:"moved"`
	// Renamed lists the modes whose labels the spec replaced.
	Renamed []string `json:"renamed"`
	// Table is nil unless the file is a DataFrame. Its slices are those before any were moved.
	Table *table.Placing `json:"table"`
}

// Layout returns that of the data.
func (d *Data) Layout() *Layout {
	return &Layout{
		Modes:   d.Settled.Joined.OwnModes(d.Tensor().Axes()),
		Moved:   d.moved,
		Renamed: slices.Sorted(maps.Keys(d.Settled.Renamed)),
		Table:   d.placing,
	}
}

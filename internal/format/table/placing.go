package table

import (
	"github.com/ptd/ptd/solver/tensor"
)

// Placing says where a DataFrame's rows and columns went in the tensor, so that results can be put back in their
// places. Everything in it counts from 0.
type Placing struct {
	// Keys has the columns of each mode of keys, and Values the value columns.
	Keys   [][]int `json:"keys"`
	Values []int   `json:"values"`
	// ValueSlices has each value column's slice in the last mode. It is nil if they form no mode.
	ValueSlices []int `json:"value_slices"`
	// Seasons names the mode whose years were made seasons, if any were.
	Seasons string `json:"seasons"`
	// Rows has, for each row that was kept, its position and then its slice in each mode of keys.
	Rows []int32 `json:"-"`
}

// placing takes the tensor's modes, and for each axis the slice of every key.
func (r *reader) placing(modes []tensor.Mode, slicesOf [][]int) *Placing {
	p := &Placing{Keys: r.lastColumns.keys, Values: r.lastColumns.values}
	if r.seasons != nil {
		p.Seasons = modes[r.seasons.yearMode].Name
	}
	sliceOf := func(record, m int) int { return slicesOf[m][r.keys[record*len(r.axes)+m]] }
	recordsInRow := 1
	if r.Options.labelsAcross() {
		recordsInRow = len(p.Values)
	}
	for record := 0; record < len(r.sources); record += recordsInRow {
		p.Rows = append(p.Rows, r.sources[record].line-1)
		for m := range p.Keys {
			p.Rows = append(p.Rows, int32(sliceOf(record, m)))
		}
	}
	for i := 0; len(modes) > len(p.Keys) && i < len(p.Values); i++ {
		slice := i
		if r.Options.labelsAcross() {
			slice = sliceOf(i, len(p.Keys))
		}
		p.ValueSlices = append(p.ValueSlices, slice)
	}
	return p
}

package format

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/format/cells"
)

// markMissing makes gaps of an array's cells that have some values. It may warn of a value that none has.
func (d *Data) markMissing(texts []string, warn bool) error {
	var codes []float64
	for _, text := range texts {
		code, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return fmt.Errorf("an array holds only numbers, and %q is not one", text)
		}
		codes = append(codes, code)
	}
	used := make([]bool, len(codes))
	if at := slices.Index(codes, 0); at >= 0 && d.Sparse != nil {
		d.Sparse.Zeros = false // the cells that are not listed
		used[at] = true
	}
	for i, code := range codes {
		single := float64(float32(code)) // as a file of single precision stores it
		if math.IsInf(single, 0) || single == 0 {
			single = code
		}
		isCode := func(v float64) bool { return v == code || v == single }
		if !slices.ContainsFunc(d.Tensor().Stored(), isCode) {
			if warn && !used[i] && !math.IsNaN(code) {
				d.Warnings = append(d.Warnings, fmt.Sprintf("missing lists %s, which no cell has.", texts[i]))
			}
			continue
		}
		if err := d.makeGaps(isCode); err != nil {
			return err
		}
	}
	return nil
}

func (d *Data) makeGaps(isCode func(float64) bool) error {
	if d.Sparse != nil && d.Sparse.Zeros { // such a list can hold no gap
		if err := d.Densify(); err != nil {
			return err
		}
	}
	values := d.Tensor().Stored()
	for i, v := range values {
		if isCode(v) {
			values[i] = math.NaN()
		}
	}
	if d.Sparse != nil {
		cells.DropGaps(d.Sparse)
	}
	return nil
}

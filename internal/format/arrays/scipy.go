package arrays

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/solver/tensor"
)

// SciPy and the package sparse save one sparse array as a .npz of its parts.

func (f File) has(name string) bool { return slices.Contains(f.Names(), name) }

func isSparseArchive(parts File) bool {
	hasIndices := slices.ContainsFunc([]string{"coords", "row", "indptr", "offsets"}, parts.has)
	return parts.has("data") && parts.has("shape") && hasIndices && (parts.has("format") || parts.has("fill_value"))
}

// sparseArchive returns the whole array, which is likelier to be wanted than any of its parts.
func sparseArchive(parts File) variable {
	return variable{shape: make([]int, array.MaxModes+1), read: func() (tensor.Tensor, error) {
		sizes, sizesErr := parts.values("shape")
		values, valuesErr := parts.values("data")
		if err := errors.Join(sizesErr, valuesErr); err != nil {
			return nil, err
		}
		indices, err := sparseIndices(parts, len(sizes), len(values))
		if err != nil {
			return nil, err
		}
		return cells.Scatter(shapeOf(sizes), 0, indices, values)
	}}
}

func sparseLayout(parts File) string {
	if names, _ := parts.Labels("format"); len(names) == 1 {
		return names[0]
	}
	if fill, _ := parts.values("fill_value"); parts.has("coords") && slices.Equal(fill, []float64{0}) {
		return "coo"
	}
	return "gcxs, or has a fill value"
}

// sparseIndices returns each entry's index in every mode.
func sparseIndices(parts File, modes, entries int) ([]float64, error) {
	var byMode []float64 // all of the first mode's, then all of the second's
	var err, secondErr error
	switch layout := sparseLayout(parts); {
	case layout == "coo" && parts.has("coords"):
		byMode, err = parts.values("coords")
	case layout == "coo":
		var columns []float64
		byMode, err = parts.values("row")
		columns, secondErr = parts.values("col")
		byMode = append(byMode, columns...)
	case layout == "csr" || layout == "csc":
		var begins, minor []float64
		begins, err = parts.values("indptr")
		minor, secondErr = parts.values("indices")
		byMode = slices.Concat(expandRuns(begins, entries), minor)
		if layout == "csc" {
			byMode = slices.Concat(minor, expandRuns(begins, entries))
		}
	default:
		return nil, fmt.Errorf("it is a sparse array whose format is %s, which cannot be read; "+
			"save its .tocoo(), or its .todense() with numpy.save", layout)
	}
	if err := errors.Join(err, secondErr); err != nil {
		return nil, err
	}
	if len(byMode) != modes*entries {
		return nil, array.ErrCutShort
	}
	indices := make([]float64, len(byMode))
	for at, index := range byMode {
		indices[at%entries*modes+at/entries] = index
	}
	return indices, nil
}

// expandRuns takes where each compressed row or column begins, and returns that of every entry, up to a number.
func expandRuns(begins []float64, most int) (runs []float64) {
	for run := 0; run+1 < len(begins); run++ {
		for float64(len(runs)) < begins[run+1] && len(runs) < most {
			runs = append(runs, float64(run))
		}
	}
	return runs
}

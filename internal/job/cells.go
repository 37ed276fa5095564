package job

import (
	"encoding/binary"
	"io"
	"unsafe"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/solver/tensor"
)

// writeCells writes the cells file: a .npy of the stored, preprocessed values. That is followed by each cell's fold
// as a uint16 if the folds were given, or by each cell's offset as an int64 if the tensor is sparse. All are
// little-endian.
func writeCells(w io.Writer, d *dataset.Dataset) error {
	values := array.Array{Shape: d.Data.Shape(), Values: d.Data.Stored()}
	var offsets []int64
	if d.Sparse != nil {
		values.Shape = []int{len(values.Values)}
		for i := range values.Values {
			offsets = append(offsets, int64(d.Data.Offset(i)))
		}
	}
	if err := array.WriteNPY(w, values); err != nil {
		return err
	}
	if err := binary.Write(w, binary.LittleEndian, offsets); err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, d.GivenFolds)
}

// viewCells points a dataset's tensor and given folds at the contents of its cells file.
func viewCells(d *dataset.Dataset, contents []byte) {
	count := d.StoredCells()
	if d.Sparse != nil {
		offsets, contents := cutValues[int64](contents, count)
		values, _ := cutValues[float64](contents, count)
		sparse := &tensor.Sparse{Modes: d.Modes, Offsets: make([]int, count), Values: values, Zeros: d.Sparse.Zeros}
		for i, offset := range offsets {
			sparse.Offsets[i] = int(offset)
		}
		d.Data = sparse
		return
	}
	if d.Spec.FoldFile != "" {
		d.GivenFolds, contents = cutValues[uint16](contents, count)
	}
	values, _ := cutValues[float64](contents, count)
	d.Data = &tensor.Dense{Modes: d.Modes, Values: values}
}

// cutValues views the end of contents as count little-endian values, and returns what comes before.
func cutValues[T uint16 | int64 | float64](contents []byte, count int) (values []T, before []byte) {
	start := len(contents) - count*int(unsafe.Sizeof(T(0)))
	isLittleEndian := binary.NativeEndian.Uint16([]byte{1, 0}) == 1
	if isLittleEndian && count > 0 {
		return unsafe.Slice((*T)(unsafe.Pointer(&contents[start])), count), contents[:start]
	}
	values = make([]T, count)
	_, _ = binary.Decode(contents[start:], binary.LittleEndian, values) // the length is right by construction
	return values, contents[:start]
}

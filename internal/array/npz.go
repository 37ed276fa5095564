package array

import (
	"archive/zip"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// WriteNPZ writes named arrays as numpy.savez does. Equal arrays give equal bytes.
func WriteNPZ(w io.Writer, arrays map[string]Array) error {
	zipEpoch := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	archive := zip.NewWriter(w)
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: zipEpoch})
		if err != nil {
			return err
		}
		if err := WriteNPY(member, arrays[name]); err != nil {
			return err
		}
	}
	return archive.Close()
}

// ReadNPZ reads what WriteNPZ wrote.
func ReadNPZ(file File) (map[string]Array, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, err
	}
	arrays := map[string]Array{}
	for _, member := range archive.File {
		contents, err := member.OpenRaw()
		if err != nil {
			return nil, err
		}
		if member.Method != zip.Store || member.CompressedSize64 > uint64(file.Size()) {
			return nil, fmt.Errorf("%s is compressed or damaged", member.Name)
		}
		a, err := StreamNPY(contents, int64(member.CompressedSize64))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		arrays[strings.TrimSuffix(member.Name, ".npy")] = a
	}
	return arrays, nil
}

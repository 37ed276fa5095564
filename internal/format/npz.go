package format

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// WriteNPZ writes named arrays as numpy.savez does. Equal arrays give equal bytes.
func WriteNPZ(w io.Writer, arrays map[string]Array) error {
	archive := zip.NewWriter(w)
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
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
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	arrays := map[string]Array{}
	for _, member := range archive.File {
		contents, err := member.OpenRaw()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name, err)
		}
		if member.Method != zip.Store || member.CompressedSize64 > uint64(file.Size()) {
			return nil, fmt.Errorf("%s: %s is compressed or damaged", file.Name, member.Name)
		}
		if arrays[strings.TrimSuffix(member.Name, ".npy")], err = readNPY(contents, int64(member.CompressedSize64)); err != nil {
			return nil, fmt.Errorf("%s: %s: %w", file.Name, member.Name, err)
		}
	}
	return arrays, nil
}

// openNPZ returns nil for a workbook, which is a zip archive too.
func openNPZ(file File) (arrays arrayFile, err error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", errCutShort, err)
	}
	for _, member := range archive.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		switch {
		case strings.HasPrefix(member.Name, "xl/"):
			return nil, nil
		case !isArray:
			continue
		case member.UncompressedSize64/maxDeflate > uint64(file.Size()):
			return nil, fmt.Errorf("%s claims %d bytes, more than the archive can hold: %w", member.Name, member.UncompressedSize64, errCutShort)
		}
		v, err := npyVariable(name, func() (io.Reader, error) { return member.Open() }, int64(member.UncompressedSize64))
		if err != nil && !errors.Is(err, errRecords) {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		arrays = append(arrays, v)
	}
	if arrays == nil {
		return nil, errors.New("it is a zip archive, but neither .npz nor .xlsx; unpack it, and give the files inside")
	}
	return arrays, nil
}

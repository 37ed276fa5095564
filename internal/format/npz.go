package format

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ptd/ptd/internal/array"
)

// openNPZ returns nil for a workbook, which is a zip archive too.
func openNPZ(file File) (arrays arrayFile, err error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", array.ErrCutShort, err)
	}
	for _, member := range archive.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		switch {
		case strings.HasPrefix(member.Name, "xl/"):
			return nil, nil
		case !isArray:
			continue
		case member.UncompressedSize64/maxDeflate > uint64(file.Size()):
			return nil, fmt.Errorf("%s claims %d bytes, more than the archive can hold: %w", member.Name, member.UncompressedSize64, array.ErrCutShort)
		}
		v, err := npyVariable(name, func() (io.Reader, error) { return member.Open() }, int64(member.UncompressedSize64))
		if err != nil && !errors.Is(err, array.ErrRecords) {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		arrays = append(arrays, v)
	}
	if arrays == nil {
		return nil, errors.New("it is a zip archive, but neither .npz nor .xlsx; unpack it, and give the files inside")
	}
	return arrays, nil
}

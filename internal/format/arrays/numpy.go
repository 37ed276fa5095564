package arrays

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// maxDeflate is the most that deflate can shrink anything.
const maxDeflate = 1040

// npy is a .npy file, or a member of a .npz.
type npy struct {
	open func() (io.Reader, error)
	size int64
}

func openNPY(file input.File) (File, error) {
	v, err := npy{func() (io.Reader, error) { return file.From(0), nil }, file.Size()}.variable("")
	return File{v}, err
}

// openNPZ returns nil for a workbook, which is a zip archive too.
func openNPZ(file input.File) (variables File, err error) {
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
			return nil, fmt.Errorf("%s claims %d bytes, more than the archive can hold: %w",
				member.Name, member.UncompressedSize64, array.ErrCutShort)
		}
		contents := npy{func() (io.Reader, error) { return member.Open() }, int64(member.UncompressedSize64)}
		v, err := contents.variable(name)
		if err != nil && !errors.Is(err, array.ErrRecords) {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		variables = append(variables, v)
	}
	if variables == nil {
		return nil, errors.New("it is a zip archive, but neither .npz nor .xlsx; unpack it, and give the files inside")
	}
	if isSparseArchive(variables) {
		return append(File{sparseArchive(variables)}, variables...), nil
	}
	return variables, nil
}

func (n npy) variable(name string) (variable, error) {
	r, err := n.open()
	if err != nil {
		return variable{}, err
	}
	header, err := array.ReadNPYHeader(r)
	v := variable{name: name, shape: header.Shape}
	// Unicode, bytes, dates and Python's objects.
	if isText := strings.IndexAny(header.Kind(), "USMO") == 0; isText && name != "" {
		v.texts = n.texts
	} else {
		v.read = n.tensor
	}
	return v, err
}

func (n npy) tensor() (tensor.Tensor, error) {
	r, err := n.open()
	if err != nil {
		return nil, err
	}
	a, err := array.StreamNPY(r, n.size)
	if err != nil {
		return nil, err
	}
	if len(a.Values) == 0 {
		return nil, fmt.Errorf("it is not a tensor: its shape is %s, and a mode of size 0 has no cells",
			tensor.FormatShape(a.Shape))
	}
	return a.Tensor(), nil
}

// texts reads a list of strings or dates.
func (n npy) texts() (texts []string, err error) {
	r, err := n.open()
	if err != nil {
		return nil, err
	}
	header, err := array.ReadNPYHeader(r)
	if err != nil {
		return nil, err
	}
	width := textWidth(header.Kind())
	if len(header.Shape) > 1 || width <= 0 || n.size > min(input.FreeSwell, array.MemoryLimit()/8) {
		return nil, errors.New("it is not a plain list of text or dates; convert it with .astype(str)")
	}
	contents, err := io.ReadAll(io.LimitReader(r, n.size))
	if err := errors.Join(err, array.CheckBytes(header.Shape, width, int64(len(contents)))); err != nil {
		return nil, err
	}
	for item := range slices.Chunk(contents, width) {
		text, err := npyText(header, item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, strings.TrimRight(text, "\x00"))
	}
	return texts, nil
}

// textWidth returns the bytes of one item of a type such as U12, or 0.
func textWidth(kind string) int {
	length, _ := strconv.Atoi(kind[1:])
	return map[byte]int{'S': length, 'U': 4 * length, 'M': 8}[kind[0]]
}

func npyText(header array.NPYHeader, item []byte) (string, error) {
	switch header.Kind()[0] {
	case 'U':
		var runes []rune
		for code := range slices.Chunk(item, 4) {
			runes = append(runes, rune(header.Order().Uint32(code)))
		}
		return string(runes), nil
	case 'M':
		return npyDate(header.Kind(), int64(header.Order().Uint64(item)))
	}
	return input.String(item), nil
}

// npyDate takes a type such as M8[D].
func npyDate(kind string, count int64) (string, error) {
	const notATime = math.MinInt64
	unit := strings.Trim(strings.TrimPrefix(kind, "M8"), "[]")
	epoch := time.Unix(0, 0).UTC()
	switch {
	case count == notATime:
	case unit == "Y":
		return labels.OfTime(epoch.AddDate(int(count), 0, 0)), nil
	case unit == "M":
		return labels.OfTime(epoch.AddDate(0, int(count), 0)), nil
	case labels.Units[unit] > 0:
		return labels.OfTime(labels.SinceEpoch(count, labels.Units[unit])), nil
	}
	return "", fmt.Errorf("its dates, of type %s, are missing or cannot be read; convert them with .astype(str)", kind)
}

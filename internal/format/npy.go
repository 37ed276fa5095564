package format

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/solver/tensor"
)

func openNPY(file File) (arrayFile, error) {
	v, err := npyVariable("", func() (io.Reader, error) { return file.reader(), nil }, file.Size())
	return arrayFile{v}, err
}

func npyVariable(name string, open func() (io.Reader, error), size int64) (variable, error) {
	r, err := open()
	if err != nil {
		return variable{}, err
	}
	header, err := array.ReadNPYHeader(r)
	v := variable{name: name, shape: header.Shape}
	if err == nil && name != "" && strings.IndexAny(header.Kind(), "USMO") == 0 {
		v.texts = func() ([]string, error) { return readNPYTexts(header, r, size) }
		return v, nil
	}
	v.read = func() (*tensor.Dense, error) {
		r, err := open()
		if err != nil {
			return nil, err
		}
		a, err := array.StreamNPY(r, size)
		if err == nil && len(a.Values) == 0 {
			err = fmt.Errorf("it is not a tensor: its shape is %s, and a mode of size 0 has no cells", tensor.FormatShape(a.Shape))
		}
		return a.Tensor(), err
	}
	return v, err
}

// readNPYTexts reads a list of strings or dates.
func readNPYTexts(h array.NPYHeader, r io.Reader, size int64) (texts []string, err error) {
	kind := h.Kind()
	width, _ := strconv.Atoi(kind[1:]) // 0 if there is none
	switch kind[0] {
	case 'U':
		width *= 4
	case 'M':
		width = 8
	}
	if len(h.Shape) != 1 || width <= 0 || kind[0] == 'O' || size > freeSwell {
		return nil, errors.New("it is not a plain list of text or dates; convert it with .astype(str)")
	}
	contents, err := io.ReadAll(io.LimitReader(r, size))
	if err = errors.Join(err, array.CheckBytes(h.Shape, width, int64(len(contents)))); err != nil {
		return nil, err
	}
	for item := range slices.Chunk(contents, width) {
		text := asUTF8(string(item))
		switch kind[0] {
		case 'U':
			var runes []rune
			for code := range slices.Chunk(item, 4) {
				runes = append(runes, rune(h.Order().Uint32(code)))
			}
			text = string(runes)
		case 'M':
			if text = numpyDate(strings.Trim(strings.TrimPrefix(kind, "M8"), "[]"), int64(h.Order().Uint64(item))); text == "" {
				return nil, fmt.Errorf("its dates, of type %s, are missing or cannot be read; convert them with .astype(str)", kind)
			}
		}
		texts = append(texts, strings.TrimRight(text, "\x00"))
	}
	return texts, nil
}

func numpyDate(unit string, count int64) string {
	epoch := time.Unix(0, 0).UTC()
	seconds := map[string]int64{"W": 7 * 86400, "D": 86400, "h": 3600, "m": 60, "s": 1}[unit]
	perSecond := map[string]int64{"ms": 1e3, "us": 1e6, "ns": 1e9}[unit]
	switch {
	case count == math.MinInt64:
	case unit == "Y":
		return isoDate(epoch.AddDate(int(count), 0, 0))
	case unit == "M":
		return isoDate(epoch.AddDate(0, int(count), 0))
	case seconds > 0:
		return isoDate(time.Unix(count*seconds, 0))
	case perSecond > 0:
		return isoDate(time.Unix(count/perSecond, count%perSecond*(1e9/perSecond)))
	}
	return ""
}

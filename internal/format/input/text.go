package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Encoding returns the one with a name from the WHATWG's list.
func Encoding(name string) (encoding.Encoding, error) {
	named, err := htmlindex.Get(name)
	if err != nil || named == encoding.Replacement {
		return nil, fmt.Errorf("expected an encoding such as utf-8, windows-1250 or shift_jis, not %q", name)
	}
	return named, nil
}

// Text is a file's contents as UTF-8.
type Text struct {
	io.Reader
	rest *utf8OrWindows
}

// Assumed reports whether some of what was read so far was taken to be Windows-1252.
func (t Text) Assumed() bool { return t.rest.assumed }

// Text unpacks and decodes the file. A byte order mark overrides the encoding's name, which may be empty.
func (f File) Text(encodingName string) (Text, error) {
	unpacked, err := f.Unpacked()
	if err != nil {
		return Text{}, err
	}
	contents := bufio.NewReader(unpacked)
	declared := unmarkedUTF16(contents)
	if encodingName != "" {
		declared, err = Encoding(encodingName)
		if err != nil {
			return Text{}, err
		}
	}
	rest := &utf8OrWindows{}
	decoder := transform.Chain(unicode.BOMOverride(declared.NewDecoder()), rest)
	return Text{transform.NewReader(contents, decoder), rest}, nil
}

// String decodes text from inside a binary file.
func String(contents []byte) string {
	text, _, _ := transform.Bytes(&utf8OrWindows{}, contents) // every byte has a character
	return string(text)
}

// unmarkedUTF16 knows UTF-16 by the zero bytes of its first two letters. It leaves other text alone.
func unmarkedUTF16(contents *bufio.Reader) encoding.Encoding {
	head, _ := contents.Peek(4) // an error comes again when the text is read
	switch {
	case len(head) < 4:
	case head[0] != 0 && head[1] == 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}

// utf8OrWindows passes UTF-8 through, and takes any other field as Windows-1252, which Excel writes.
// No library's decoder does so by the field, as a table pasted together from several exports needs.
type utf8OrWindows struct {
	transform.NopResetter
	// assumed says that there was such a field, and inField that it has not yet ended.
	assumed, inField bool
}

func (t *utf8OrWindows) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for err == nil && read < len(src) {
		rest, decoder := src[read:], encoding.UTF8Validator
		if t.inField {
			decoder = charmap.Windows1252.NewDecoder()
			if end := bytes.IndexAny(rest, ",;|\t\r\n"); end >= 0 {
				rest = rest[:end]
			}
		}
		var n, m int
		n, m, err = decoder.Transform(dst[written:], rest, atEOF)
		written += n
		read += m
		if errors.Is(err, encoding.ErrInvalidUTF8) {
			t.assumed, t.inField = true, true
			err = nil
		} else if err == nil && read < len(src) {
			t.inField = false
		}
	}
	return written, read, err
}

package report

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/xml"
	"image/png"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

// hostile is text that means something to XML, PDF, LaTeX or a file system, and some that Windows-1252 lacks.
const hostile = "../</text>&\\) $x^$\x01Łλ"

func filesOf(t *testing.T, format, label string) map[string]File {
	t.Helper()
	r := resultWith(t, residuals+`, "cv": null`)
	r.Modes[0].Name = label
	r.Modes[0].Labels[1] = label
	files, err := Files(runOf(r, ""), format)
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string]File{}
	for _, file := range files {
		byName[strings.TrimSuffix(file.Name, "."+format)] = file
	}
	return byName
}

const barsFile = "component-1-mode1-text-x"

func TestFilesAreThePagesFiguresUnderSafeNames(t *testing.T) {
	got := slices.Sorted(maps.Keys(filesOf(t, "svg", hostile)))
	if want := []string{barsFile, "component-1-mode2-day", "fit-1"}; !slices.Equal(got, want) {
		t.Errorf("got the files %v; want %v", got, want)
	}
}

var hostileAsDrawn = strings.Replace(hostile, "\x01", " ", 1)

func TestAnSVGIsSoundXMLWithItsLabelsAsText(t *testing.T) {
	var document struct {
		Texts []string `xml:"g>text"`
	}
	err := xml.Unmarshal(filesOf(t, "svg", hostile)[barsFile].Contents, &document)
	if err != nil || !slices.Contains(document.Texts, hostileAsDrawn+" ") {
		t.Errorf("got the texts %q (%v); want %q among them", document.Texts, err, hostileAsDrawn)
	}
}

func TestAPDFHasItsLabelsAsUnicodeText(t *testing.T) {
	file := filesOf(t, "pdf", hostile)[barsFile]
	_, firstStream, _ := bytes.Cut(file.Contents, []byte("stream\n"))
	inflated, err := zlib.NewReader(bytes.NewReader(firstStream))
	if err != nil {
		t.Fatal(err)
	}
	page, err := io.ReadAll(inflated)
	var label []byte
	for _, unit := range utf16.Encode([]rune(hostileAsDrawn)) {
		label = binary.BigEndian.AppendUint16(label, unit)
	}
	escaped := strings.NewReplacer(`\`, `\\`, `)`, `\)`).Replace(string(label))
	if err != nil || !strings.Contains(string(page), "("+escaped) || file.Undrawn != nil {
		t.Errorf("want the page to have the label as an escaped string, with all of it drawn; got %q (%v)", page, err)
	}
}

func TestAPNGStatesItsResolution(t *testing.T) {
	contents := filesOf(t, "png", hostile)[barsFile].Contents
	picture, err := png.Decode(bytes.NewReader(contents)) // which checks each chunk's sum
	if err != nil || picture.Bounds().Dx() != 1500 {
		t.Fatalf("got %v (%v); want a picture 1500 pixels wide", picture, err)
	}
	_, resolution, _ := bytes.Cut(contents, []byte("pHYs"))
	if got := binary.BigEndian.Uint32(resolution); got != 15748 {
		t.Errorf("got %d dots a metre; want 15748, which is 400 an inch", got)
	}
}

func TestCharactersThatTheFontLacksAreReported(t *testing.T) {
	for format, want := range map[string]string{"pdf": "東🦠", "svg": ""} {
		if got := string(filesOf(t, format, "a東🦠")["fit-1"].Undrawn); got != want {
			t.Errorf("%s: got %q as undrawn; want %q", format, got, want)
		}
	}
}

package report

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image/color"
	"image/png"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/ptd/ptd/solver/tensor"
)

// Formats lists those in which a figure can be written.
var Formats = []string{"svg", "pdf", "png"}

// File is one of the report's figures, ready to be stored.
type File struct {
	// Name has only lower-case ASCII letters, digits and hyphens before its extension.
	Name     string
	Caption  string
	Contents []byte
	// Undrawn has the characters of its labels that the font lacks. An SVG leaves those to its viewer.
	Undrawn []rune
}

// Files draws every figure of a run's page in one of the Formats.
func Files(run Run, format string) ([]File, error) {
	p, err := newPage(run)
	if err != nil {
		return nil, err
	}
	var files []File
	for _, f := range p.figures() {
		file, err := f.file(format)
		if err != nil {
			return nil, fmt.Errorf("drawing %s: %w", file.Name, err)
		}
		files = append(files, file)
	}
	return files, nil
}

func (f figure) file(format string) (File, error) {
	const headingHeight = 14
	file := File{Name: f.name + "." + format, Caption: f.caption()}
	width, height := f.width(), f.fullHeight()+headingHeight
	drawOn := func(canvas vg.Canvas) {
		whole := draw.NewCanvas(canvas, width, height)
		whole.SetColor(color.White)
		whole.Fill(whole.Path())
		heading := shorten(cmp.Or(f.heading, f.Title), int(width/5))
		whole.FillText(textStyle(typeface.Size+1, draw.XLeft, draw.YTop), vg.Point{X: 2, Y: height - 2}, heading)
		f.draw(whole)
	}
	var canvas interface {
		vg.Canvas
		io.WriterTo
	}
	switch format {
	case "pdf":
		canvas = newPDFCanvas(width, height)
	case "png":
		canvas = pngCanvas{vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	default:
		svg := vgsvg.New(width, height)
		drawOn(svg)
		document, err := svgOf(svg)
		file.Contents = []byte(document)
		return file, err
	}
	drawOn(substituting{canvas, &file.Undrawn})
	var contents bytes.Buffer
	_, err := canvas.WriteTo(&contents)
	file.Contents = contents.Bytes()
	return file, err
}

// dotsPerInch is a PNG's. Journals ask for 300 or more at the printed size.
const dotsPerInch = 400

// pngCanvas states its resolution in the file, where publishers' checks look for it.
type pngCanvas struct{ *vgimg.Canvas }

func (c pngCanvas) WriteTo(w io.Writer) (int64, error) {
	const (
		afterHeader   = 33 // bytes: the signature, and the chunk IHDR
		metresPerInch = 0.0254
		inMetres      = 1
	)
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, c.Image()); err != nil {
		return 0, err
	}
	dotsPerMetre := binary.BigEndian.AppendUint32(nil, uint32(math.Round(dotsPerInch/metresPerInch)))
	body := slices.Concat([]byte("pHYs"), dotsPerMetre, dotsPerMetre, []byte{inMetres})
	length := binary.BigEndian.AppendUint32(nil, uint32(len(body)-len("pHYs")))
	checksum := binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(body))
	written, err := w.Write(slices.Insert(encoded.Bytes(), afterHeader, slices.Concat(length, body, checksum)...))
	return int64(written), err
}

func (f figure) caption() string {
	parts := slices.DeleteFunc([]string{f.heading, f.Title, f.Note}, func(part string) bool { return part == "" })
	return strings.TrimSuffix(strings.Join(parts, ". "), ".") + "."
}

// substituting is a canvas that draws a square for each character that its font lacks, and notes it.
type substituting struct {
	vg.Canvas
	undrawn *[]rune
}

func (c substituting) FillString(face font.Face, at vg.Point, text string) {
	c.Canvas.FillString(face, at, strings.Map(func(character rune) rune {
		if glyph, err := face.Face.GlyphIndex(nil, character); err == nil && glyph != 0 {
			return character
		}
		*c.undrawn = append(*c.undrawn, character)
		return '□'
	}, text))
}

var notInNames = regexp.MustCompile(`[^a-z0-9]+`)

// fileName keeps only the ASCII letters and digits of some words, since they may be a user's.
func fileName(words ...string) string {
	const longest = 60
	name := notInNames.ReplaceAllString(strings.ToLower(strings.Join(words, " ")), "-")
	return strings.Trim(name[:min(len(name), longest)], "-")
}

// modeInName has the mode's number, since its name may leave nothing that tells it from another.
func modeInName(modes []tensor.Mode, m int) string {
	if number := strconv.Itoa(m + 1); modes[m].Name != number {
		return "mode" + number + " " + modes[m].Name
	}
	return "mode" + modes[m].Name
}

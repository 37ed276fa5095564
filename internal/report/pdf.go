package report

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"strconv"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// pdfCanvas is a vg.Canvas of one page. The library's own writes text in Windows-1252, which has no λ, no minus sign
// and few of the letters in people's labels.
type pdfCanvas struct {
	document *fpdf.Fpdf
	size     vg.Point
	pictures int
	// pens has the current one last, and before it those that Pop will restore.
	pens []draw.LineStyle
}

func newPDFCanvas(width, height vg.Length) *pdfCanvas {
	size := fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}
	document := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: size})
	document.SetCatalogSort(true)
	document.AddUTF8FontFromBytes(typeface.Name(), "", liberationsansregular.TTF)
	document.AddPage()
	document.SetLineJoinStyle("round")
	return &pdfCanvas{document: document, size: vg.Point{X: width, Y: height}, pens: []draw.LineStyle{solid(ink, 1)}}
}

func (c *pdfCanvas) Size() (width, height vg.Length) { return c.size.X, c.size.Y }

func (c *pdfCanvas) WriteTo(w io.Writer) (int64, error) {
	var contents bytes.Buffer
	if err := c.document.Output(&contents); err != nil {
		return 0, err
	}
	return contents.WriteTo(w)
}

func (c *pdfCanvas) pen() *draw.LineStyle { return &c.pens[len(c.pens)-1] }

func (c *pdfCanvas) SetLineWidth(width vg.Length) { c.pen().Width = width }
func (c *pdfCanvas) SetColor(ink color.Color)     { c.pen().Color = ink }

func (c *pdfCanvas) SetLineDash(dashes []vg.Length, offset vg.Length) {
	c.pen().Dashes = dashes
	c.pen().DashOffs = offset
}

func (c *pdfCanvas) Push() {
	c.pens = append(c.pens, *c.pen())
	c.document.TransformBegin()
}

func (c *pdfCanvas) Pop() {
	c.pens = c.pens[:len(c.pens)-1]
	c.document.TransformEnd()
}

func (c *pdfCanvas) transform(a, b, cc, d, e, f float64) {
	c.document.RawWriteStr(fmt.Sprintf("%.5f %.5f %.5f %.5f %.3f %.3f cm", a, b, cc, d, e, f))
}

func (c *pdfCanvas) Translate(by vg.Point) { c.transform(1, 0, 0, 1, by.X.Points(), by.Y.Points()) }
func (c *pdfCanvas) Scale(x, y float64)    { c.transform(x, 0, 0, y, 0, 0) }

func (c *pdfCanvas) Rotate(radians float64) {
	sin, cos := math.Sincos(radians)
	c.transform(cos, sin, -sin, cos, 0, 0)
}

// place gives a point as the document takes it, measured down from the top.
func (c *pdfCanvas) place(p vg.Point) (x, y float64) { return p.X.Points(), (c.size.Y - p.Y).Points() }

func (c *pdfCanvas) useColor() {
	rgba := color.NRGBAModel.Convert(c.pen().Color).(color.NRGBA)
	r, g, b := int(rgba.R), int(rgba.G), int(rgba.B)
	c.document.SetDrawColor(r, g, b)
	c.document.SetFillColor(r, g, b)
	c.document.SetTextColor(r, g, b)
	c.document.SetAlpha(float64(rgba.A)/math.MaxUint8, "Normal")
}

func (c *pdfCanvas) Stroke(path vg.Path) {
	if c.pen().Width <= 0 {
		return
	}
	var dashes []float64
	for _, dash := range c.pen().Dashes {
		dashes = append(dashes, dash.Points())
	}
	c.document.SetDashPattern(dashes, c.pen().DashOffs.Points())
	c.document.SetLineWidth(c.pen().Width.Points())
	c.paint(path, "D")
}

func (c *pdfCanvas) Fill(path vg.Path) { c.paint(path, "F") }

// paint takes the parts that the figures' paths have: lines, and arcs.
func (c *pdfCanvas) paint(path vg.Path, style string) {
	const degrees = 180 / math.Pi
	c.useColor()
	for _, part := range path {
		x, y := c.place(part.Pos)
		switch part.Type {
		case vg.MoveComp:
			c.document.MoveTo(x, y)
		case vg.LineComp:
			c.document.LineTo(x, y)
		case vg.ArcComp:
			radius := part.Radius.Points()
			c.document.ArcTo(x, y, radius, radius, 0, part.Start*degrees, (part.Start+part.Angle)*degrees)
		case vg.CloseComp:
			c.document.ClosePath()
		default:
			c.document.SetErrorf("a figure has a curve, which its PDF cannot draw")
		}
	}
	c.document.DrawPath(style)
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.useColor()
	c.document.SetFont(typeface.Name(), "", face.Font.Size.Points())
	x, y := c.place(at)
	c.document.Text(x, y, text)
}

func (c *pdfCanvas) DrawImage(area vg.Rectangle, picture image.Image) {
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, picture); err != nil {
		c.document.SetError(err)
	}
	c.pictures++
	name, options := strconv.Itoa(c.pictures), fpdf.ImageOptions{ImageType: "png"}
	c.document.RegisterImageOptionsReader(name, options, &encoded)
	c.document.SetAlpha(1, "Normal")
	x, y := c.place(vg.Point{X: area.Min.X, Y: area.Max.Y})
	c.document.ImageOptions(name, x, y, area.Size().X.Points(), area.Size().Y.Points(), false, options, 0, "")
}

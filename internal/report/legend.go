package report

import (
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The measures of a legend, in points.
const legendText, legendLine, symbolWidth, symbolGap, entryGap = 8, 12, 14, 3, 9

type legendEntry struct {
	name string
	// symbol draws the entry's sample about a point. It is nil for a word that introduces the next entries.
	symbol func(canvas draw.Canvas, middle vg.Point)
}

func (e legendEntry) width() vg.Length {
	return e.indent() + textStyle(legendText, draw.XLeft, draw.YCenter).Width(e.name) + entryGap
}

func (e legendEntry) indent() vg.Length {
	if e.symbol == nil {
		return 0
	}
	return symbolWidth + symbolGap
}

// explainArea adds an entry for a band or a bar.
func (f *figure) explainArea(name string, c color.Color) {
	f.explainLine(name, draw.LineStyle{Color: c, Width: 7})
}

func (f *figure) explainLine(name string, style draw.LineStyle) {
	f.legend = append(f.legend, legendEntry{name, func(canvas draw.Canvas, at vg.Point) {
		canvas.StrokeLine2(style, at.X-symbolWidth/2, at.Y, at.X+symbolWidth/2, at.Y)
	}})
}

func (f *figure) explainMark(name string, style draw.GlyphStyle) {
	f.legend = append(f.legend, legendEntry{name, func(canvas draw.Canvas, at vg.Point) {
		canvas.DrawGlyphNoClip(style, at)
	}})
}

// legendRows wraps the entries to the figure's width.
func (f figure) legendRows() (rows [][]legendEntry) {
	var room vg.Length
	for _, entry := range f.legend {
		if entry.width() > room {
			rows = append(rows, nil)
			room = f.width()
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], entry)
		room -= entry.width()
	}
	return rows
}

func (f figure) legendHeight() vg.Length { return legendLine * vg.Length(len(f.legendRows())) }

func (f figure) drawLegend(canvas draw.Canvas) {
	style := textStyle(legendText, draw.XLeft, draw.YCenter)
	for n, row := range f.legendRows() {
		at := vg.Point{X: canvas.Center().X + entryGap/2.0, Y: canvas.Max.Y - legendLine*(vg.Length(n)+0.5)}
		for _, entry := range row {
			at.X -= entry.width() / 2
		}
		for _, entry := range row {
			if entry.symbol != nil {
				entry.symbol(canvas, at.Add(vg.Point{X: symbolWidth / 2}))
			}
			canvas.FillText(style, at.Add(vg.Point{X: entry.indent(), Y: 1}), entry.name)
			at.X += entry.width()
		}
	}
}

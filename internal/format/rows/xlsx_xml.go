package rows

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// The library tells a cell's format and formula only by loading its whole sheet, at many times the memory of a stream.
// So those are read here, from the sheet's XML (ECMA-376, part 1, section 18.3).

// part returns a file of the workbook's archive.
func (b *workbook) part(name string) []byte {
	stored, _ := b.Pkg.Load(name)
	contents, _ := stored.([]byte)
	return contents
}

// target follows the first relationship of a part that is wanted, and returns the name of the part that it leads to.
func (b *workbook) target(from string, wanted func(id, kind string) bool) (string, error) {
	var list struct {
		Relationships []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	folder, name := path.Split(from)
	if err := xml.Unmarshal(b.part(folder+"_rels/"+name+".rels"), &list); err != nil {
		return "", err
	}
	for _, r := range list.Relationships {
		if !wanted(r.ID, r.Type) {
			continue
		}
		target := strings.ReplaceAll(r.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join("/", folder, target)
		}
		return target[1:], nil
	}
	return "", fmt.Errorf("%q lacks a part", from)
}

func (b *workbook) sheetXML(sheet string) ([]byte, error) {
	main, err := b.target("", func(_, kind string) bool { return strings.HasSuffix(kind, "/officeDocument") })
	if err != nil {
		return nil, err
	}
	sheetID := ""
	for _, listed := range b.WorkBook.Sheets.Sheet {
		if listed.Name == sheet {
			sheetID = listed.ID
		}
	}
	name, err := b.target(main, func(id, _ string) bool { return id == sheetID })
	return b.part(name), err
}

// mergedCells has the groups first and last. The list follows all the rows.
var mergedCells = regexp.MustCompile(`<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)["']`)

// mergesOf returns the merged cells that span rows, by their first.
func mergesOf(document []byte) map[int][]merge {
	merges := map[int][]merge{}
	afterRows := document[bytes.LastIndex(document, []byte("sheetData>"))+1:]
	for _, f := range mergedCells.FindAllSubmatch(afterRows, -1) {
		column, first, firstErr := excelize.CellNameToCoordinates(string(f[1]))
		_, last, lastErr := excelize.CellNameToCoordinates(string(f[2]))
		if firstErr == nil && lastErr == nil && last > first {
			merges[first] = append(merges[first], merge{column: column - 1, lastLine: last})
		}
	}
	return merges
}

// cell is what a sheet says of one, besides its value.
type cell struct {
	column, style int
	// kind is empty or n for a number, b for a boolean, and str for a formula's text.
	kind                string
	isFormula, hasValue bool
}

// cellStream reads the cells of a sheet, row by row.
type cellStream struct {
	decoder *xml.Decoder
	// line is that of the row whose start was read last.
	line  int
	cells []cell
}

func newCellStream(document []byte) *cellStream {
	decoder := xml.NewDecoder(bytes.NewReader(document))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // the markup is ASCII
	return &cellStream{decoder: decoder}
}

// row returns the cells of a line that is later than the last one asked for.
func (s *cellStream) row(line int) ([]cell, error) {
	s.cells = s.cells[:0]
	for s.line <= line {
		token, err := s.decoder.RawToken()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if element, isStart := token.(xml.StartElement); isStart {
			s.see(element)
		}
	}
	return s.cells, nil
}

func (s *cellStream) see(element xml.StartElement) {
	last := len(s.cells) - 1
	switch name := element.Name.Local; {
	case name == "row":
		number, _ := strconv.Atoi(attribute(element, "r")) // one with no number follows the last
		s.line = max(number, s.line+1)
	case name == "c":
		c := cell{kind: attribute(element, "t")}
		c.style, _ = strconv.Atoi(attribute(element, "s"))
		if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
			c.column = column - 1
		} else if last >= 0 {
			c.column = s.cells[last].column + 1
		}
		s.cells = append(s.cells, c)
	case last < 0:
	case name == "f" && element.Name.Space != "xm": // those of sparklines follow the rows
		s.cells[last].isFormula = true
	case name == "v" || name == "is":
		s.cells[last].hasValue = true
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

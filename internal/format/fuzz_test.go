package format

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"io"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/solver/tensor"
)

// fuzzReading requires that whatever is read has a sound shape, labels and positions.
func fuzzReading(f *testing.F, name string, tables []*table.Options, seeds ...[]byte) {
	for _, sample := range arraySamples {
		if sample.name == name {
			f.Add(sample.contents)
		}
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	limit := array.MemoryLimit
	array.MemoryLimit = func() int64 { return 8 << 20 }
	f.Cleanup(func() { array.MemoryLimit = limit })
	f.Fuzz(func(t *testing.T, contents []byte) {
		file := input.InMemory(name, contents)
		if tables != nil {
			_, _ = Source{Files: []input.File{file}}.Tables().Survey()
			_, _ = table.ReadEdges(file, "", tensor.Mode{Size: 9}, nil)
		}
		for _, options := range append(tables, nil) {
			read, err := Source{Files: []input.File{file}, Table: options}.Read()
			if err != nil || read.Densify() != nil {
				continue
			}
			for _, variables := range read.files {
				for _, name := range variables.Names() {
					_, _ = read.Labels(name)
				}
			}
			read.Values[0] = 0
			if err := read.Validate(); err != nil && !strings.Contains(err.Error(), "infinite") {
				t.Errorf("got %v, want a sound tensor", err)
			}
			for _, mode := range read.Modes {
				if positions := mode.Positions; positions != nil && labels.Place(&mode, positions) != nil {
					t.Errorf("the positions are %v, want them to rise", positions)
				}
			}
		}
	})
}

func FuzzNPY(f *testing.F) {
	seeds := [][]byte{npy("{'descr': '<f4', 'fortran_order': True, 'shape': (2, 1), }", []float32{1, 2})}
	for _, contents := range badArrays {
		seeds = append(seeds, contents)
	}
	fuzzReading(f, "a.npz", nil, append(seeds, contentsAt(f, "testdata/*/*.npz")...)...)
}

func FuzzMAT(f *testing.F) {
	fuzzReading(f, "a.mat", nil, matFile(false, matSparse3),
		matFile(false, matArray(matSparse, "s", []int32{2, 2}, matElement(5, []int32{0, 1}), matElement(5,
			[]int32{0, 1, 2}), matElement(9, []float64{1, 2}))))
}

func FuzzNetCDF(f *testing.F) { fuzzReading(f, "a.nc", nil, contentsAt(f, "testdata/cases/*.nc")...) }

func FuzzTNS(f *testing.F) { fuzzReading(f, "a.tns", nil) }

func FuzzTable(f *testing.F) {
	fuzzReading(f, "a.csv", []*table.Options{
		{Modes: []string{"k", "year+month+day"}, Values: []string{"v"}, Aggregate: "mean"},
		{Modes: []string{"k"}, Values: []string{"day", "v"}, Drop: table.Filter{"day": {"2024-03-04", "1"}}},
		{Modes: []string{"k"}},
		{Modes: []string{"column1"}, Across: "x", Keep: table.Filter{"column1": {"2..400", "2024-01..", "Jan..Mar"}}},
		{Modes: []string{"year", "month"}, Values: []string{"v"}, Season: map[string]string{"month": "7"},
			Substitute: map[string]float64{"<1": 0.5}, Encoding: "shift_jis"},
	}, []byte("title\nk,year,month,day,v\na 1,2020,1,2,3\n\"a 10\",2020,2,2,X\n"),
		[]byte("k;day;v\n3/4/24 1:05 pm;1.234,5;−1 000\n4 Mar 2024;2;3\n"),
		[]byte("k\t2024-W01\t2024-W02\n1,5\t1\t2\n2\t3\t4\n"), []byte("a,b,w\n1,2,0.5\n"),
		[]byte(",Mar-01,Mar-02\n24/01/15,1,\xe9\n24/01/16,2,3\n"), []byte("k   1   2 \na       5 \n"),
		[]byte("\"k\" \"v\" \"day\"\n\"1\" \"Q3 2023\" 1 2\n"))
}

func FuzzTypedTable(f *testing.F) {
	seeds := append(contentsAt(f, "testdata/*/*.parquet"), []byte(parquetFile(f)), []byte(workbook(f, "data")))
	fuzzReading(f, "a", []*table.Options{columns("a,b", "v"), columns("site,t", "v")}, seeds...)
}

// FuzzSheet changes a sheet's XML and a number format, which changing a zipped workbook's bytes would never reach.
func FuzzSheet(f *testing.F) {
	const seedFormat = "[h]:mm;000-00"
	const seedRows = `<row r="1"><c t="str"><v>a</v></c><c t="str"><v>b</v></c><c t="str"><v>v</v></c></row>` +
		`<row r="2"><c r="A2"><v>1</v></c><c s="1"><v>45000.5</v></c><c><f>1</f><v>2</v></c></row>` +
		`<row><c r="B3" s="1"><v>0.25</v></c><c t="b"><v>1</v></c></row></sheetData>` +
		`<mergeCells><mergeCell ref="A2:A3"/></mergeCells>`
	f.Add(seedRows, seedFormat)
	f.Fuzz(func(t *testing.T, rows, numberFormat string) {
		var escaped, contents bytes.Buffer
		servertest.Must(t, xml.EscapeText(&escaped, []byte(numberFormat)))
		archive := zip.NewWriter(&contents)
		for name, text := range map[string]string{
			"_rels/.rels": `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
				`<Relationship ` +
				`Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"` +
				` Target="xl/workbook.xml"/></Relationships>`,
			"xl/_rels/workbook.xml.rels": `<Relationships` +
				` xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
				`<Relationship Id="s" Target="worksheets/sheet1.xml"/></Relationships>`,
			"xl/workbook.xml": `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"` +
				` xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">` +
				`<sheets><sheet name="s" sheetId="1" r:id="s"/></sheets></workbook>`,
			"xl/styles.xml": `<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">` +
				`<numFmts><numFmt numFmtId="200" formatCode="` + escaped.String() + `"/></numFmts>` +
				`<cellXfs><xf/><xf numFmtId="200"/></cellXfs></styleSheet>`,
			"xl/worksheets/sheet1.xml": "<worksheet><sheetData>" + rows + "</worksheet>",
		} {
			member, err := archive.CreateHeader(&zip.FileHeader{Name: name})
			servertest.Must(t, err)
			_, err = member.Write([]byte(text))
			servertest.Must(t, err)
		}
		servertest.Must(t, archive.Close())
		got := outcome(contents.String(), long(nil), "")
		if rows == seedRows && numberFormat == seedFormat && !strings.Contains(got, "[1 2]") {
			t.Errorf("got %s, want the values 1 and 2", got)
		}
	})
}

func contentsAt(f *testing.F, pattern string) (all [][]byte) {
	for _, file := range filesAt(f, pattern) {
		contents, err := io.ReadAll(file)
		servertest.Must(f, err)
		all = append(all, contents)
	}
	return all
}

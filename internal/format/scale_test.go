package format

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// longRows returns a table of sites, a thousand days and ten variables.
func longRows(count int) [][]key {
	rows := [][]key{{word("a"), word("b"), word("c"), word("v")}}
	for row := range count {
		day, v := march4.AddDate(0, 0, row/10%1000), float64(row%9973)/8
		rows = append(rows, []key{
			word(fmt.Sprint("site ", row/10_000)), {text: day.Format(time.DateOnly), typed: day},
			word(fmt.Sprint("v", row%10)), {text: Number(v), typed: v},
		})
	}
	return rows
}

func longCSV(_ testing.TB, rows [][]key) (text []byte) {
	for _, row := range rows {
		text = fmt.Appendf(text, "%s,%s,%s,%s\n", row[0].text, row[1].text, row[2].text, row[3].text)
	}
	return text
}

func longWorkbook(t testing.TB, rows [][]key) []byte {
	book := excelize.NewFile()
	sheet, err := book.NewStreamWriter("Sheet1")
	servertest.Must(t, err)
	for i, row := range rows {
		servertest.Must(t, sheet.SetRow(fmt.Sprint("A", i+1), []any{row[0].typed, row[1].typed, row[2].typed, row[3].typed}))
	}
	servertest.Must(t, sheet.Flush())
	var contents bytes.Buffer
	servertest.Must(t, book.Write(&contents))
	return contents.Bytes()
}

func benchmarkRead(b *testing.B, source Source, cells int) {
	b.ReportAllocs()
	for b.Loop() {
		_, err := source.Read()
		servertest.Must(b, err)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*cells), "ns/cell")
}

// BenchmarkLongTable shows that the time and memory for a row do not grow with the table.
func BenchmarkLongTable(b *testing.B) {
	writers := map[string]func(testing.TB, [][]key) []byte{"csv": longCSV, "parquet": writeParquet, "xlsx": longWorkbook}
	for name, write := range writers {
		for _, rows := range []int{50_000, 500_000} {
			b.Run(fmt.Sprint(name, "/", rows), func(b *testing.B) {
				files := []input.File{input.InMemory("t", write(b, longRows(rows)))}
				benchmarkRead(b, Source{Files: files, Table: columns("a,b,c", "v")}, rows)
			})
		}
	}
}

// BenchmarkMatrixFiles shows the same of files that each have a matrix.
func BenchmarkMatrixFiles(b *testing.B) {
	const height, width = 100, 40
	var text []byte
	for j := range width {
		text = fmt.Appendf(text, ",%d", 250+5*j)
	}
	for i := range height {
		text = fmt.Appendf(text, "\n%d", 300+2*i)
		for j := range width {
			text = fmt.Appendf(text, ",%g", float64(i*j)/16)
		}
	}
	npy := []byte(npyOf(b, []int{height, width}, make([]float64, height*width)...))
	for name, contents := range map[string][]byte{"csv": text, "npy": npy} {
		for _, count := range []int{100, 1000} {
			source := Source{FileMode: "sample"}
			if name == "csv" {
				source.Table = &table.Options{Modes: []string{"column1"}}
			}
			for i := range count {
				source.Files = append(source.Files, input.InMemory(fmt.Sprint("s", i), contents))
			}
			b.Run(fmt.Sprint(name, "/", count), func(b *testing.B) { benchmarkRead(b, source, count*height*width) })
		}
	}
}

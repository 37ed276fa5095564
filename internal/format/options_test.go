package format

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// outcome reads one file, and prints all that came of it.
func outcome(contents string, options table.Options, variable string) string {
	files := []input.File{input.InMemory("t", []byte(contents))}
	read, err := Source{Files: files, Table: &options, Variable: variable}.Read()
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(read.Modes, read.Values, read.Warnings)
}

func long(change func(*table.Options)) table.Options {
	options := table.Options{Modes: []string{"a", "b"}, Values: []string{"v"}}
	if change != nil {
		change(&options)
	}
	return options
}

func TestNumbersAreNeverGuessedAt(t *testing.T) {
	for _, c := range []struct{ separator, values, decimal, want string }{
		{",", `"1,234"|56`, "", "[1234 56]"},
		{",", `"1,234"|0.5`, "", "[1234 0.5]"},
		{",", `"1,234"|"0,5"`, "", "[1.234 0.5]"},
		{",", `1.234|56`, "", "[1.234 56]"},
		{",", `"1,234"|"2,500"`, "", "set table.decimal"},
		{",", `"1,234"|5678`, "", "set table.decimal"},
		{",", `"1,234"|"2,500"`, "comma", "[1.234 2.5]"},
		{";", `1.234|56`, "", `line 2 ("1.234") may have a decimal point or a thousands separator`},
		{";", `1.234|56`, "comma", "[1234 56]"},
		{";", `1.234|1.234.567`, "", "[1234 1.234567e+06]"},
		{";", `1.234,5|−2,5e-1`, "", "[1234.5 -0.25]"},
		{";", "1\xa0234,5|12 345", "", "[1234.5 12345]"},
		{";", `1'234.5|1,234`, "", "[1234.5 1234]"},
		{";", `0.5|1`, "comma", "is not written with a decimal comma"},
	} {
		text := strings.Join([]string{"a", "b", "v"}, c.separator) + "\n"
		for i, value := range strings.Split(c.values, "|") {
			text += fmt.Sprint("x", c.separator, i, c.separator, value, "\n")
		}
		if got := outcome(text, long(func(t *table.Options) { t.Decimal = c.decimal }),
			""); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.values, got, c.want)
		}
	}
}

func TestTableOptions(t *testing.T) {
	const text = "a,b,n,v\nUS,1,9,30\nIowa,1,0,0\nIowa,2,5,7\nOhio,1,5,20\nOhio,1,5,NA\nOhio,1,6,10\n"
	for want, options := range map[string]table.Options{
		"[0 7 30 NaN 30 NaN] []": long(func(t *table.Options) {
			t.Aggregate, t.Drop = "sum", table.Filter{"v": {"NA"}}
		}),
		"[0 7 NaN NaN 30 NaN] [Sums with a missing part were made gaps: 1, first (Ohio, 1) at t, line 6.": long(
			func(t *table.Options) { t.Aggregate = "sum" }),
		"[Iowa Ohio] false []} {b 2 [1 2] true []}] [NaN 7 15 NaN] []": long(func(t *table.Options) {
			t.Aggregate, t.Drop, t.MissingWhen = "mean", table.Filter{"A": {"us"}}, table.Filter{"n": {"0.0"}}
		}),
		"[{a 1 [Ohio] false []} {b 1 [1] true []}] [10] []": long(
			func(t *table.Options) { t.Keep = table.Filter{"a": {"Ohio", "Iowa"}, "n": {"6"}} }),
		`lists "Iowo", which no row has in the column a; did you mean "Iowa"?`: long(
			func(t *table.Options) { t.Keep = table.Filter{"a": {"Iowo", "US"}} }),
		`has no column "size"`: long(func(t *table.Options) { t.Drop = table.Filter{"size": {"0"}} }),
		"table.aggregate":      long(nil),
	} {
		if got := outcome(text, options, ""); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLabelsAcrossTheHeader(t *testing.T) {
	const text = "place,lat,1/29/20,1/22/20,2/5/20\nb,1.5,1,2,3\na,2.5,4,,6\n"
	const want = "[{place 2 [a b] false []} {date 3 [2020-01-22 2020-01-29 2020-02-05] true []}] [NaN 4 6 2 1 3] []"
	if got := outcome(text, table.Options{Modes: []string{"place"}, Across: "date"}, ""); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	survey, err := Source{Files: []input.File{input.InMemory("t", []byte(text))}}.Tables().Survey()
	if err != nil || fmt.Sprint(survey.Proposal.Modes, survey.Proposal.Values) != "[place] []" {
		t.Errorf("proposed %+v, %v; want the mode place, and no values", survey, err)
	}
}

func TestDoubtfulLabels(t *testing.T) {
	for _, c := range []struct{ mode, labels, dates, want string }{
		{"b", "03/04/2024|03/05/2024", "",
			`"03/04/2024" may be 3 April 2024 or 4 March 2024, and no other date shows which; set table.dates`},
		{"b", "03/04/2024|03/05/2024", "mdy", "[2024-03-04 2024-03-05]"},
		{"b", "03/04/2024|03/05/2024", "text", "[03/04/2024 03/05/2024] false"},
		{"b", `"Mon, March 4th, 2024 1:30 PM"|2024-03-04 12:30`, "", "[2024-03-04T12:30:00 2024-03-04T13:30:00]"},
		{"b", "13/04/2024|04/14/2024", "", "not all written in one way"},
		{"b", "2024-01-06|2024-01-13|2024-01-27|2024-02-03", "",
			"skips a step of time that no row mentions, first between 2024-01-13 and 2024-01-27"},
		{"b+c", "2020,51|2020,52|2021,1|2021,3", "",
			"first between 2021+1 and 2021+3. Those two are treated as neighbours"},
		{"b+c", "2020,52|2020,53|2021,1|2021,2", "", "4] []"},
		{"b", "1|2|3|4|Total", "", `among its dates or numbers is "Total"`},
		{"b", "New York|new york", "", `both "New York" and "new york"`},
	} {
		text := "a,v," + strings.ReplaceAll(c.mode, "+", ",") + "\n"
		for i, label := range strings.Split(c.labels, "|") {
			text += fmt.Sprintf("x,%d,%s\n", i+1, label)
		}
		if got := outcome(text, long(func(t *table.Options) { t.Modes[1], t.Dates = c.mode, c.dates }),
			""); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.labels, got, c.want)
		}
	}
}

const typedWant = "[{a 2 [007 010] false []} {b 2 [2024-03-04 2024-03-05] true []}] [1.234 NaN NaN 1234.5678] []"

var march4 = time.Date(2024, 3, 4, 0, 0, 0, 0, time.UTC)

// workbook shows its numbers rounded, its codes padded, and its dates with the day first.
func workbook(t testing.TB, sheets ...string) string {
	book := excelize.NewFile()
	servertest.Must(t, book.SetCellValue("Sheet1", "A1", "Notes only"))
	for _, sheet := range sheets {
		_, err := book.NewSheet(sheet)
		servertest.Must(t, err)
		for i, row := range [][]any{{"A title"}, {}, {"A", "b ", "v"}, {7, march4, 1.234}, {7, march4.AddDate(0,
			0, 1)}, {10, march4.AddDate(0, 0, 1), 1234.5678}} {
			servertest.Must(t, book.SetSheetRow(sheet, fmt.Sprint("B", i+1), &row))
		}
		for column, shown := range map[string]string{"B": "000", "C": "dd/mm/yy", "D": "#,##0.0"} {
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &shown})
			servertest.Must(t, err)
			servertest.Must(t, book.SetCellStyle(sheet, column+"4", column+"6", style))
		}
	}
	contents, err := book.WriteToBuffer()
	servertest.Must(t, err)
	return contents.String()
}

func TestWorkbooks(t *testing.T) {
	two := workbook(t, "first", "second")
	for got, want := range map[string]string{
		outcome(workbook(t, "data"), long(nil), ""): typedWant,
		outcome(two, long(nil), "Second") + " ":     typedWant,
		outcome(two, long(nil), ""):                 "name the sheet with --variable",
		outcome(two, long(nil), "secnd"):            `did you mean "second"?`,
		outcome(two[:len(two)/2], long(nil), ""):    "cut short",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func parquetFile(t testing.TB) string {
	type row struct {
		A string    `parquet:"a,dict"`
		B time.Time `parquet:"b,timestamp(microsecond)"`
		V *int64    `parquet:"v,optional,decimal(4:10)"`
	}
	var contents bytes.Buffer
	servertest.Must(t, parquet.Write(&contents, []row{{"007", march4, new(int64(12340))}, {"007",
		march4.AddDate(0, 0, 1), nil}, {"010", march4.AddDate(0, 0, 1), new(int64(12345678))}}))
	return contents.String()
}

func TestParquet(t *testing.T) {
	contents := parquetFile(t)
	if got := outcome(contents, long(nil), ""); got != typedWant {
		t.Errorf("got %s, want %s", got, typedWant)
	}
	if got := outcome(contents[:len(contents)-9], long(nil), ""); !strings.Contains(got, "cut short") {
		t.Errorf("got %s, want it found to be cut short", got)
	}
}

func TestWhatSwellsIsRefused(t *testing.T) {
	zipped := func(head, repeated string, copies int) string {
		pack := func(text string) string {
			var packed bytes.Buffer
			zipper := gzip.NewWriter(&packed)
			_, err := zipper.Write([]byte(text))
			servertest.Must(t, err)
			servertest.Must(t, zipper.Close())
			return packed.String()
		}
		return pack(head) + strings.Repeat(pack(strings.Repeat(repeated, 1<<20/len(repeated))), copies)
	}
	defer func(limit func() int64) { array.MemoryLimit = limit }(array.MemoryLimit)
	array.MemoryLimit = func() int64 { return 10 << 20 }
	for want, contents := range map[string]string{
		"outgrown the memory": zipped("a,b,v\n", "1,1,1\n", 5000),
		"over 16 MiB long":    zipped("a,b,v\n1,\"", "x", 5000),
		"swells to over":      zipped("a,b,v\n", strings.Repeat(" ", 1<<16)+",\n", 400),
	} {
		if got := outcome(contents, long(nil), ""); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

package format

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestRanges(t *testing.T) {
	keep := func(values ...string) table.Options {
		return long(func(o *table.Options) { o.Keep = table.Filter{"b": values} })
	}
	years := labelled("2009", "2010", "2020", "2021")
	times := labelled("2023-12-31 23:00", "2024-01-01 00:00", "2024-03-31 23:00", "2024-04-01 00:00")
	dayFirst := keep("2024-03-01..2024-03-31")
	dayFirst.Dates = "dmy"
	requireOutcomes(t, []reading{
		{years, keep("2010..2020"), "[2 3] []$"},
		{years, keep("..2009", "2021.."), "[1 4] []$"},
		{years, long(func(o *table.Options) { o.Drop = table.Filter{"b": {"2010..2020"}} }), "[1 4] []$"},
		{years, keep("2020..2010"), "runs backwards"},
		{years, keep("2009", "1990..1995"), `lists "1990..1995", which no row has`},
		{labelled("-2", "-1.5", "0.25", "9", "10"), keep("-1.5..9"), "[2 3 4] []$"},
		{times, keep("2024-01-01..2024-03-31"), "[2 3] []$"},
		{times, keep("2024-01..2024-03"), "[2 3] []$"},
		{times, keep("..2023"), "[1] []$"},
		{labelled("2024-03-31T23:00-05:00", "2024-04-01T01:00-05:00"), keep("..2024-03-31"), "[1] []$"},
		{labelled("2023-W52", "2024-W01", "2024-W02", "2024-W03"), keep("2023-W52..2024-W02"), "[1 2 3] []$"},
		{labelled("2023Q4", "2024Q1"), keep("2024..2025"), "[2] []$"},
		{labelled("Jan", "Feb", "Mar", "Apr"), keep("Feb..Mar"), "[2 3] []$"},
		{labelled("7:00", "8:00", "17:00", "18:00"), keep("08:00..17:00"), "[2 3] []$"},
		{labelled("240 nm", "250 nm", "260 nm"), keep("250..300"), "[2 3] []$"},
		{labelled("13/03/2024", "04/03/2024", "03/04/2024"), keep("2024-03-01..2024-03-31"), "set table.dates"},
		{labelled("13/03/2024", "04/03/2024", "03/04/2024"), dayFirst, "[2 1] []$"},
		{labelled("24/01/15", "24/01/24"), keep("2024-01..2024-03"), "set table.dates"},
		{labelled("1", "2", "Total"), keep("1..2"), `"Total" cannot be compared`},
		{labelled("a..b", "..", "c"), keep("a..b", ".."), "[2 1] []$"},
	})
}

func TestSeasons(t *testing.T) {
	season := func(column, start string, modes ...string) table.Options {
		return table.Options{Modes: modes, Values: []string{"v"}, Season: map[string]string{column: start}}
	}
	const weeks = "YEAR,WEEK,v\n2019,52,1\n2020,01,2\n2020,52,3\n2020,53,4\n2021,01,5\n"
	second := season("week", "40", "YEAR", "WEEK")
	second.Keep = table.Filter{"YEAR": {"2020.."}}
	requireOutcomes(t, []reading{
		{weeks, season("WEEK", "40", "YEAR", "WEEK"),
			"[{YEAR 2 [2019/20 2020/21] true []} {WEEK 3 [52 53 01] true []}] [1 NaN 2 3 4 5] []$"},
		{weeks, second, "[2020/21] true []} {WEEK 3 [52 53 01] true []}] [3 4 5] []$"},
		{"Jahr,m,v\n1999,Dec,1\n2000,Jan,2\n1999,Nov,3\n", season("m", "Jul", "m", "Jahr"),
			"[{m 3 [Nov Dec Jan] true []} {Jahr 1 [1999/00] true []}] [3 1 2] []$"},
		{"y,m,v\n1999,10,1\n1999,11,2\n2000,1,3\n", season("m", "7", "y", "m"), "[10 11 1] true [10 11 13]"},
		{weeks, season("WEEK", "40", "YEAR+WEEK", "v"), "needs the years as one key column"},
		{weeks + "2021,all,9\n", season("WEEK", "40", "YEAR", "WEEK"), `line 7: table.season: "all" is not a week`},
		{weeks, season("WEEK", "autumn", "YEAR", "WEEK"), `not "autumn"`},
	})
}

func TestSubstitutes(t *testing.T) {
	substitute := func(values map[string]float64, missing ...string) table.Options {
		return long(func(o *table.Options) { o.Substitute, o.Missing = values, missing })
	}
	const text = "a,b,v\nx,1,< 0.5\nx,2,nd\nx,3,\nx,4,-1.0\nx,5,0\n"
	requireOutcomes(t, []reading{
		{text, substitute(map[string]float64{"<0.5": 0.25, "ND": 0, "": 7, "-1": 2}, "0"), "[0.25 0 7 2 NaN] []$"},
		{text, substitute(map[string]float64{"<0.5": 0.25}),
			`line 3, column "v": "nd" is not a number, but beyond a limit`},
		{text, substitute(map[string]float64{"<0.5": 1, "ND": 0, "<2": 1}),
			`lists "<2", which is not among the values`},
	})
}

func TestSpellingsOfTime(t *testing.T) {
	requireOutcomes(t, []reading{
		{labelled("2024M10", "2024M09", "2024M11"), long(nil), "[2024M09 2024M10 2024M11] true []}] [2 1 3] []$"},
		{labelled("01FEB2024", "31JAN2024", "30JAN2024"), long(nil),
			"[2024-01-30 2024-01-31 2024-02-01] true []}] [3 2 1]"},
		{labelled("1 Apr", "31 Mar", "2 Apr"), long(nil), "[31 Mar 1 Apr 2 Apr] true []}] [2 1 3] []$"},
		{labelled("98/12/31", "99/01/01"), long(nil), "[1998-12-31 1999-01-01] true"},
		{labelled("13/03/24", "20/03/24", "02/04/24"), long(nil), "[2024-03-13 2024-03-20 2024-04-02] true"},
		{labelled("31/12/19", "31/12/20", "31/12/21"), long(nil), "[2019-12-31 2020-12-31 2021-12-31] true"},
		{labelled("Nov-22", "Dec-22", "Jan-23", "Mar-23"), long(nil), "[2022-11-01 2022-12-01 2023-01-01 2023-03-01]"},
		{labelled("Mar-18", "Mar-25", "Apr-01"), long(nil), "md for days or my for years"},
	})
}

// stacked reads pairs of a name and contents, with the files as a mode.
func stacked(source Source, namesAndContents ...string) string {
	source.FileMode = "sample"
	for i := 0; i < len(namesAndContents); i += 2 {
		source.Files = append(source.Files, input.InMemory(namesAndContents[i], []byte(namesAndContents[i+1])))
	}
	read, err := source.Read()
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(read.Modes, read.Values, read.Warnings)
}

func npyOf(t testing.TB, shape []int, values ...float64) string {
	var contents bytes.Buffer
	servertest.Must(t, array.WriteNPY(&contents, array.Array{Shape: shape, Values: values}))
	return contents.String()
}

func TestOneMatrixAFile(t *testing.T) {
	matrices := Source{Table: &table.Options{Modes: []string{"column 1"}, Across: "ex"}}
	const (
		plain = ",250,260\n300,1,2\n310,3,4\n"
		want  = "[{sample 2 [s9 s10] false []} {column 1 2 [300 310] true []} {ex 2 [250 260] true []}] [1 2 3 " +
			"4 5 6 7 8] []"
	)
	for name, other := range map[string]string{
		"plain":          ",250,260\n300,5,6\n310,7,8\n",
		"falling":        ",260,250\n310,8,7\n300,6,5\n",
		"last separator": ",250,260,\n300,5,6,\n310,7,8,\n",
		"titles":         "Sample,s10\n,Excitation,\n,Slit,5\n\n,250,260\n300,5,6\n310,7,8\n",
		"no corner":      "250\t260\n300\t5\t6\n310\t7\t8\n",
		"spaces":         "     250  260\n300    5    6\n310    7    8\n",
		"quoted":         "\"\";\"250\";\"260\"\r\n\"300\";5;6\r\n\"310\";7;8\r\n",
	} {
		if got := stacked(matrices, "a/s10.csv", other, "b/s9.CSV.gz", plain); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	row := func(values ...float64) string { return npyOf(t, []int{len(values)}, values...) }
	dropping := Source{Table: &table.Options{Modes: []string{"column1"}, Drop: table.Filter{"sample": {"blank"}}}}
	for _, c := range []struct{ got, want string }{
		{stacked(matrices, "a.csv", plain, "b.csv", ",250,270\n300,5,6\n"), "[1 2 NaN 3 4 NaN 5 NaN 6 NaN NaN NaN]"},
		{stacked(matrices, "a.csv", ",,260,270\n300,1,2,3\n"), `like the others: "column 2"`},
		{stacked(matrices, "a.csv", plain, "b.csv", ",250,260\n"), "There are no rows in b.csv"},
		{stacked(dropping, "a.csv", plain, "blank.csv", plain), "{sample 1 [a]"},
		{stacked(matrices, "x/a.csv", plain, "y/a.txt", plain), "would have the same label"},
		{stacked(matrices, "a.csv", "em"+plain), `blank heading; did you mean "em"?`},
		{stacked(matrices, "a.csv", ",250,260,sample\n300,1,2,x\n"), "give file_mode (--file-mode) another name"},
		{stacked(Source{}, "10.npy", row(3, 4), "0.5.npy", row(1, 2)),
			"[{sample 2 [0.5 10] true []} {2 2 [] true []}] [1 2 3 4]"},
		{stacked(Source{}, "a.npy", row(1, 2), "b.npy", row(3)), "b.npy does not match a.npy: it is 1, not 2"},
		{stacked(Source{}, "1.npy", row(1, 2), "1.0.npy", row(3, 4)), "are one number or date"},
		{stacked(Source{}, "a.npy", row(1, 2), "b.csv", plain), "give files of one kind"},
		{stacked(Source{}, "a.nc", string(netCDFFile(1)), "b.nc", string(netCDFFile(2))), "does not match"},
	} {
		if !strings.Contains(c.got, c.want) {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}

func TestMissingInArrays(t *testing.T) {
	read := func(name, contents string, missing ...string) string {
		d, err := Source{Files: []input.File{input.InMemory(name, []byte(contents))}, Missing: missing}.Read()
		if err != nil {
			return err.Error()
		}
		return fmt.Sprint(d.Tensor().Stored(), d.Warnings, d.Sparse != nil && !d.Sparse.Zeros)
	}
	values := npyOf(t, []int{2, 2}, 0, float64(float32(-999.9)), math.Inf(1), 4)
	for _, c := range []struct{ got, want string }{
		{read("a.npy", values, "0", "-999.9", "inf"), "[NaN NaN NaN 4] []"},
		{read("a.npy", values, "-1"), "missing lists -1, which no cell has"},
		{read("a.npy", values, "NA"), `"NA" is not one`},
		{read("a.tns", "1 1 5\n2 2 6\n", "0"), "[5 NaN NaN 6] []"},
		{read("a.tns", "1 1 1 5\n2 2 2 -1\n200 200 200 6\n", "0", "-1"), "[5 6] [] true"},
	} {
		if !strings.Contains(c.got, c.want) {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}

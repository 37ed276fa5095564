package format

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/solver/tensor"
)

func readTable(options table.Options, texts ...string) (*tensor.Dense, error) {
	var files []input.File
	for i, text := range texts {
		files = append(files, input.InMemory(fmt.Sprintf("t%d.csv", i+1), []byte(text)))
	}
	return readTensor(files, &options)
}

func readTensor(files []input.File, options *table.Options) (*tensor.Dense, error) {
	read, err := Source{Files: files, Table: options}.Read()
	if err != nil {
		return nil, err
	}
	err = read.Densify()
	return read.Dense, err
}

var wide = table.Options{Modes: []string{"REGION", "YEAR+WEEK"}, Values: []string{"AGE 65", "AGE 0-4"}}

const wideText = `"A title, with a comma"
REGION,YEAR,WEEK,AGE 0-4,AGE 65
Region 10,2015,1,1,X
Region 9,2014,53,2,3
Region 9,2014,9,,4.5
`

func TestWideTableInEverySpelling(t *testing.T) {
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, err := zipper.Write([]byte(wideText))
	servertest.Must(t, err)
	servertest.Must(t, zipper.Close())
	lines := strings.SplitAfter(wideText, "\n")
	for name, texts := range map[string][]string{
		"plain":        {wideText},
		"gzip":         {zipped.String()},
		"BOM, CRLF":    {"\ufeff" + strings.ReplaceAll(strings.Join(lines[1:], ""), "\n", "\r\n")},
		"UTF-16":       {"\xff\xfe" + strings.Join(strings.Split(wideText, ""), "\x00") + "\x00"},
		"tabs":         {strings.ReplaceAll(wideText, ",", "\t")},
		"spaces":       {strings.ReplaceAll(wideText, ",", " , ")},
		"lower case":   {strings.Replace(wideText, "REGION,YEAR", "region,Year", 1)},
		"blank rows":   {strings.ReplaceAll(wideText, "\n", "\n\n,,,,\n")},
		"no last end":  {strings.TrimSpace(wideText)},
		"semicolons":   {strings.NewReplacer(",", ";", ".", ",").Replace(wideText)},
		"bars":         {strings.ReplaceAll(wideText, ",", "|")},
		"returns":      {strings.ReplaceAll(wideText, "\n", "\r")},
		"bare UTF-16":  {"\x00" + strings.Join(strings.Split(wideText, ""), "\x00")},
		"footnotes":    {wideText + "\nSource: a survey\n# and a comment,,,,\n"},
		"header again": {lines[1] + lines[2] + lines[1] + lines[3] + lines[4]},
		"wrapped name": {strings.Replace(wideText, "AGE 65", "\"Age\n65\"", 1)},
		"two files":    {lines[1] + lines[2] + lines[3], "AGE 65,AGE 0-4,WEEK,YEAR,REGION\n4.5,NA,9,2014,Region 9\n"},
	} {
		got, err := readTable(wide, texts...)
		want := "&{[{REGION 2 [Region 9 Region 10] false []} {YEAR+WEEK 3 [2014+9 2014+53 2015+1] true []} " +
			"{variable 2 [AGE 65 AGE 0-4] false []}] " +
			"[4.5 NaN 3 2 NaN NaN NaN NaN NaN NaN NaN 1]}"
		if err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s: got %v, %v; want %s", name, got, err, want)
		}
	}
}

func TestLabelsAreSortedAndPlaced(t *testing.T) {
	for _, c := range []struct{ mode, labels, want string }{
		{"a", "10 9 -1.5", "[-1.5 9 10] true [-1.5 9 10]"},
		{"a", "2 1 1.0 3e0", "[1 2 3e0] true []"},
		{"a", "10 02 01", "[01 02 10] false []"},
		{"a", "9007199254740993 9007199254740992", "[9007199254740992 9007199254740993] false []"},
		{"a", "b2 b10 a NA b02", "[NA a b02 b2 b10] false []"},
		{"a", "2024-03-01 2024-1-1 2024/02/01", "[2024-01-01 2024-02-01 2024-03-01] true []"},
		{"a", "2024-01-31 2024-02-29 2024-03-31", "[2024-01-31 2024-02-29 2024-03-31] true []"},
		{"a", "1970-01-09 1970-01-02 1970-01-23", "[1970-01-02 1970-01-09 1970-01-23] true [1 8 22]"},
		{"a", "2024-01-01T02:00:00+01:00 2024-01-01T00:00", "[2024-01-01T00:00:00 2024-01-01T01:00:00] true []"},
		{"year+month+day", "2016,3,1 2016,02,29 2016,2,28", "[2016-02-28 2016-02-29 2016-03-01] true []"},
		{"a", "3/13/24 3/6/24 3/20/24", "[2024-03-06 2024-03-13 2024-03-20] true []"},
		{"a", "13/03/2024 06/03/2024", "[2024-03-06 2024-03-13] true []"},
		{"a", "04.03.2024 03.03.2024", "[2024-03-03 2024-03-04] true []"},
		{"a", "4-Mar-24 28-feb-2024", "[2024-02-28 2024-03-04] true []"},
		{"a", "Feb-24 Dec-23 Jan-24", "[2023-12-01 2024-01-01 2024-02-01] true []"},
		{"a", "20240301 20240228 20240229", "[2024-02-28 2024-02-29 2024-03-01] true []"},
		{"a", "2024-W02 2023-W52 2024-W01", "[2023-W52 2024-W01 2024-W02] true []"},
		{"a", "202402 202352 202401", "[202352 202401 202402] true []"},
		{"a", "2011-12 2010-11", "[2010-11 2011-12] false []"},
		{"a", "1.2.10 1.2.9", "[1.2.9 1.2.10] false []"},
		{"a", `"450,5" 451 "451,5"`, "[450.5 451 451.5] true []"},
		{"a", "R\xe9union Re\u0301union", "[Réunion] false []"},
		{"a+b", "2020,10 2020,09 2019,52", "[2019+52 2020+09 2020+10] true []"},
	} {
		text := strings.ReplaceAll(c.mode, "+", ",") + ",row,v\n"
		for row, label := range strings.Fields(c.labels) {
			text += fmt.Sprintf("%s,%d,1\n", label, row)
		}
		got, err := readTable(table.Options{Modes: []string{c.mode, "row"}, Values: []string{"v"}}, text)
		servertest.Must(t, err)
		if mode := got.Modes[0]; fmt.Sprint(mode.Labels, mode.Ordered, mode.Positions) != c.want {
			t.Errorf("%s: got %v, want %s", c.labels, mode, c.want)
		}
	}
}

func TestExtraSpellingsOfAGap(t *testing.T) {
	options := table.Options{Modes: []string{"a", "b+"}, Values: []string{"v"}, Missing: []string{"-999", "<5"}}
	got, err := readTable(options, "a,b+,v\n1,1,-999.0\n1,2,<5\n1,3,-99\n")
	if err != nil || fmt.Sprint(got.Values) != "[NaN NaN -99]" {
		t.Errorf("got %v, %v; want two gaps and -99", got, err)
	}
}

func TestRefusedTables(t *testing.T) {
	for _, c := range []struct{ old, changed, want string }{
		{"4.5", "few", `t1.csv, line 5, column "AGE 65": "few" is not a number`},
		{"4.5", `"1,23,4"`, `"1,23,4" is not a number`},
		{"4.5", "12%", "is not a number"},
		{"2,3", `"2,5",3`, `a decimal point at t1.csv, line 5 ("4.5"), and a decimal comma at t1.csv, line 4`},
		{"Region 9,2014,53,2,3", "Region 9", `line 4: it has only "Region 9", and data follows`},
		{"4.5", "0x10", "is not a number"},
		{"4.5", "1,234", "line 5: it has 6 fields"},
		{",,4.5", ",4.5", "line 5: it has 4 fields"},
		{"4.5", "-Inf", "is infinite"},
		{"4.5", "1e999", "is infinite"},
		{"2014,9", "2014,53", "(Region 9, 2014+53): t1.csv, line 4 has [3 2], and t1.csv, line 5 has [4.5 NaN]"},
		{"Region 10", "", `line 3, column "REGION": the label is empty`},
		{"Region 10", `"Region 10`, "line 3"},
		{"WEEK", "WEK", `no column "WEEK"; did you mean "WEK"?`},
		{"AGE 0-4,AGE 65\n", "AGE 0-4,AGE 65,AGE 65\n", `two columns named "AGE 65"`},
		{wideText[max(0, strings.Index(wideText, "Region 10")):], "", "no rows below its header"},
	} {
		_, err := readTable(wide, strings.ReplaceAll(wideText, c.old, c.changed))
		requireError(t, err, c.want)
	}
	_, err := readTable(table.Options{Modes: []string{"year+month+day", "k"}, Values: []string{"v"}},
		"year,month,day,k,v\n2023,2,29,a,1\n")
	requireError(t, err, "is not a date")
	diagonal := "a,b,c,v\n"
	for i := range 2000 {
		diagonal += fmt.Sprintf("%d,%[1]d,%[1]d,1\n", i)
	}
	_, err = readTable(table.Options{Modes: []string{"a", "b", "c"}, Values: []string{"v"}}, diagonal)
	requireError(t, err, "2000×2000×2000")
}

func TestLabelsStayTextInCSV(t *testing.T) {
	y := &tensor.Dense{
		Modes: []tensor.Mode{{Name: "@name", Size: 3, Labels: []string{"=1+1", "-2.5", "a,\"b\""}}, {Name: "2",
			Size: 1}},
		Values: []float64{1e6, math.NaN(), 0.1},
	}
	var text strings.Builder
	servertest.Must(t, WriteLongCSV(&text, y))
	if want := "'@name,mode_2,value\n'=1+1,1,1000000\n-2.5,1,\n\"a,\"\"b\"\"\",1,0.1\n"; text.String() != want {
		t.Errorf("got %q, want %q", text.String(), want)
	}
}

func TestPublicTables(t *testing.T) {
	for _, c := range []struct {
		files, modes, values string
		shape                []int
		gaps                 int
		sum                  float64
	}{
		{"flu/ILINet_census_regions.csv", "REGION,YEAR+WEEK",
			"AGE 0-4,AGE 25-49,AGE 25-64,AGE 5-24,AGE 50-64,AGE 65", []int{9, 1360, 6}, 16173, 19966503},
		{"flu/WHO*", "REGION,YEAR+WEEK",
			"A (2009 H1N1),A (H1),A (H3),A (Subtyping not Performed),A (Unable to Subtype),B,H3N2v", []int{54,
				261, 7}, 23898, 321145},
		{"flu/ILINet_states.csv", "REGION,YEAR+WEEK", "ILITOTAL", []int{55, 673}, 1455, 15666842},
		{"flu/flusight*", "location_name,date", "value", []int{53, 230}, 36, 2868132},
		{"beijing/*.gz", "station,year+month+day,hour", "PM2.5,PM10,SO2,NO2,CO,O3", []int{12, 1461, 24, 6},
			70303, 619195643.47},
	} {
		paths, err := filepath.Glob(servertest.RealData(t, c.files))
		servertest.Must(t, err)
		var texts []string
		for _, path := range paths {
			contents, err := os.ReadFile(path)
			servertest.Must(t, err)
			texts = append(texts, string(contents))
		}
		got, err := readTable(table.Options{Modes: strings.Split(c.modes, ","), Values: strings.Split(c.values,
			",")}, texts...)
		servertest.Must(t, err)
		gaps, sum := 0, 0.0
		for _, v := range got.Values {
			if math.IsNaN(v) {
				gaps++
			} else {
				sum += v
			}
		}
		if !slices.Equal(got.Shape(), c.shape) || gaps != c.gaps || math.Abs(sum-c.sum) > 0.01 {
			t.Errorf("%s: shape %v, %d gaps, sum %f; want %v, %d, %f", c.files, got.Shape(), gaps, sum, c.shape,
				c.gaps, c.sum)
		}
	}
}

package format

import (
	"encoding/json"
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

// sample is a pattern of files, how to read them, and what must come of it. Expectations that are left out are not
// checked.
type sample struct {
	File, Variable, FileMode string
	Missing                  []string
	Table                    *table.Options

	Shape []int
	// Labels and Order are those of the second mode, or else of the first. Order is none, even or uneven.
	First  bool
	Labels []string
	Order  string
	// Values has the first cells, with nil for a gap.
	Values []*float64
	// Refusal and Warning are pieces of a message. With neither there must be no warning.
	Refusal, Warning string
}

func filesAt(t testing.TB, pattern string) (files []input.File) {
	paths, err := filepath.Glob(pattern)
	if err != nil || paths == nil {
		t.Fatalf("%s: want some files, got %v", pattern, err)
	}
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		servertest.Must(t, err)
		files = append(files, input.InMemory(path, contents))
	}
	return files
}

func orderOf(mode tensor.Mode) string {
	switch {
	case !mode.Ordered:
		return "none"
	case mode.Positions == nil:
		return "even"
	}
	return "uneven"
}

func (s sample) check(t *testing.T, folder string) {
	source := Source{Variable: s.Variable, FileMode: s.FileMode, Missing: s.Missing, Table: s.Table}
	source.Files = filesAt(t, filepath.Join("testdata", folder, s.File))
	read, err := source.Read()
	if err == nil {
		err = read.Unread[1]
	}
	if s.Refusal != "" {
		requireError(t, err, s.Refusal)
		return
	}
	servertest.Must(t, err)
	if warnings := strings.Join(read.Warnings, "\n"); !strings.Contains(warnings, s.Warning) ||
		s.Warning == "" && warnings != "" {
		t.Errorf("the warnings are %q, want %q", warnings, s.Warning)
	}
	if s.Shape != nil && !slices.Equal(read.Shape(), s.Shape) {
		t.Fatalf("the shape is %v, want %v", read.Shape(), s.Shape)
	}
	mode := read.Modes[1]
	if s.First {
		mode = read.Modes[0]
	}
	if s.Labels != nil && (!slices.Equal(mode.Labels, s.Labels) || orderOf(mode) != s.Order) {
		t.Errorf("the labels are %q, %s; want %q, %s", mode.Labels, orderOf(mode), s.Labels, s.Order)
	}
	for cell, want := range s.Values {
		if want == nil {
			want = new(math.NaN())
		}
		if got := read.Values[cell]; Number(got) != Number(*want) {
			t.Errorf("cell %s is %g, want %g", read.Locate(cell), got, *want)
		}
	}
}

func (s sample) name() string {
	if s.Table == nil {
		return s.File + " " + s.Variable
	}
	return s.File + " " + strings.Join(slices.Concat(s.Table.Modes, s.Table.Values), ",")
}

// testdata/write.py makes these files, and takes their right readings from the libraries that wrote them.
func TestFilesAsOtherProgramsWriteThem(t *testing.T) {
	document, err := os.ReadFile("testdata/written/expected.json")
	servertest.Must(t, err)
	var samples []sample
	servertest.Must(t, json.Unmarshal(document, &samples))
	if len(samples) < 100 {
		t.Fatalf("there are %d samples, want 100 or more", len(samples))
	}
	for _, s := range samples {
		t.Run(s.name(), func(t *testing.T) { s.check(t, "written") })
	}
}

func columns(modes, values string, changes ...func(*table.Options)) *table.Options {
	o := &table.Options{Modes: strings.Split(modes, ","), Values: strings.Split(values, ",")}
	if values == "" {
		o.Values = nil
		o.Across = "t"
	}
	for _, change := range changes {
		change(o)
	}
	return o
}

func cellsOf(values ...float64) (cells []*float64) {
	for _, v := range values {
		cells = append(cells, &v)
	}
	return cells
}

func TestFilesThatAreEasilyMisread(t *testing.T) {
	l, w, places := columns("site,t", "v"), columns("site", ""), columns("place,day", "v")
	dates := func(order string) func(*table.Options) { return func(o *table.Options) { o.Dates = order } }
	even := func(file string, o *table.Options, labels string, values ...float64) sample {
		return sample{
			File: file, Table: o, First: o == nil, Labels: strings.Split(labels, ","), Order: "even", Values: cellsOf(values...),
		}
	}
	const (
		easter    = "2024-03-29,2024-03-30,2024-03-31,2024-04-01"
		mayDays   = "2024-05-01,2024-05-02,2024-05-03"
		newYear   = "2000-01-01,2000-01-02,2000-01-03"
		twelveths = "2015-01-01,2015-02-01,2015-03-01,2015-04-01,2015-05-01,2015-06-01," +
			"2015-07-01,2015-08-01,2015-09-01,2015-10-01,2015-11-01,2015-12-01"
	)
	nan := math.NaN()
	for _, s := range []sample{
		{File: "ymd.csv", Table: places, Refusal: "24 January 2015 or 15 January 2024"},
		{File: "ymd.csv", Table: columns("place,day", "v", dates("ymd")), Order: "uneven", Warning: "skips a step",
			Labels: strings.Fields("2024-01-15 2024-01-16 2024-01-17 2024-02-01 2024-02-02")},
		{File: "mond2.csv", Table: l, Refusal: "(--dates) to md for days or my for years"},
		even("mond2.csv", columns("site,t", "v", dates("md")), "Mar-01,Mar-02,Mar-03"),
		even("mond2.csv", columns("site,t", "v", dates("my")), "2001-03-01,2002-03-01,2003-03-01"),
		even("q1.csv", l, "Q3 2023,Q4 2023,Q1 2024,Q2 2024", 1, 2, 3, 4),
		even("tsib.csv", l, "2023-12-01,2024-01-01,2024-02-01", 1, 2, 3),
		even("periodW.csv", l,
			"2024-01-01/2024-01-07,2024-01-08/2024-01-14,2024-01-15/2024-01-21,2024-01-22/2024-01-28"),
		{File: "pl.csv", Table: places, Warning: "Windows-1252 was assumed"},
		{File: "pl.csv", Table: columns("place,day", "v", func(o *table.Options) { o.Encoding = "windows-1250" }),
			First: true, Labels: []string{"Gdańsk", "Łódź"}, Order: "none"},
		even("sp3.txt", w, "2020,2021,2022", 1, 2, 3, nan, 5, 6),
		{File: "r6.csv", Table: w, Values: cellsOf(1, 2, 3, 4), Warning: `row numbers were left out: "Unnamed: 0"`},
		{File: "r4.csv", Table: w, Values: cellsOf(10, 20, 40, 50), Warning: `row numbers were left out: "X"`},
		{File: "r1.csv", Table: l, Warning: `has the label "NA"`},
		{File: "r2.txt", Table: l, Values: cellsOf(1, nan, 3, 4), Warning: "taken as a row name"},
		even("wnoname.csv", columns("column1", ""), easter, 1.5, 3, 4.5, 6, 7.5),
		{File: "mh.csv", Table: w, Refusal: "its header has several rows"},
		{File: "eem/s*.csv", FileMode: "sample", Table: columns("column1", ""), Shape: []int{3, 10, 5},
			First: true, Labels: []string{"s0", "s1", "s2"}, Order: "none", Values: cellsOf(0.637, 0.27)},
		{File: "non-detects.csv", Table: columns("well,month", "ugl"), Refusal: "--substitute"},
		{File: "non-detects.csv", Values: cellsOf(1.4, 0.25, 1.9),
			Table: columns("well,month", "ugl",
				func(o *table.Options) { o.Substitute = map[string]float64{"<0.5": 0.25} })},
		{File: "xform.xlsx", Table: l, Refusal: `row 4, column "v": it is a formula`},
		even("xd0.xlsx", l, "2022-05-01,2023-05-01,2024-05-01"),
		even("xd3.xlsx", l, mayDays),
		even("xd5.xlsx", l, mayDays),
		even("de.xlsx", columns("a,k", "v"), "2024-01-01,2024-02-01,2024-03-01,2024-04-01,2024-05-01"),
		{File: "zip.xlsx", Table: columns("a,k", "v"),
			Labels: strings.Fields("00000-1001 00000-1002 00000-1003"), Order: "none"},
		even("xdur2.xlsx", l, "24:00:00,48:00:00,72:00:00"),
		even("xunit.xlsx", l, "10,20,30"),
		even("xvfrac.xlsx", l, "1,2,3", 1.5, 2.5, 3.5),
		even("merged.xlsx", l, easter, 1.5, 3, 4.5, 6, 7.5, 9),
		even("tztokyo.csv", l, easter),
		even("tztokyo.parquet", l, easter),
		even("periodM.parquet", l, "2024-01-01,2024-02-01,2024-03-01,2024-04-01"),
		even("time.parquet", l, "00:00:00,06:00:00,12:00:00,18:00:00"),
		even("ordcat.parquet", l, "low,mid,high", 1.5, 3, 4.5),
		{File: "dec.parquet", Table: columns("id,day", "v", func(o *table.Options) { o.Aggregate = "sum" }),
			Shape: []int{4, 3}},
		even("f16.parquet", l, easter, 1.5, 3, 4.5),
		even("boolv.parquet", l, easter, 0, 0, 1),
		{File: "ri.parquet", Table: columns("year", "x,y"),
			First: true, Labels: strings.Fields("2020 2021 2022"), Order: "even"},
		even("part/*/*", l, easter, 1.5, 3, 4.5, 6, 7.5),
		{File: "sp.npz", Shape: []int{4, 3, 2}},
		even("u6.nc", nil, "2024-01-28,2024-01-29,2024-01-30,2024-01-31"),
		even("y01.nc", nil, newYear),
		even("ms.nc", nil, newYear),
		even("d.nc", nil, newYear),
		even("hr.nc", nil, newYear),
		even("stream.nc", nil, newYear),
		even("nnoleap.nc", nil, "2000-01-01,2000-02-01,2000-03-01,2000-04-01"),
		even("months-noleap.nc", nil, twelveths),
		even("months.nc", nil, twelveths),
		{File: "ndup.nc", Warning: `"2024-01-02" appears twice`},
	} {
		t.Run(s.name(), func(t *testing.T) { s.check(t, "cases") })
	}
}

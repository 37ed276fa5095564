package format

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
)

// reading is a table, and a piece of what must come of it.
type reading struct {
	text    string
	options table.Options
	want    string
}

func requireOutcomes(t *testing.T, readings []reading) {
	t.Helper()
	for _, c := range readings {
		if got := outcome(c.text, c.options, "") + "$"; !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestOtherColumnsDoNotSettleTheDecimalMark(t *testing.T) {
	const doubt = "or a thousands separator, and no other number shows which; set table.decimal"
	comma := long(func(t *table.Options) { t.Decimal = numbers.Comma })
	requireOutcomes(t, []reading{
		{"a;b;version;v\nx;1;2.1;1,234\nx;2;2.1;56\n", long(nil), doubt},
		{"a;b;codes;v\nx;1;2,1;1.234\nx;2;2,1;56\n", long(nil), doubt},
		{"a;b;v\nx;1.5;1,234\nx;2.5;56\n", long(nil), doubt},
		{"a;b;version;v\nx;1;2.1;1,234\nx;2;2.1;56\n", comma, "[1.234 56] []$"},
		{"a;b;version;v\nx;1,234;2.1;1\nx;2;2.1;5\n", long(nil), doubt},
		{"a;b;v\nx;1,234;1,5\nx;2;5\n", long(nil), "[1.234 2] true"},
	})
}

func TestCodesKeepTheirZeros(t *testing.T) {
	const padded, diagnoses = "a,b,v\nx,001,1\nx,01,2\nx,1,3\n", "a,b,v\nx,250.1,1\nx,250.10,2\nx,250.2,3\n"
	keep := func(value string) table.Options {
		return long(func(t *table.Options) { t.Keep = table.Filter{"b": {value}} })
	}
	requireOutcomes(t, []reading{
		{padded, keep("001"), "[1] []$"},
		{padded, keep("1"), "[3] []$"},
		{padded, long(func(t *table.Options) { t.Drop = table.Filter{"b": {"001"}} }), "[2 3] []$"},
		{diagnoses, keep("250.10"), "[2] []$"},
		{diagnoses, keep("250.1"), "[1] []$"},
		{diagnoses, keep("250.20"), `lists "250.20", which no row has`},
		{diagnoses, long(func(t *table.Options) { t.Aggregate = "sum" }),
			`[250.1 250.2 250.10] false []}] [1 3 2] [Mode b has both "250.1" and "250.10", so its labels are ` +
				`read as codes`},
		{"a,b,v\nx,250,1\ny,250.0,2\n", long(nil),
			`[1 2] [Mode b has both "250" and "250.0", which were taken as one slice`},
	})
}

func TestFilterValuesThatNoRowHasDrawAWarning(t *testing.T) {
	const text = "a,b,flag,v\nx,1,ok,1\nx,2,suppressed,0\ny,1,late,3\n"
	requireOutcomes(t, []reading{
		{text, long(func(t *table.Options) { t.MissingWhen = table.Filter{"flag": {"suppresed"}} }),
			`table.missing_when lists "suppresed", which no row has in the column flag; did you mean "suppressed"?`},
		{text, long(func(t *table.Options) { t.Drop = table.Filter{"a": {"p", "y", "q"}} }), "(nor has any row q)"},
		{text, long(func(t *table.Options) {
			t.Drop, t.MissingWhen = table.Filter{"a": {"y"}}, table.Filter{"flag": {"late"}}
		}), "[1 0] []$"},
	})
}

// labelled returns a table whose mode b has the given labels, and whose values count them.
func labelled(labels ...string) string {
	text := "a,b,v\n"
	for i, label := range labels {
		text += fmt.Sprintf("x,%q,%d\n", label, i+1)
	}
	return text
}

func TestMeasuresSortByWhatTheyMean(t *testing.T) {
	requireOutcomes(t, []reading{
		{labelled("March", "Jan", "april", "Feb."), long(nil), "[Jan Feb. March april] true []}] [2 4 1 3] []$"},
		{labelled("Sun", "Fri", "Saturday"), long(nil), "[Fri Saturday Sun] true []}] [2 3 1] []$"},
		{labelled("1:00 PM", "12:00 PM", "11 am", "14:00"), long(nil),
			"[11 am 12:00 PM 1:00 PM 14:00] true []}] [3 2 1 4] []$"},
		{labelled("1:00 AM", "12:00 AM"), long(nil), "[12:00 AM 1:00 AM] true"},
		{labelled("0.5 h", "0.25 h", "2 h"), long(nil), "[0.25 h 0.5 h 2 h] true [0.25 0.5 2]}] [2 1 3] []$"},
		{labelled("5°C", "-5°C", "-15°C"), long(nil), "[-15°C -5°C 5°C] true []}]"},
		{labelled("1 h", "30 min", "1.5 hours"), long(nil), "[30 min 1 h 1.5 hours] true []}] [2 1 3] []$"},
		{labelled("1 g", "500 mg"), long(nil),
			`false []}] [1 2] [Mode b is read as text, and has no order, because "1 g" and "500 mg" have ` +
				`different units`},
		{labelled("1,500 mg", "500 mg"), long(nil), "may be a decimal mark or a thousands separator"},
		{labelled("Jan", "Feb", "Mar", "Apr", "Total"), long(nil), `among its dates or numbers is "Total"`},
		{labelled("85+", "5-84", "<1", "1-4"), long(nil), "[<1 1-4 5-84 85+] false []}] [3 4 2 1] []$"},
		{labelled("12B", "3B"), long(nil), "[3B 12B] false []}] [2 1] []$"},
		{"a,year,month,day,v\nx,2024,Mar,1,1\nx,2024,Feb,29,2\n",
			long(func(t *table.Options) { t.Modes[1] = "year+month+day" }), "[2024-02-29 2024-03-01] true"},
	})
}

func TestNoColumnAcrossTheHeaderIsLostInSilence(t *testing.T) {
	across := table.Options{Modes: []string{"a"}, Across: "age"}
	requireOutcomes(t, []reading{
		{"a,name,<1,1,2,3-84,85+\nx,Ohio,10,11,12,13,14\n", across,
			"[<1 1 2 3-84 85+] false []}] [10 11 12 13 14] []$"},
		{"a,infant,1,2,Total\nx,1,2,3,6\n", across,
			`[2 3] [Columns of numbers were left out, since their headings are not dates or numbers like the ` +
				`others: "infant", "Total".`},
		{"a,2024-01-01*,2024-01-02,2024-01-03\nx,1,2,3\n", across, `like the others: "2024-01-01*".`},
		{"a,0-4,5+,unknown\nx,1,2,3\n", across, "[0-4 5+ unknown] false []}] [1 2 3] []$"},
	})
}

func TestCenturiesAndZones(t *testing.T) {
	requireOutcomes(t, []reading{
		{labelled("Jan-68", "Dec-67"), long(nil),
			"[1967-12-01 1968-01-01] true []}] [2 1] [Mode b has years of two digits, and is read as running " +
				"from 1967 to 1968."},
		{labelled("Jan-50", "Dec-49"), long(nil), "[1949-12-01 1950-01-01] true"},
		{labelled("Jan-00", "Dec-99"), long(nil), "[1999-12-01 2000-01-01] true []}] [2 1] []$"},
		{labelled("Jan-60", "Jan-20"), long(nil), "[1960-01-01 2020-01-01] true"},
		{labelled("Jan-40", "Jan-41"), long(nil), "is read as running from 2040 to 2041"},
		{labelled("2024-01-01T00:00-05:00", "2024-01-01T01:00-05:00"), long(nil),
			"[2024-01-01T00:00:00-05:00 2024-01-01T01:00:00-05:00] true []}] [1 2] []$"},
		{labelled("2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"), long(nil),
			"[2024-10-27T00:00:00Z 2024-10-27T01:00:00Z] true []}] [1 2] []$"},
		{labelled("2024-03-01T00:00+01:00", "2024-04-01T00:00+02:00"), long(nil),
			"[2024-03-01 2024-04-01] true []}] [1 2] []$"},
		{labelled("2024-01-01T02:00+01:00", "2024-01-01T00:00"), long(nil),
			"has times with a zone and times with none"},
		{labelled("2024-03-01T00:00+01:00", "2024-04-01T00:00+02:00"),
			long(func(t *table.Options) { t.Drop = table.Filter{"b": {"2024-03-01"}} }), "[2] []$"},
	})
}

package format

import (
	"strings"
	"testing"
)

// reading is a table, and a piece of what must come of it.
type reading struct {
	text  string
	table Table
	want  string
}

func requireOutcomes(t *testing.T, readings []reading) {
	t.Helper()
	for _, c := range readings {
		if got := outcome(c.text, c.table, "") + "$"; !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestOtherColumnsDoNotSettleTheDecimalMark(t *testing.T) {
	const doubt = "or a thousands separator, and no other number shows which; set table.decimal"
	comma := long(func(t *Table) { t.Decimal = DecimalComma })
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
	keep := func(value string) Table { return long(func(t *Table) { t.Keep = Filter{"b": {value}} }) }
	requireOutcomes(t, []reading{
		{padded, keep("001"), "[1] []$"},
		{padded, keep("1"), "[3] []$"},
		{padded, long(func(t *Table) { t.Drop = Filter{"b": {"001"}} }), "[2 3] []$"},
		{diagnoses, keep("250.10"), "[2] []$"},
		{diagnoses, keep("250.1"), "[1] []$"},
		{diagnoses, keep("250.20"), `lists "250.20", which no row has`},
		{diagnoses, long(func(t *Table) { t.Aggregate = "sum" }), `[250.1 250.2 250.10] false []}] [1 3 2] [Mode b has both "250.1" and "250.10", so its labels are read as codes`},
		{"a,b,v\nx,250,1\ny,250.0,2\n", long(nil), `[1 2] [Mode b has both "250" and "250.0", which were taken as one slice`},
	})
}

func TestFilterValuesThatNoRowHasDrawAWarning(t *testing.T) {
	const text = "a,b,flag,v\nx,1,ok,1\nx,2,suppressed,0\ny,1,late,3\n"
	requireOutcomes(t, []reading{
		{text, long(func(t *Table) { t.MissingWhen = Filter{"flag": {"suppresed"}} }), `table.missing_when lists "suppresed", which no row has in the column flag; did you mean "suppressed"?`},
		{text, long(func(t *Table) { t.Drop = Filter{"a": {"p", "y", "q"}} }), "(nor has any row q)"},
		{text, long(func(t *Table) { t.Drop, t.MissingWhen = Filter{"a": {"y"}}, Filter{"flag": {"late"}} }), "[1 0] []$"},
	})
}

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

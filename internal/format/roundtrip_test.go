package format

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
)

var roundTrips = flag.Int("round-trips", 400, "how many random tables to write and read")

// key is a label: as it must be read, as text spells it, and as a file with types stores it.
type key struct {
	label, text string
	typed       any
}

// randomMode is keys in their right order.
type randomMode struct {
	keys    []key
	ordered bool
	// dates is the answer, should the reader ask for their order.
	dates string
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// risingSteps returns 2 to 7 whole numbers from 0, evenly spaced or not.
func risingSteps(random *rand.Rand) []int {
	steps := []int{0}
	stride, jitter := pick(random, 1, 1, 2, 7), pick(random, 1, 1, 3)
	for range 1 + random.IntN(6) {
		steps = append(steps, steps[len(steps)-1]+stride+random.IntN(jitter))
	}
	return steps
}

func textMode(random *rand.Rand) (m randomMode) {
	stem := pick(random, "site ", "Côte d’Or, ", `the "old" well `, "a;b|c ", "Größe_")
	for _, step := range risingSteps(random) {
		text := stem + strconv.Itoa(8+step)
		m.keys = append(m.keys, key{text, text, text})
	}
	return m
}

func numberMode(random *rand.Rand, decimal string) randomMode {
	m := randomMode{ordered: true}
	first, unit := pick(random, -3.0, 1, 250), pick(random, 1, 0.25)
	for _, step := range risingSteps(random) {
		v := first + unit*float64(step)
		m.keys = append(m.keys, key{Number(v), spellNumber(v, decimal, ""), v})
	}
	return m
}

func dateMode(random *rand.Rand) randomMode {
	type spelling struct{ layout, dates string }
	first := time.Date(1995+random.IntN(35), time.Month(1+random.IntN(12)), 1, 0, 0, 0, 0, time.UTC)
	at := func(step int) time.Time { return first.AddDate(0, step, 0) }
	label := time.DateOnly
	s := pick(random, spelling{"2006-01", ""}, spelling{"1/2006", ""}, spelling{"Jan 2006", ""}, spelling{"2006 Jan", ""},
		spelling{"Jan-06", "my"}, spelling{"02/01/2006", "dmy"})
	switch offset := random.IntN(28); random.IntN(3) {
	case 0:
		at = func(step int) time.Time { return first.AddDate(0, 0, offset+step) }
		s = pick(random, spelling{time.DateOnly, ""}, spelling{"20060102", ""}, spelling{"02Jan2006", ""},
			spelling{"January 2, 2006", ""}, spelling{"2 Jan 06", ""}, spelling{"02.01.2006", "dmy"},
			spelling{"2/1/2006", "dmy"}, spelling{"1/2/06", "mdy"}, spelling{"02/01/06", "dmy"},
			spelling{"06/01/02", "ymd"}, spelling{"06-01-02", "ymd"}, spelling{"06.01.02", "ymd"}, spelling{"02.01.06", "dmy"})
	case 1:
		at = func(step int) time.Time { return first.Add(time.Duration(24*offset+step)*time.Hour + 30*time.Minute) }
		label = "2006-01-02T15:04:05"
		s = pick(random, spelling{time.DateTime, ""}, spelling{time.RFC3339, ""}, spelling{"1/2/2006 3:04 PM", "mdy"},
			spelling{"02Jan2006:15:04:05", ""})
	}
	m := randomMode{ordered: true, dates: s.dates}
	for _, step := range risingSteps(random) {
		m.keys = append(m.keys, key{at(step).Format(label), at(step).Format(s.layout), at(step)})
	}
	return m
}

func periodMode(random *rand.Rand) randomMode {
	type spelling struct {
		layout  string
		perYear int
	}
	s := pick(random, spelling{"%dQ%d", 4}, spelling{"Q%[2]d %[1]d", 4}, spelling{"%d-W%02d", 52}, spelling{"%dW%02d", 52},
		spelling{"%dM%02d", 12}, spelling{"%dm%d", 12}, spelling{"%dH%d", 2})
	m := randomMode{ordered: true}
	first := 2005*s.perYear + random.IntN(10*s.perYear)
	for _, step := range risingSteps(random) {
		text := fmt.Sprintf(s.layout, (first+step)/s.perYear, (first+step)%s.perYear+1)
		m.keys = append(m.keys, key{text, text, text})
	}
	return m
}

func spellNumber(v float64, decimal, thousands string) string {
	whole, fraction, hasFraction := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
	for at := len(whole) - 3; at > strings.Count(whole, "-"); at -= 3 {
		whole = whole[:at] + thousands + whole[at:]
	}
	if hasFraction {
		return whole + decimal + fraction
	}
	return whole
}

// writtenFile is a table before it has a format. Its first row is the header.
type writtenFile struct {
	name string
	rows [][]key
}

func word(text string) key { return key{text, text, text} }

// randomTable is a tensor of three modes, laid out in files.
type randomTable struct {
	modes              [3]randomMode
	values             []float64
	decimal, thousands string
	gap                string
	files              []writtenFile
	source             Source
}

func newRandomTable(random *rand.Rand) *randomTable {
	r := &randomTable{decimal: pick(random, ".", ".", ","), gap: pick(random, "", "NA", "NaN", "-")}
	r.thousands = pick(random, "", "", "\u00a0", "'", map[string]string{".": ",", ",": "."}[r.decimal])
	r.modes[0] = textMode(random)
	r.modes[1] = pick(random, textMode(random), numberMode(random, r.decimal), dateMode(random), dateMode(random))
	r.modes[2] = pick(random, numberMode(random, r.decimal), periodMode(random))
	if r.modes[1].dates == "" && random.IntN(2) == 0 { // one option cannot answer for two modes
		r.modes[2] = dateMode(random)
	}
	unit := pick(random, 1.0, 8, 1000)
	for cell := range len(r.modes[0].keys) * len(r.modes[1].keys) * len(r.modes[2].keys) {
		r.values = append(r.values, float64(random.IntN(40000)-5000)/unit)
		if cell > 0 && random.IntN(8) == 0 {
			r.values[cell] = math.NaN()
		}
	}
	return r
}

func (r *randomTable) value(i, j, k int) key {
	v := r.values[(i*len(r.modes[1].keys)+j)*len(r.modes[2].keys)+k]
	if math.IsNaN(v) {
		return key{text: r.gap}
	}
	return key{text: spellNumber(v, r.decimal, r.thousands), typed: v}
}

// layOut puts the last mode down the rows or across the header, and the first in a column or in the files' locations.
func (r *randomTable) layOut(random *rand.Rand, across bool, location string) {
	r.source.Table = &table.Options{Modes: []string{"a", "b", "c"}, Values: []string{"v"}}
	header := []key{word("a"), word("b"), word("c"), word("v")}
	order := random.Perm(len(r.modes[2].keys))
	if across {
		r.source.Table = &table.Options{Modes: []string{"a", "b"}, Across: "c"}
		header = header[:2]
		for _, k := range order {
			header = append(header, r.modes[2].keys[k])
		}
	}
	skipped := 0
	if location != "" {
		skipped = 1
	}
	if location == "name" {
		r.source.FileMode = "a"
		r.source.Table.Modes = r.source.Table.Modes[1:]
		if across && random.IntN(2) == 0 {
			header[1] = word("")
			r.source.Table.Modes[0] = "column1"
		}
	}
	for _, i := range random.Perm(len(r.modes[0].keys)) {
		a := r.modes[0].keys[i]
		if location != "" || r.files == nil {
			names := map[string]string{"name": "in/" + a.text + ".dat", "folder": "in/a=" + url.PathEscape(a.text) + "/0"}
			r.files = append(r.files, writtenFile{names[location], [][]key{header[skipped:]}})
		}
		file := &r.files[len(r.files)-1]
		for _, j := range random.Perm(len(r.modes[1].keys)) {
			wide := []key{a, r.modes[1].keys[j]}
			for _, k := range order {
				wide = append(wide, r.value(i, j, k))
				if !across {
					file.rows = append(file.rows, []key{a, wide[1], r.modes[2].keys[k], r.value(i, j, k)}[skipped:])
				}
			}
			if across {
				file.rows = append(file.rows, wide[skipped:])
			}
		}
	}
}

func (r *randomTable) textWriter(t *testing.T, random *rand.Rand) func([][]key) []byte {
	separator, crlf, zipped := pick(random, ',', ';', '\t', '|'), random.IntN(2) == 0, random.IntN(5) == 0
	if separator == ',' && r.thousands == "." { // no country's programs write both
		separator = ';'
	}
	title := pick(random, "", "", "Simulated readings\n\n", "# made by a test\n")
	encoder := pick(random, encoding.Nop, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		encoding.Encoding(charmap.Windows1252), encoding.Encoding(charmap.Macintosh))
	if encoder == charmap.Macintosh {
		r.source.Table.Encoding = "macintosh"
	}
	return func(rows [][]key) []byte {
		text := bytes.NewBufferString(title)
		w := csv.NewWriter(text)
		w.Comma, w.UseCRLF = separator, crlf
		for _, row := range rows {
			var fields []string
			for _, cell := range row {
				fields = append(fields, cell.text)
			}
			servertest.Must(t, w.Write(fields))
		}
		w.Flush()
		contents, err := encoder.NewEncoder().Bytes(text.Bytes())
		servertest.Must(t, err)
		if !zipped {
			return contents
		}
		var packed bytes.Buffer
		zipper := gzip.NewWriter(&packed)
		_, err = zipper.Write(contents)
		servertest.Must(t, err)
		servertest.Must(t, zipper.Close())
		return packed.Bytes()
	}
}

func workbookWriter(t *testing.T, random *rand.Rand) func([][]key) []byte {
	dateFormat := pick(random, "yyyy", "[$-407]d. mmmm yyyy", "dd/mm/yy hh:mm", "yyyymmdd")
	numberFormat := pick(random, "#,##0.0", "0%", "# ?/?", `0 "days"`)
	return func(rows [][]key) []byte {
		book := excelize.NewFile()
		for i, row := range rows {
			for j, cell := range row {
				name, err := excelize.CoordinatesToCellName(j+1, i+1)
				servertest.Must(t, err)
				shown := &numberFormat
				if _, isDate := cell.typed.(time.Time); isDate {
					shown = &dateFormat
				}
				style, err := book.NewStyle(&excelize.Style{CustomNumFmt: shown})
				servertest.Must(t, err)
				servertest.Must(t, book.SetCellValue("Sheet1", name, cell.typed))
				servertest.Must(t, book.SetCellStyle("Sheet1", name, name, style))
			}
		}
		contents, err := book.WriteToBuffer()
		servertest.Must(t, err)
		return contents.Bytes()
	}
}

// writeParquet takes a long table.
func writeParquet(t testing.TB, rows [][]key) []byte {
	group := parquet.Group{}
	for j, heading := range rows[0] {
		switch rows[1][j].typed.(type) {
		case string:
			group[heading.text] = parquet.String()
		case time.Time:
			group[heading.text] = parquet.Timestamp(parquet.Microsecond)
		default:
			group[heading.text] = parquet.Optional(parquet.Leaf(parquet.DoubleType))
		}
	}
	var contents bytes.Buffer
	w := parquet.NewWriter(&contents, parquet.NewSchema("table", group))
	for _, row := range rows[1:] {
		var values parquet.Row // the columns are in the order of their names, as a group's are
		for j, cell := range row {
			value := parquet.NullValue().Level(0, 0, j)
			switch typed := cell.typed.(type) {
			case string:
				value = parquet.ValueOf(typed).Level(0, 0, j)
			case time.Time:
				value = parquet.Int64Value(typed.UnixMicro()).Level(0, 0, j)
			case float64:
				value = parquet.DoubleValue(typed).Level(0, 1, j)
			}
			values = append(values, value)
		}
		_, err := w.WriteRows([]parquet.Row{values})
		servertest.Must(t, err)
	}
	servertest.Must(t, w.Close())
	return contents.Bytes()
}

func (r *randomTable) write(t *testing.T, random *rand.Rand) {
	var write func([][]key) []byte
	switch random.IntN(8) {
	case 0:
		r.layOut(random, random.IntN(2) == 0, pick(random, "", "", "name"))
		write = workbookWriter(t, random)
	case 1:
		r.layOut(random, false, pick(random, "", "name", "folder"))
		write = func(rows [][]key) []byte { return writeParquet(t, rows) }
	default:
		r.layOut(random, random.IntN(2) == 0, pick(random, "", "name"))
		write = r.textWriter(t, random)
	}
	for _, file := range r.files {
		r.source.Files = append(r.source.Files, input.InMemory(file.name, write(file.rows)))
	}
}

// read answers the reader's questions and notices, each once.
func (r *randomTable) read() (_ *Data, asked bool, err error) {
	for options := r.source.Table; ; asked = true {
		read, err := r.source.Read()
		message := fmt.Sprint(err)
		if err == nil {
			message = strings.Join(read.Warnings, " ")
		}
		switch {
		case strings.Contains(message, "--dates") && options.Dates == "" && r.modes[1].dates+r.modes[2].dates != "":
			options.Dates = r.modes[1].dates + r.modes[2].dates
		case strings.Contains(message, "--decimal") && options.Decimal == "":
			options.Decimal = map[string]string{".": numbers.Point, ",": numbers.Comma}[r.decimal]
		default:
			return read, asked, err
		}
	}
}

func TestRandomTablesReadBackOrAsk(t *testing.T) {
	questions := 0
	for seed := range *roundTrips {
		random := rand.New(rand.NewPCG(uint64(seed), 14))
		r := newRandomTable(random)
		r.write(t, random)
		read, asked, err := r.read()
		if asked {
			questions++
		}
		if err != nil {
			t.Errorf("seed %d: got %v, want the table", seed, err)
			continue
		}
		for m, mode := range r.modes {
			var want, written []string
			for _, key := range mode.keys {
				want = append(want, key.label)
				written = append(written, key.text)
			}
			if got := read.Modes[m]; !slices.Equal(got.Labels, want) || got.Ordered != mode.ordered {
				t.Errorf("seed %d: %q is read as %v, want %q, ordered %t", seed, written, got, want, mode.ordered)
			}
		}
		if !slices.EqualFunc(read.Values, r.values, func(a, b float64) bool { return Number(a) == Number(b) }) {
			t.Errorf("seed %d: the values are %.60s, want %.60s", seed, fmt.Sprint(read.Values), fmt.Sprint(r.values))
		}
	}
	if questions > *roundTrips/3 {
		t.Errorf("%d of %d tables drew a question, want under a third", questions, *roundTrips)
	}
}

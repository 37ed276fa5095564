package rows

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a container may have no zones of its own
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
)

// ErrUnknownType is the fault of every cell of a column.
var ErrUnknownType = errors.New("which cannot be read")

// speller writes a value that is not null as a text file would have it.
type speller func(parquet.Value) string

type parquetColumn struct {
	spell speller
	// fault refuses a type that is not understood, should the column be used.
	fault error
	// ordered says that the column is a category whose labels have an order.
	ordered bool
}

func newParquetColumn(leaf parquet.LeafColumn, element format.SchemaElement, notes columnNotes) parquetColumn {
	spell, unknown := spellerOf(leaf, element, notes)
	if spell != nil {
		isText := leaf.Node.Type().Kind() == parquet.ByteArray // Arrow keeps the order of no other dictionary
		return parquetColumn{spell: spell, ordered: notes.ordered && isText}
	}
	return parquetColumn{
		spell: func(parquet.Value) string { return "(" + unknown + ")" },
		fault: fmt.Errorf("its type is %s, %w; save the column as text, dates or numbers", unknown, ErrUnknownType),
	}
}

// spellerOf returns nil, and the name of the type, for one that it does not understand.
func spellerOf(leaf parquet.LeafColumn, element format.SchemaElement, notes columnNotes) (speller, string) {
	stored := leaf.Node.Type()
	var logical format.LogicalTypeValue
	if annotation := stored.LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	if logical == nil { // the library drops one that it does not know
		logical = element.LogicalType.Value
	}
	_, hasOwnUnit := logical.(*format.TimeType) // as which fastparquet stores a duration
	switch {
	case leaf.MaxRepetitionLevel > 0:
		return nil, "a list"
	case notes.unknown != "":
		return nil, notes.unknown
	case notes.period != "":
		return periodSpeller(notes.period), "period[" + notes.period + "]"
	case notes.duration > 0 && stored.Kind() == parquet.Int64 && !hasOwnUnit:
		return clockSpeller(notes.duration), ""
	case stored.Kind() == parquet.Int96:
		return timeSpeller(notes.zone, sparkTime)
	case logical != nil:
		return logicalSpeller(logical, notes)
	case element.ConvertedType.Valid && element.ConvertedType.V == deprecated.Interval:
		return nil, "INTERVAL"
	}
	return spellPlain, ""
}

// logicalSpeller follows LogicalTypes.md of the format's specification.
func logicalSpeller(logical format.LogicalTypeValue, notes columnNotes) (speller, string) {
	switch logical := logical.(type) {
	case *format.StringType, *format.EnumType, *format.JsonType, *format.NullType:
		return spellText, ""
	case *format.IntType:
		if logical.IsSigned {
			return spellPlain, ""
		}
		mask := uint64(1)<<uint8(logical.BitWidth) - 1
		return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64()&mask, 10) }, ""
	case *format.Float16Type:
		return spellHalfFloat, ""
	case *format.DecimalType:
		return func(v parquet.Value) string { return spellDecimal(unscaled(v), int(logical.Scale)) }, ""
	case *format.UUIDType:
		return spellUUID, ""
	case *format.DateType:
		return timeSpeller("", func(v parquet.Value) time.Time { return labels.SinceEpoch(integer(v), labels.Units["D"]) })
	case *format.TimeType:
		return clockSpeller(logical.Unit.Value.Duration()), ""
	case *format.TimestampType:
		unit := logical.Unit.Value.Duration()
		return timeSpeller(notes.zone, func(v parquet.Value) time.Time { return labels.SinceEpoch(v.Int64(), unit) })
	}
	return nil, fmt.Sprint(logical)
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellPlain(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.FormatBool(v.Boolean())
	case parquet.Int32, parquet.Int64:
		return strconv.FormatInt(integer(v), 10)
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32)
	case parquet.Double:
		return numbers.Format(v.Double())
	}
	// Some writers do not say that their bytes are text.
	if text := string(v.ByteArray()); utf8.ValidString(text) && !strings.ContainsRune(text, 0) {
		return text
	}
	return "0x" + hex.EncodeToString(v.ByteArray())
}

func spellText(v parquet.Value) string {
	if utf8.Valid(v.ByteArray()) {
		return string(v.ByteArray())
	}
	return input.String(v.ByteArray())
}

func spellHalfFloat(v parquet.Value) string {
	return numbers.Format(array.HalfFloat(binary.LittleEndian.Uint16(v.ByteArray())))
}

func spellUUID(v parquet.Value) string {
	b := v.ByteArray()
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

func unscaled(v parquet.Value) *big.Int {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return big.NewInt(integer(v))
	}
	digits := v.ByteArray() // two's complement
	number := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 128 {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(digits))))
	}
	return number
}

// spellDecimal keeps every digit of a whole number, which may be a key.
func spellDecimal(unscaled *big.Int, scale int) string {
	digits := unscaled.String()
	zeros := len(digits) - len(strings.TrimRight(digits, "0"))
	if scale >= 0 && scale <= zeros && unscaled.Sign() != 0 {
		return digits[:len(digits)-scale]
	}
	number, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", digits, -scale), 64) // too large a one is infinite
	return numbers.Format(number)
}

// sparkTime reads nanoseconds, and then a Julian day.
func sparkTime(v parquet.Value) time.Time {
	const epochDay = 2440588
	words := v.Int96()
	return time.Unix((int64(words[2])-epochDay)*86400, int64(words[1])<<32|int64(words[0]))
}

// timeSpeller writes instants as the clocks of a zone show them: a name such as Asia/Tokyo, an offset, or nothing.
func timeSpeller(zone string, instant func(parquet.Value) time.Time) (speller, string) {
	if zone == "" || strings.EqualFold(zone, "UTC") {
		return func(v parquet.Value) string { return labels.OfTime(instant(v)) }, ""
	}
	location, err := time.LoadLocation(strings.TrimPrefix(zone, "dateutil/"))
	if fixed, fixedErr := time.Parse("-07:00", strings.TrimPrefix(zone, "UTC")); fixedErr == nil {
		_, offset := fixed.Zone()
		location, err = time.FixedZone("", offset), nil
	}
	if err != nil || location == time.Local {
		return nil, fmt.Sprintf("a time in the unknown zone %q", zone)
	}
	return func(v parquet.Value) string { return labels.OfZonedTime(instant(v).In(location)) }, ""
}

func clockSpeller(unit time.Duration) speller {
	return func(v parquet.Value) string { return labels.OfSeconds(float64(integer(v)) * unit.Seconds()) }
}

// periodSpeller writes pandas' periods as pandas does. Each is stored as its number since 1970 began.
// It returns nil for a frequency that it does not know.
func periodSpeller(frequency string) speller {
	base, anchor, _ := strings.Cut(strings.TrimLeft(frequency, "0123456789"), "-")
	month := func(count int64) time.Time { return time.Date(1970, time.Month(1+count), 1, 0, 0, 0, 0, time.UTC) }
	switch base {
	case "Y", "A":
		return func(v parquet.Value) string { return strconv.FormatInt(1970+v.Int64(), 10) }
	case "Q":
		return func(v parquet.Value) string {
			first := month(3 * v.Int64())
			return fmt.Sprintf("%dQ%d", first.Year(), (first.Month()+2)/3)
		}
	case "M":
		return func(v parquet.Value) string { return month(v.Int64()).Format("2006-01") }
	case "W":
		return weekSpeller(anchor)
	}
	olderNames := map[string]string{"H": "h", "T": "m", "min": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}
	unit := labels.Units[cmp.Or(olderNames[base], base)]
	if unit == 0 {
		return nil
	}
	return func(v parquet.Value) string { return labels.OfTime(labels.SinceEpoch(v.Int64(), unit)) }
}

// weekSpeller takes the day on which weeks end. Week 1 is the one that ends in the seven days from Sunday 4 January.
func weekSpeller(lastDay string) speller {
	afterSunday := slices.Index([]string{"SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"}, cmp.Or(lastDay, "SUN"))
	if afterSunday < 0 {
		return nil
	}
	return func(v parquet.Value) string {
		last := labels.SinceEpoch(7*(v.Int64()-1)+3+int64(afterSunday), labels.Units["D"])
		return last.AddDate(0, 0, -6).Format(time.DateOnly) + "/" + last.Format(time.DateOnly)
	}
}

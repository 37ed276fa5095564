package format

import (
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	parquetformat "github.com/parquet-go/parquet-go/format"

	"github.com/ptd/ptd/internal/array"
)

// openParquet gives the columns' names as a first row, and then each value as text.
func openParquet(file File) (_ *rows, err error) {
	defer contain(file.Name, &err)
	opened, err := checkedParquet(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	var header []string
	var spellers []func(parquet.Value) string
	for _, path := range opened.Schema().Columns() {
		leaf, _ := opened.Schema().Lookup(path...)
		name, speller := path[0], parquetSpeller(leaf.Node.Type())
		for _, field := range path[1:] {
			name += "." + field
		}
		if leaf.MaxRepetitionLevel > 0 {
			speller = func(parquet.Value) string { return "(a list)" }
		}
		header, spellers = append(header, name), append(spellers, speller)
	}
	reader, batch := parquet.NewReader(opened), make([]parquet.Row, 256)
	var pending []parquet.Row
	row := record{fields: header, labels: header, line: -1}
	r := &rows{name: file.Name, unit: "row", begin: func() {}, close: func() { _ = reader.Close() }}
	r.read = func() (_ record, err error) {
		defer contain(file.Name, &err)
		if row.line++; row.line == 0 {
			return row, nil
		}
		if len(pending) == 0 {
			count, err := reader.ReadRows(batch)
			if err != nil && !errors.Is(err, io.EOF) || count == 0 && int64(row.line) <= opened.NumRows() {
				return row, fmt.Errorf("%s: %w", file.Name, errors.Join(array.ErrCutShort, nonEOF(err)))
			} else if pending = batch[:count]; count == 0 {
				return row, io.EOF
			}
		}
		clear(row.fields)
		for _, v := range pending[0] {
			if !v.IsNull() {
				row.fields[v.Column()] = spellers[v.Column()](v)
			}
		}
		pending = pending[1:]
		return row, nil
	}
	return r, nil
}

func nonEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// checkedParquet refuses sizes that the library would allocate before it found them false.
func checkedParquet(file File) (*parquet.File, error) {
	var length [4]byte
	_, err := file.ReadAt(length[:], max(0, file.Size()-8))
	if footer := int64(length[0]) | int64(length[1])<<8 | int64(length[2])<<16 | int64(length[3])<<24; err != nil || footer > file.Size() || !file.has(file.Size()-4, parquetMagic) {
		return nil, array.ErrCutShort
	}
	opened, err := parquet.OpenFile(file, file.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", array.ErrCutShort, err)
	}
	if opened.NumRows() > array.MemoryLimit()/bytesPerRow {
		return nil, fmt.Errorf("it has %d rows, more than the memory here can hold", opened.NumRows())
	}
	for _, group := range opened.Metadata().RowGroups {
		for _, column := range group.Columns {
			if column.MetaData.TotalCompressedSize > file.Size() || column.MetaData.TotalUncompressedSize > array.MemoryLimit() {
				return nil, fmt.Errorf("a column claims more than the file or the memory here can hold: %w", array.ErrCutShort)
			}
		}
	}
	return opened, nil
}

func parquetSpeller(t parquet.Type) func(parquet.Value) string {
	var logical any
	if annotation := t.LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case *parquetformat.DateType:
		return func(v parquet.Value) string { return numpyDate("D", int64(v.Int32())) }
	case *parquetformat.TimestampType:
		unit := map[time.Duration]string{time.Millisecond: "ms", time.Microsecond: "us", time.Nanosecond: "ns"}[logical.Unit.Value.Duration()]
		return func(v parquet.Value) string { return numpyDate(unit, v.Int64()) }
	case *parquetformat.DecimalType:
		return func(v parquet.Value) string {
			number, _ := strconv.ParseFloat(fmt.Sprintf("%se%d", unscaledDecimal(v), -logical.Scale), 64) // too large a one is infinite
			return Number(number)
		}
	case *parquetformat.IntType:
		if !logical.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64()&(1<<uint8(logical.BitWidth)-1), 10) }
		}
	}
	return spellPlain
}

func unscaledDecimal(v parquet.Value) string {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return spellPlain(v)
	}
	digits := v.ByteArray() // two's complement
	number := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 128 {
		number.Sub(number, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(digits))))
	}
	return number.String()
}

func spellPlain(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.FormatBool(v.Boolean())
	case parquet.Int32:
		return strconv.Itoa(int(v.Int32()))
	case parquet.Int64:
		return strconv.FormatInt(v.Int64(), 10)
	case parquet.Int96: // Spark's timestamps: nanoseconds, and a Julian day
		const epochDay = 2440588
		words := v.Int96()
		return isoDate(time.Unix((int64(words[2])-epochDay)*86400, int64(words[1])<<32|int64(words[0])))
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32)
	case parquet.Double:
		return Number(v.Double())
	}
	return string(v.ByteArray())
}

package rows

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
)

// parquetTable is a file, and how to spell its columns.
type parquetTable struct {
	*parquet.File
	name    string
	header  []string
	columns []parquetColumn
	// counters are the last columns, which pandas did not store since they only count.
	counters []rangeIndex
}

func parquetReadings(file input.File) ([]*reading, error) {
	table, err := openParquet(file)
	if err != nil {
		return nil, err
	}
	r := &reading{Origin: Origin{Name: file.Name}, open: table.open, headerFirst: true}
	for _, partition := range table.partitions() {
		r.constants = append(r.constants, Constant{partition.Column, partition.Value})
	}
	return []*reading{r}, nil
}

// Partitions returns those of a Parquet file's folders that give it a column. Any other file has none.
func Partitions(file input.File) []input.Partition {
	if input.Partitions(file.Name) == nil || !file.Has(0, input.ParquetMagic) {
		return nil
	}
	table, err := openParquet(file)
	if err != nil { // reading the file reports it
		return nil
	}
	return table.partitions()
}

// partitions leaves out a folder whose column the file, or a folder within, has too.
func (t *parquetTable) partitions() (partitions []input.Partition) {
	names := slices.Clone(t.header)
	for _, partition := range input.Partitions(t.name) {
		if !slices.ContainsFunc(names, func(name string) bool { return labels.SameName(name, partition.Column) }) {
			names = append(names, partition.Column)
			partitions = append(partitions, partition)
		}
	}
	slices.Reverse(partitions)
	return partitions
}

func openParquet(file input.File) (_ *parquetTable, err error) {
	defer input.CatchPanic(file.Name, &err)
	opened, err := checkedParquet(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	notes, counters, err := writersNotes(opened)
	if err != nil {
		return nil, fmt.Errorf("%s: its metadata cannot be read: %w (%w)", file.Name, array.ErrCutShort, err)
	}
	t := &parquetTable{File: opened, name: file.Name}
	paths := opened.Schema().Columns()
	for _, element := range opened.Metadata().Schema[1:] { // the first is the root
		if !element.Type.Valid || len(t.columns) == len(paths) {
			continue
		}
		path := paths[len(t.columns)]
		leaf, _ := opened.Schema().Lookup(path...)
		t.header = append(t.header, strings.Join(path, "."))
		t.columns = append(t.columns, newParquetColumn(leaf, element, notes[strings.Join(path, ".")]))
	}
	for _, counter := range counters {
		if !slices.Contains(t.header, counter.Name) {
			t.header = append(t.header, counter.Name)
			t.counters = append(t.counters, counter)
		}
	}
	return t, nil
}

// checkedParquet refuses sizes that the library would allocate before it found them false.
func checkedParquet(file input.File) (*parquet.File, error) {
	var footerLength [4]byte
	_, err := file.ReadAt(footerLength[:], max(0, file.Size()-8))
	footerFits := int64(binary.LittleEndian.Uint32(footerLength[:])) <= file.Size()
	if err != nil || !footerFits || !file.Has(file.Size()-4, input.ParquetMagic) {
		return nil, array.ErrCutShort
	}
	opened, err := parquet.OpenFile(file, file.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", array.ErrCutShort, err)
	}
	const bytesPerRow = 48 // about the least that one takes while a table is read
	if opened.NumRows() > array.MemoryLimit()/bytesPerRow {
		return nil, array.TooLargef("it has %d rows, more than the memory here can hold", opened.NumRows())
	}
	for _, group := range opened.Metadata().RowGroups {
		for _, column := range group.Columns {
			sizes := column.MetaData
			if sizes.TotalCompressedSize > file.Size() || sizes.TotalUncompressedSize > array.MemoryLimit() {
				return nil, fmt.Errorf("a column claims more than the file or the memory here can hold: %w",
					array.ErrCutShort)
			}
		}
	}
	return opened, nil
}

// parquetReader gives the columns' names as row 0, and then each value as text.
type parquetReader struct {
	*parquetTable
	rows           parquet.Rows
	batch, pending []parquet.Row
	row            Row
	categories     map[int][]string
}

func (t *parquetTable) open() (_ reader, err error) {
	defer input.CatchPanic(t.name, &err)
	const batchRows = 256
	r := &parquetReader{parquetTable: t, rows: parquet.NewReader(t.File), batch: make([]parquet.Row, batchRows)}
	r.row = Row{Fields: make([]string, len(t.header)), Labels: make([]string, len(t.header)), Line: -1}
	r.row.Faults = map[int]error{}
	r.categories = map[int][]string{}
	for at, column := range t.columns {
		if column.fault != nil {
			r.row.Faults[at] = column.fault
		} else if column.ordered {
			r.categories[at] = t.dictionary(at)
		}
	}
	return r, nil
}

// dictionary returns a column's longest. For an ordered category, Arrow stores its labels there in order.
func (t *parquetTable) dictionary(column int) (longest []string) {
	for _, group := range t.RowGroups() {
		pages := group.ColumnChunks()[column].Pages()
		page, err := pages.ReadPage()
		if err == nil && page.Dictionary() != nil && page.Dictionary().Len() > len(longest) {
			longest = nil
			for i := range page.Dictionary().Len() {
				longest = append(longest, t.columns[column].spell(page.Dictionary().Index(int32(i))))
			}
		}
		_ = pages.Close() // any error comes again when the rows are read
	}
	return longest
}

func (r *parquetReader) endHeader(rows *Rows) { rows.Categories = r.categories }

func (r *parquetReader) close() { _ = r.rows.Close() } // nothing was written

func (r *parquetReader) read() (_ Row, err error) {
	defer input.CatchPanic(r.name, &err)
	r.row.Line++
	if r.row.Line == 0 {
		return Row{Fields: slices.Clone(r.header), Labels: slices.Clone(r.header)}, nil
	}
	if len(r.pending) == 0 {
		if err := r.readBatch(); err != nil {
			return Row{}, err
		}
	}
	clear(r.row.Labels)
	for _, v := range r.pending[0] {
		if !v.IsNull() {
			r.row.Labels[v.Column()] = r.columns[v.Column()].spell(v)
		}
	}
	r.pending = r.pending[1:]
	for i, counter := range r.counters {
		r.row.Labels[len(r.columns)+i] = strconv.FormatInt(counter.Start+counter.Step*int64(r.row.Line-1), 10)
	}
	copy(r.row.Fields, r.row.Labels)
	return r.row, nil
}

func (r *parquetReader) readBatch() error {
	count, err := r.rows.ReadRows(r.batch)
	r.pending = r.batch[:count]
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return fmt.Errorf("%s: %w (%w)", r.name, array.ErrCutShort, err)
	case count > 0:
		return nil
	case int64(r.row.Line) <= r.NumRows():
		return fmt.Errorf("%s: %w", r.name, array.ErrCutShort)
	}
	return io.EOF
}

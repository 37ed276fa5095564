package rows

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"math"
	"strings"
	"time"

	flatbuffers "github.com/google/flatbuffers/go"
	"github.com/parquet-go/parquet-go"

	"github.com/ptd/ptd/internal/format/labels"
)

// Parquet has no type for a zone, a duration, a period or an ordered category. pandas notes them in JSON under one key
// of a file's metadata. Arrow, and so also R and Polars, note them in a schema under another.

// columnNotes is what a writer noted of a column.
type columnNotes struct {
	zone string
	// period is a frequency, as pandas names it.
	period string
	// duration is the unit of one.
	duration time.Duration
	ordered  bool
	// unknown names a type of the writer's own.
	unknown string
}

// rangeIndex is an index of pandas that counts the rows.
type rangeIndex struct {
	Name              string
	Start, Stop, Step int64
}

// writersNotes returns the notes by column, and the indexes that have a name but no column.
func writersNotes(file *parquet.File) (map[string]columnNotes, []rangeIndex, error) {
	notes := map[string]columnNotes{}
	var counters []rangeIndex
	if document, has := file.Lookup("pandas"); has {
		counters = readPandasNotes(document, file.NumRows(), notes)
	}
	if encoded, has := file.Lookup("ARROW:schema"); has {
		message, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil {
			return nil, nil, err
		}
		readArrowNotes(message, notes)
	}
	return notes, counters, nil
}

// readPandasNotes follows "Storing pandas DataFrame objects in Apache Parquet format", in pandas' guide for developers.
func readPandasNotes(document string, rows int64, notes map[string]columnNotes) (counters []rangeIndex) {
	var frame struct {
		Indexes []rangeIndex `json:"index_columns"`
		Columns []struct {
			Name      string `json:"field_name"`
			NumpyType string `json:"numpy_type"`
			Metadata  struct {
				Timezone string
				Ordered  bool
			}
		}
	}
	// An index that is a column is listed as a string. Unmarshal skips such an entry, and reads the rest.
	_ = json.Unmarshal([]byte(document), &frame)
	for _, column := range frame.Columns {
		note := columnNotes{zone: column.Metadata.Timezone, ordered: column.Metadata.Ordered}
		switch kind, unit, _ := strings.Cut(strings.TrimSuffix(column.NumpyType, "]"), "["); kind {
		case "period":
			note.period = unit
		case "timedelta64":
			note.duration = labels.Units[unit]
		}
		notes[column.Name] = note
	}
	for _, index := range frame.Indexes {
		// One file of a partitioned table carries the range of the whole, which says nothing of its own rows.
		length := math.Ceil(float64(index.Stop-index.Start) / float64(index.Step))
		if index.Name != "" && length == float64(rows) {
			counters = append(counters, index)
		}
	}
	return counters
}

// The places of the fields that are read, in the tables of Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader                                        = 2
	schemaFields                                         = 1
	fieldName, fieldTypeTag, fieldType                   = 0, 2, 3
	fieldDictionary, fieldMetadata                       = 4, 6
	timestampZone, durationUnit, dictionaryIsOrdered     = 1, 0, 2
	entryKey, entryValue                                 = 0, 1
	timestampTag, intervalTag, durationTag           int = 10, 11, 18
)

// readArrowNotes panics if the message is damaged.
func readArrowNotes(message []byte, notes map[string]columnNotes) {
	message = bytes.TrimPrefix(message, []byte("\xff\xff\xff\xff"))[4:] // a marker, and the length
	root := flatTable{flatbuffers.Table{Bytes: message, Pos: flatbuffers.GetUOffsetT(message)}}
	schema, _ := root.table(messageHeader)
	for _, field := range schema.tables(schemaFields) {
		name := field.text(fieldName)
		notes[name] = withArrowNotes(notes[name], field)
	}
}

func withArrowNotes(note columnNotes, field flatTable) columnNotes {
	details, _ := field.table(fieldType)
	switch int(field.GetUint8Slot(slot(fieldTypeTag), 0)) {
	case timestampTag:
		note.zone = details.text(timestampZone)
	case durationTag:
		const milliseconds = 1 // the default
		units := []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}
		note.duration = units[details.GetInt16Slot(slot(durationUnit), milliseconds)]
	case intervalTag:
		note.unknown = "an interval"
	}
	if dictionary, has := field.table(fieldDictionary); has {
		note.ordered = dictionary.GetBoolSlot(slot(dictionaryIsOrdered), false)
	}
	metadata := map[string]string{}
	for _, entry := range field.tables(fieldMetadata) {
		metadata[entry.text(entryKey)] = entry.text(entryValue)
	}
	switch extension := metadata["ARROW:extension:name"]; extension {
	case "", "arrow.uuid", "arrow.json", "arrow.bool8", "arrow.r.vctrs": // these mean what they store
	case "pandas.period":
		var period struct{ Freq string }
		_ = json.Unmarshal([]byte(metadata["ARROW:extension:metadata"]), &period)
		note.period = cmp.Or(period.Freq, "unknown")
	default:
		note.unknown = extension
	}
	return note
}

// flatTable reads a table of a FlatBuffer by the places of its fields.
type flatTable struct{ flatbuffers.Table }

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func (t flatTable) offset(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot(field)))
}

func (t flatTable) at(position flatbuffers.UOffsetT) flatTable {
	return flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(position)}}
}

func (t flatTable) table(field int) (flatTable, bool) {
	if t.offset(field) == 0 {
		return flatTable{}, false
	}
	return t.at(t.Pos + t.offset(field)), true
}

func (t flatTable) text(field int) string {
	if t.offset(field) == 0 {
		return ""
	}
	return t.String(t.Pos + t.offset(field))
}

func (t flatTable) tables(field int) (tables []flatTable) {
	offset := t.offset(field)
	for i := 0; offset != 0 && i < t.VectorLen(offset); i++ {
		tables = append(tables, t.at(t.Vector(offset)+flatbuffers.UOffsetT(4*i)))
	}
	return tables
}

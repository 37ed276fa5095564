package format

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// Runs keep files like these, in version 1 of the Python package's format, so they must stay readable as they are.
var (
	pythonArray = slices.Concat(
		[]byte("\x93PTD\n"+`{"version": 1, "modes": [{"name": "dose", "labels": ["low", "high"], "ordered": true}, `+
			`{"name": "time", "numbers": [0, 1], "units": "days since 2001-02-29", "calendar": "360_day"}]}`+"\n"),
		npy("{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2), }", []float32{1, 2, 3, 4}))
	pythonFrame = slices.Concat(
		[]byte("\x93PTD\n"+`{"version": 1, "columns": [{"name": "site", "labels": ["b", "a"]}, `+
			`{"name": "20"}, {"name": "10"}]}`+"\n"),
		npy("{'descr': '|i1', 'fortran_order': False, 'shape': (2,), }", []int8{0, 1}),
		npy("{'descr': '<f4', 'fortran_order': False, 'shape': (2,), }", []float32{0.1, 2}),
		npy("{'descr': '<f8', 'fortran_order': False, 'shape': (2,), }", []float64{3, 4}))
	bySite = &table.Options{Modes: []string{"site"}}
)

func readPython(contents []byte, options *table.Options) (*Data, error) {
	return Source{Files: []input.File{input.InMemory("data.ptd", contents)}, Table: options}.Read()
}

func TestAnArrayFromPythonHasItsLabels(t *testing.T) {
	read, err := readPython(pythonArray, nil)
	want := &tensor.Dense{Values: []float64{1, 2, 3, 4}, Modes: []tensor.Mode{
		{Name: "dose", Size: 2, Labels: []string{"low", "high"}, Ordered: true},
		{Name: "time", Size: 2, Labels: []string{"2001-02-29", "2001-02-30"}, Ordered: true},
	}}
	if err != nil || !reflect.DeepEqual(read.Dense, want) {
		t.Errorf("got %+v (%v), want %+v", read, err, want)
	}
}

func TestAFrameFromPythonSaysWhereItsCellsWent(t *testing.T) {
	read, err := readPython(pythonFrame, bySite)
	if want := []float64{4, 2, 3, 0.1}; err != nil || !slices.Equal(read.Values, want) {
		t.Fatalf("got %+v (%v), want the values %v", read, err, want)
	}
	want := &table.Placing{Keys: [][]int{{0}}, Values: []int{1, 2}, ValueSlices: []int{1, 0}, Rows: []int32{0, 1, 1, 0}}
	if got := read.Layout().Table; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAFileFromPythonThatIsCutOrNewerIsRefused(t *testing.T) {
	for length := len("\x93PTD\n"); length < len(pythonFrame); length++ {
		_, err := readPython(pythonFrame[:length], bySite)
		requireError(t, err, "cut short")
	}
	_, err := readPython([]byte(strings.Replace(string(pythonArray), `"version": 1`, `"version": 2`, 1)), nil)
	requireError(t, err, "upgrade ptd")
}

func FuzzPython(f *testing.F) {
	fuzzReading(f, "data.ptd", []*table.Options{bySite}, pythonArray, pythonFrame)
}

package format

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func npy(header string, values any) []byte {
	file := append(binary.LittleEndian.AppendUint16([]byte(array.NPYMagic+"\x01\x00"), uint16(len(header))), header...)
	file, _ = binary.Append(file, binary.LittleEndian, values)
	return file
}

func requireError(t *testing.T, err error, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

var badArrays = map[string][]byte{
	"cut short": npy("{'descr': '<f8', 'fortran_order': False, 'shape': (100000, 100000), }", []float64{1}),
	"the header promises": npy("{'descr': '<f8', 'fortran_order': False, 'shape': (4294967296, 4294967296), }",
		[]float64{}),
	"header is damaged":   npy("{'descr': '<f8', 'fortran_order': False, 'shape': (-1, -1), }", []float64{1}),
	"complex":             npy("{'descr': '<c16', 'fortran_order': False, 'shape': (1, 1), }", []float64{1, 2}),
	"astype":              npy("{'descr': '|O', 'fortran_order': False, 'shape': (1, 1), }", []float64{1}),
	"records":             npy("{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (1, 1), }", []float64{1}),
	"too few modes":       npy("{'descr': '<f8', 'fortran_order': False, 'shape': (1,), }", []float64{1}),
	"size 0":              npy("{'descr': '<f8', 'fortran_order': False, 'shape': (3, 0), }", []float64{}),
	"is empty":            {},
	"HDF5":                []byte("\x89HDF\r\n\x1a\n"),
	"is not a tensor":     []byte("\x00\x01\x02"),
	"neither a table":     []byte("hello\n"),
	"damaged gzip":        []byte("\x1f\x8bxx"),
	"name its key column": []byte("a,b\n1,2\n"),
}

func TestRefusedFiles(t *testing.T) {
	for want, contents := range badArrays {
		_, err := readTensor([]input.File{input.InMemory("in.dat", contents)}, nil)
		requireError(t, err, want, "in.dat")
	}
}

func TestPublicNPYSamples(t *testing.T) {
	paths, err := filepath.Glob(servertest.RealData(t, "formats/npy/*.npy"))
	if err != nil || len(paths) < 30 {
		t.Fatalf("found %d samples (%v), want 30 or more", len(paths), err)
	}
	counting := make([]float64, 24)
	for i := range counting {
		counting[i] = float64(i)
	}
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		servertest.Must(t, err)
		name, want := filepath.Base(path), counting
		got, err := readTensor([]input.File{input.InMemory(name, contents)}, nil)
		switch {
		case strings.Contains(name, "c64"):
			requireError(t, err, "complex")
			continue
		case strings.Contains(name, "scalar"), strings.Contains(name, "nans_inf"):
			requireError(t, err, "too few modes")
			continue
		case strings.Contains(name, "bool"):
			if err != nil || slices.Min(got.Values) != 0 || slices.Max(got.Values) != 1 {
				t.Errorf("%s: got %v, %v; want zeros and ones", name, got, err)
			}
			continue
		case strings.Contains(name, "2x3_corder"):
			want = counting[:6]
		case strings.Contains(name, "2x3_forder"):
			want = []float64{0, 2, 4, 1, 3, 5}
		}
		if err != nil || !slices.Equal(got.Values, want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
		}
	}
}

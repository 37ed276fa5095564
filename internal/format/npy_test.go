package format

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/servers/servertest"
)

func npy(header string, values any) []byte {
	file := append(binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(header))), header...)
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

func TestReadNPY(t *testing.T) {
	for header, values := range map[string]any{
		"{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }":   []float64{0, 1, 2, 3, -4, 5},
		"{'descr': '<f4', 'fortran_order': True, 'shape': (2, 3), }":    []float32{0, 3, 1, -4, 2, 5},
		"{'descr': '<f2', 'fortran_order': False, 'shape': (2, 3), }":   []uint16{0, 0x3c00, 0x4000, 0x4200, 0xc400, 0x4500},
		"{'descr': '>i2', 'fortran_order': False, 'shape': (2L, 3L), }": []byte{0, 0, 0, 1, 0, 2, 0, 3, 255, 252, 0, 5},
		`{"shape":(2,3),"fortran_order":False,"descr":"|i1"}`:           []int8{0, 1, 2, 3, -4, 5},
	} {
		got, err := ReadNPY(InMemory("a.npy", npy(header, values)))
		if want := (Array{[]int{2, 3}, []float64{0, 1, 2, 3, -4, 5}}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", header, got, err)
		}
	}
}

var badArrays = map[string][]byte{
	"cut short":           npy("{'descr': '<f8', 'fortran_order': False, 'shape': (100000, 100000), }", []float64{1}),
	"the header promises": npy("{'descr': '<f8', 'fortran_order': False, 'shape': (4294967296, 4294967296), }", []float64{}),
	"header is damaged":   npy("{'descr': '<f8', 'fortran_order': False, 'shape': (-1, -1), }", []float64{1}),
	"complex":             npy("{'descr': '<c16', 'fortran_order': False, 'shape': (1, 1), }", []float64{1, 2}),
	"astype":              npy("{'descr': '|O', 'fortran_order': False, 'shape': (1, 1), }", []float64{1}),
	"records":             npy("{'descr': [('a', '<f8')], 'fortran_order': False, 'shape': (1, 1), }", []float64{1}),
	"too few modes":       npy("{'descr': '<f8', 'fortran_order': False, 'shape': (1,), }", []float64{1}),
	"size 0":              npy("{'descr': '<f8', 'fortran_order': False, 'shape': (3, 0), }", []float64{}),
	"is empty":            {},
	"HDF5":                []byte(hdf5Magic),
	"is not a tensor":     []byte("\x00\x01\x02"),
	"neither a table":     []byte("hello\n"),
	"damaged gzip":        []byte("\x1f\x8bxx"),
	"name its key column": []byte("a,b\n1,2\n"),
}

func TestRefusedFiles(t *testing.T) {
	for want, contents := range badArrays {
		_, err := readTensor([]File{InMemory("in.dat", contents)}, nil)
		requireError(t, err, want, "in.dat")
	}
}

func TestWrittenArraysReadBack(t *testing.T) {
	arrays := map[string]Array{
		"vector": {[]int{3}, []float64{1, math.SmallestNonzeroFloat64, -1e300}},
		"cube":   {[]int{1, 2, 1}, []float64{5, 6}},
		"empty":  {[]int{4, 0}, []float64{}},
	}
	var archive, single bytes.Buffer
	servertest.Must(t, WriteNPZ(&archive, arrays))
	if got, err := ReadNPZ(InMemory("m.npz", archive.Bytes())); err != nil || !reflect.DeepEqual(got, arrays) {
		t.Errorf("got %v, %v", got, err)
	}
	servertest.Must(t, WriteNPY(&single, arrays["cube"]))
	if single.Len()%64 != 2*8 {
		t.Errorf("the values begin at byte %d", single.Len()-2*8)
	}
}

func TestPublicNPYSamples(t *testing.T) {
	paths, err := filepath.Glob(servertest.RealData(t, "formats/npy/*.npy"))
	if err != nil || len(paths) < 30 {
		t.Fatalf("found %d samples: %v", len(paths), err)
	}
	counting := make([]float64, 24)
	for i := range counting {
		counting[i] = float64(i)
	}
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		servertest.Must(t, err)
		name, want := filepath.Base(path), counting
		got, err := readTensor([]File{InMemory(name, contents)}, nil)
		switch {
		case strings.Contains(name, "c64"):
			requireError(t, err, "complex")
			continue
		case strings.Contains(name, "scalar"), strings.Contains(name, "nans_inf"):
			requireError(t, err, "too few modes")
			continue
		case strings.Contains(name, "bool"):
			if err != nil || slices.Min(got.Values) != 0 || slices.Max(got.Values) != 1 {
				t.Errorf("%s: got %v, %v", name, got, err)
			}
			continue
		case strings.Contains(name, "2x3_corder"):
			want = counting[:6]
		case strings.Contains(name, "2x3_forder"):
			want = []float64{0, 2, 4, 1, 3, 5}
		}
		if err != nil || !slices.Equal(got.Values, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

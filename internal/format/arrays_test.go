package format

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/servers/servertest"
)

// Types and classes, from the formats' specifications.
const (
	matMatrix, matCompressed, matUTF8                 = 14, 15, 16
	matCell, matObject, matChar, matSparse, matDouble = 1, 3, 4, 5, 6
	cdfChar                                           = 2
)

func packed(order binary.ByteOrder, items ...any) (all []byte) {
	for _, item := range items {
		if text, isText := item.(string); isText {
			item = []byte(text)
		}
		var err error
		all, err = binary.Append(all, order, item)
		if err != nil {
			panic(err)
		}
	}
	return all
}

func matElement(kind int32, items ...any) []byte {
	body := packed(binary.LittleEndian, items...)
	return packed(binary.LittleEndian, kind, int32(len(body)), body, make([]byte, -len(body)&7))
}

func matArray(class int32, name string, shape []int32, parts ...any) []byte {
	return matElement(matMatrix, append([]any{matElement(6, class, int32(0)), matElement(5, shape),
		matElement(1, name)}, parts...)...)
}

func matFile(compress bool, arrays ...[]byte) []byte {
	file := fmt.Appendf(nil, "%-124s\x00\x01IM", "MATLAB 5.0")
	for _, array := range arrays {
		if compress {
			var zipped bytes.Buffer
			zipper := zlib.NewWriter(&zipped)
			_, _ = zipper.Write(array)
			_ = zipper.Close()
			array = packed(binary.LittleEndian, int32(matCompressed), int32(zipped.Len()), zipped.Bytes())
		}
		file = append(file, array...)
	}
	return file
}

var (
	matNumbers = matArray(matDouble, "X", []int32{2, 3}, matElement(2, []byte{1, 4, 2, 5, 3, 6}))
	matNames   = matArray(matCell, "names", []int32{1, 2}, matArray(matChar, "", []int32{1, 1}, matElement(4,
		uint16('é'))), matArray(matChar, "", []int32{1, 2}, matElement(matUTF8, "ab")))
	matSparse3 = matArray(matObject, "S", []int32{1, 1}, matElement(1, "sptensor"), matElement(5, int32(5)),
		matElement(1, "subs\x00vals\x00size\x00"),
		matArray(matDouble, "", []int32{2, 3}, matElement(2, []byte{1, 2, 1, 1, 2, 1})), matArray(matDouble, "",
			[]int32{2, 1}, matElement(9, []float64{7, 8})),
		matArray(matDouble, "", []int32{1, 3}, matElement(2, []byte{2, 1, 2})))
)

// netCDFFile has a packed v(time, x) and its time, which both grow by records.
func netCDFFile(records int32) []byte {
	name := func(text string) []byte {
		return packed(binary.BigEndian, int32(len(text)), text, make([]byte, -len(text)&3))
	}
	header := func(begin int32) []byte {
		return packed(binary.BigEndian, "CDF\x01", records, []int32{10, 2}, name("time"), int32(0), name("x"),
			[]int32{3, 0, 0, 11, 2},
			name("time"), []int32{1, 0, 12, 1}, name("units"), int32(cdfChar),
			name("hours since 1-1-1 00:00:0.0"), []int32{6, 8, begin},
			name("v"), []int32{2, 0, 1, 12, 3}, name("scale_factor"), []int32{6, 1}, 0.5, name("add_offset"),
			[]int32{5, 1}, float32(100),
			name("_FillValue"), []int32{3, 1}, []int16{-1, 0}, []int32{3, 8, begin + 8})
	}
	return packed(binary.BigEndian, header(int32(len(header(0)))), 17067072.0, []int16{2, -1, 4, 0}, 17067096.0,
		[]int16{6, 8, -2, 0})
}

func npzFile(members ...string) []byte {
	var contents bytes.Buffer
	archive := zip.NewWriter(&contents)
	for pair := range slices.Chunk(members, 2) {
		member, _ := archive.Create(pair[0] + ".npy")
		_, _ = member.Write([]byte(pair[1]))
	}
	_ = archive.Close()
	return contents.Bytes()
}

var npzSample = npzFile(
	"y", string(npy("{'descr': '<f4', 'fortran_order': False, 'shape': (2, 1), }", []float32{1, 2})),
	"names", string(npy("{'descr': '<U2', 'fortran_order': False, 'shape': (2,), }", []int32{'é', 0, 'a', 'b'})),
	"days", string(npy("{'descr': '<M8[D]', 'fortran_order': False, 'shape': (2,), }", []int64{0, 19786})),
	"z", string(npy("{'descr': '<f4', 'fortran_order': False, 'shape': (1, 2), }", []float32{3, 4})))

var arraySamples = []struct {
	name             string
	contents         []byte
	variable, labels string
	want             string
}{
	{"a.mat", matFile(false, matNames, matNumbers), "", "names", "[2 3] [1 2 3 4 5 6] [é ab]"},
	{"a.mat", matFile(true, matNumbers, matSparse3), "X", "", "[2 3] [1 2 3 4 5 6]"},
	{"a.mat", matFile(true, matSparse3), "", "", "[2 1 2] [0 7 8 0]"},
	{"a.mat", matFile(true, matNumbers), "x", "", `did you mean "X"?`},
	{"a.mat", matFile(true, matNames, matNumbers), "names", "", "does not hold plain numbers"},
	{"a.mat", matFile(false, matNumbers)[:170], "", "", "cut short"},
	{"a.mat", matFile(true, matArray(matDouble, "X", []int32{1 << 30, 1 << 30}, matElement(2, []byte{1}))), "",
		"", "the header promises"},
	{"a.nc", netCDFFile(2), "", "time", "[2 3] [101 NaN 102 103 104 99] [1948-01-01 1948-01-02]"},
	{"a.nc", netCDFFile(1 << 30), "", "", "the header promises"},
	{"a.npz", npzSample, "y", "names", "[2 1] [1 2] [é ab]"},
	{"a.npz", npzSample, "z", "days", "[1 2] [3 4] [1970-01-01 2024-03-04]"},
	{"a.npz", npzSample, "", "", "several arrays: y (2×1), z (1×2)"},
	{"a.zip", npzFile(), "", "", "is not a tensor"},
	{"a.tns", []byte("# note\n1 2 5.5\n\n2 1 nan\n"), "", "", "[2 2] [0 5.5 NaN 0]"},
	{"a.tns", []byte("0 1 5\n"), "", "", "[1 2] [0 5]"},
	{"a.tns", []byte("tensor\n2\n2 2\n1\n2\n3\n4\n"), "", "", "[2 2] [1 3 2 4]"},
	{"a.tns", []byte("sptensor\n2\n2 2\n2\n1 1 1\n"), "", "", "promises 2 entries"},
	{"a.tns", []byte("1 1 1\n1 1 2\n"), "", "", "repeats the cell (1, 1)"},
	{"a.tns", []byte("1 1 1\n1 1.5 2\n"), "", "", "the index 1.5"},
	{"a.tns", []byte("1 1 1\n1 2\n"), "", "", "line 2 has 2 fields"},
	{"a.tns", []byte("99999 99999 99999 1\n"), "", "", "above the limit"},
}

func TestArrayFiles(t *testing.T) {
	for _, c := range arraySamples {
		read, err := Source{Files: []input.File{input.InMemory(c.name, c.contents)}, Variable: c.variable}.Read()
		if err == nil {
			err = read.Densify()
		}
		got := fmt.Sprint(err)
		if err == nil {
			labels, _ := read.Labels(c.labels)
			got = fmt.Sprint(read.Shape(), read.Values, labels)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestPublicArraysAndParquet(t *testing.T) {
	for _, c := range []struct {
		files, variable string
		options         *table.Options
		want            string
	}{
		{"classic/claus.mat", "", nil, "[5 201 61], 0 gaps, sum 6896373.007"},
		{"classic/aminoacids*", "", nil, "[5 201 61], 0 gaps, sum 6896373.007"},
		{"classic/sugar.mat", "", nil, "[268 53 7], 4288 gaps, sum 6838008.366"},
		{"formats/mat/*3dmatrix*", "", nil, "[2 3 4], 0 gaps, sum 300.000, mean 12.500000, first [1 7 13 19]"},
		{"formats/mat/*endian*", "", nil, "[2 2], 0 gaps, sum 12.000"},
		{"formats/mat/*sparse*", "", nil, "[3 5], 0 gaps, sum 20.000"},
		{"formats/mat/*v73*", "", nil, "HDF5"},
		{"formats/mat/*hdf5*", "", nil, "HDF5"},
		{"formats/mat/*complex*", "", nil, "complex"},
		{"formats/netcdf/*nc4*", "", nil, "nccopy"},
		{"formats/netcdf/stars_bcsd*", "pr", nil, "[12 33 81], 7116 gaps, sum 2527557.650, mean 101.264329"},
		{"formats/netcdf/stars_bcsd*", "tas", nil, "mean 15.489324"},
		{"formats/netcdf/stars_reduced.nc", "sst", nil, "[1 1 90 180], 4448 gaps, sum 152706.477, mean 12.994084"},
		{"formats/tns/splatt_small.tns", "", nil, "[2 3 2], 0 gaps, sum 21.000"},
		{"formats/tns/derived*", "", nil, "0 gaps, sum 321145.000"},
		{"formats/parquet/derived*", "", columns("REGION,week,subtype", "count"),
			"[54 261 7], 23898 gaps, sum 321145.000"},
		{"formats/parquet/2024*", "",
			columns("location,target_end_date", "value", func(o *table.Options) { o.Aggregate = "sum" }),
			"sum 2927701.000"},
	} {
		paths, err := filepath.Glob(servertest.RealData(t, c.files))
		if err != nil || paths == nil {
			t.Fatalf("%s: got %v, want some files", c.files, err)
		}
		for _, path := range paths {
			contents, err := os.ReadFile(path)
			servertest.Must(t, err)
			read, err := Source{Files: []input.File{input.InMemory(path, contents)}, Variable: c.variable,
				Table: c.options}.Read()
			got := fmt.Sprint(err)
			if err == nil && read.Densify() == nil {
				seen, sum := slices.DeleteFunc(slices.Clone(read.Values), math.IsNaN), 0.0
				for _, v := range seen {
					sum += v
				}
				got = fmt.Sprintf("%v, %d gaps, sum %.3f, mean %.6f, first %v", read.Shape(),
					len(read.Values)-len(seen), sum, sum/float64(len(seen)), seen[:4])
			}
			if !strings.Contains(got, c.want) {
				t.Errorf("%s: got %s, want %s", filepath.Base(path), got, c.want)
			}
		}
	}
}

package array

import (
	"bytes"
	"encoding/binary"
	"math"
	"reflect"
	"testing"
)

func TestReadNPY(t *testing.T) {
	want := Array{[]int{2, 3}, []float64{0, 1, 2, 3, -4, 5}}
	for _, c := range []struct {
		header string
		values any
	}{
		{"{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }", want.Values},
		{"{'descr': '<f4', 'fortran_order': True, 'shape': (2, 3), }", []float32{0, 3, 1, -4, 2, 5}},
		{"{'descr': '<f2', 'fortran_order': False, 'shape': (2, 3), }",
			[]uint16{0, 0x3c00, 0x4000, 0x4200, 0xc400, 0x4500}},
		{"{'descr': '>i2', 'fortran_order': False, 'shape': (2L, 3L), }",
			[]byte{0, 0, 0, 1, 0, 2, 0, 3, 255, 252, 0, 5}},
		{`{"shape":(2,3),"fortran_order":False,"descr":"|i1"}`, []int8{0, 1, 2, 3, -4, 5}},
	} {
		file := binary.LittleEndian.AppendUint16([]byte(NPYMagic+"\x01\x00"), uint16(len(c.header)))
		file, err := binary.Append(append(file, c.header...), binary.LittleEndian, c.values)
		if err != nil {
			t.Fatal(err)
		}
		got, err := ReadNPY(bytes.NewReader(file))
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v; want %v", c.header, got, err, want)
		}
	}
}

func TestWrittenArraysReadBack(t *testing.T) {
	want := map[string]Array{
		"vector": {[]int{3}, []float64{1, math.SmallestNonzeroFloat64, -1e300}},
		"cube":   {[]int{1, 2, 1}, []float64{5, 6}},
		"empty":  {[]int{4, 0}, []float64{}},
	}
	var archive bytes.Buffer
	if err := WriteNPZ(&archive, want); err != nil {
		t.Fatal(err)
	}
	got, err := ReadNPZ(bytes.NewReader(archive.Bytes()))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestWrittenValuesAreAligned(t *testing.T) {
	var file bytes.Buffer
	if err := WriteNPY(&file, Array{[]int{1, 2, 1}, []float64{5, 6}}); err != nil {
		t.Fatal(err)
	}
	if start := file.Len() - 2*8; start%64 != 0 {
		t.Errorf("the values begin at byte %d, want a multiple of 64", start)
	}
}

package format

import (
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/solver/tensor"
)

// fuzzReading requires that whatever is read has a sound shape, labels and positions.
func fuzzReading(f *testing.F, name string, tables []*table.Options, seeds ...[]byte) {
	for _, sample := range arraySamples {
		if sample.name == name {
			f.Add(sample.contents)
		}
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	limit := array.MemoryLimit
	array.MemoryLimit = func() int64 { return 8 << 20 }
	f.Cleanup(func() { array.MemoryLimit = limit })
	f.Fuzz(func(t *testing.T, contents []byte) {
		file := input.InMemory(name, contents)
		if tables != nil {
			_, _ = Source{Files: []input.File{file}}.Tables().Survey()
			_, _ = table.ReadEdges(file, "", tensor.Mode{Size: 9}, nil)
		}
		for _, options := range append(tables, nil) {
			read, err := Source{Files: []input.File{file}, Table: options}.Read()
			if err != nil || read.Densify() != nil {
				continue
			}
			for _, variables := range read.files {
				for _, name := range variables.Names() {
					_, _ = read.Labels(name)
				}
			}
			read.Values[0] = 0
			if err := read.Validate(); err != nil && !strings.Contains(err.Error(), "infinite") {
				t.Error(err)
			}
			for _, mode := range read.Modes {
				if positions := mode.Positions; positions != nil && labels.Place(&mode, positions) != nil {
					t.Errorf("the positions %v do not rise", positions)
				}
			}
		}
	})
}

func FuzzNPY(f *testing.F) {
	seeds := [][]byte{npy("{'descr': '<f4', 'fortran_order': True, 'shape': (2, 1), }", []float32{1, 2})}
	for _, contents := range badArrays {
		seeds = append(seeds, contents)
	}
	fuzzReading(f, "a.npz", nil, seeds...)
}

func FuzzMAT(f *testing.F) {
	fuzzReading(f, "a.mat", nil, matFile(false, matSparse3),
		matFile(false, matArray(matSparse, "s", []int32{2, 2}, matElement(5, []int32{0, 1}), matElement(5, []int32{0, 1, 2}), matElement(9, []float64{1, 2}))))
}

func FuzzNetCDF(f *testing.F) { fuzzReading(f, "a.nc", nil) }

func FuzzTNS(f *testing.F) { fuzzReading(f, "a.tns", nil) }

func FuzzTable(f *testing.F) {
	fuzzReading(f, "a.csv", []*table.Options{
		{Modes: []string{"k", "year+month+day"}, Values: []string{"v"}, Aggregate: "mean"},
		{Modes: []string{"k"}, Values: []string{"day", "v"}, Drop: table.Filter{"day": {"2024-03-04", "1"}}},
		{Modes: []string{"k"}},
	}, []byte("title\nk,year,month,day,v\na 1,2020,1,2,3\n\"a 10\",2020,2,2,X\n"), []byte("k;day;v\n3/4/24 1:05 pm;1.234,5;−1 000\n4 Mar 2024;2;3\n"),
		[]byte("k\t2024-W01\t2024-W02\n1,5\t1\t2\n2\t3\t4\n"), []byte("a,b,w\n1,2,0.5\n"))
}

func FuzzTypedTable(f *testing.F) {
	fuzzReading(f, "a", []*table.Options{{Modes: []string{"a", "b"}, Values: []string{"v"}}}, []byte(parquetFile(f)), []byte(workbook(f, "data")))
}

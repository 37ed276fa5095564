package tensor

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func assignAll(t *testing.T, count int, seed uint64, cells int) []uint16 {
	t.Helper()
	folds, err := RandomFolds(count, 0.1, seed)
	if err != nil {
		t.Fatal(err)
	}
	fold := make([]uint16, cells)
	folds.Assign(0, fold[:7])
	folds.Assign(7, fold[7:])
	return fold
}

func TestRandomFoldsHoldOutTheirShare(t *testing.T) {
	const cells = 200_000
	y, _ := New([]int{2, cells / 2}, nil)
	five := assignAll(t, 5, 1, cells)
	for fold, size := range FoldSizes(y, GivenFolds(five)) {
		want := 0.1
		if fold == 0 {
			want = 0.5
		}
		if math.Abs(float64(size)/cells-want) > 0.004 {
			t.Errorf("fold %d has %d cells", fold, size)
		}
	}
	ten := assignAll(t, 10, 1, cells)
	for cell, fold := range ten {
		if fold == 0 || (fold <= 5) != (five[cell] == fold) {
			t.Fatalf("cell %d is in fold %d of ten, but %d of five", cell, fold, five[cell])
		}
	}
	if slices.Equal(five, assignAll(t, 5, 2, cells)) {
		t.Error("the seed changes nothing")
	}
}

// Stored runs resume on these folds, so the hash must never change. The values
// were computed separately, from the published SplitMix64.
func TestRandomFoldsAreStable(t *testing.T) {
	if got, want := assignAll(t, 10, 1, 12), []uint16{8, 4, 5, 10, 3, 6, 5, 2, 4, 9, 6, 6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestObservedAndLocate(t *testing.T) {
	nan := math.NaN()
	y, _ := New([]int{2, 2, 2}, []float64{1, nan, nan, nan, 1, 1, nan, nan})
	if got, want := y.Observed(), [][]int{{1, 2}, {3, 0}, {2, 1}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	y.Modes[1].Labels = []string{"north", "south"}
	if got := y.Locate(6); got != "(2, south, 1)" {
		t.Errorf("got %s", got)
	}
}

func TestRefusals(t *testing.T) {
	errOf := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"too few modes":    errOf(New([]int{3}, nil)),
		"has size 0":       errOf(New([]int{3, 0}, nil)),
		"too many cells":   errOf(New([]int{math.MaxInt / 2, 3}, nil)),
		"needs 6 values":   errOf(New([]int{2, 3}, []float64{1})),
		"at most 10 folds": errOf(RandomFolds(11, 0.1, 1)),
		"below 1":          errOf(RandomFolds(1, 1, 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}

func TestGroupedFoldsHashOnlyTheirModes(t *testing.T) {
	shape := []int{7, 5, 11}
	for _, modes := range [][]int{{0}, {2}, {2, 0}, {0, 1}, {0, 1, 2}} {
		folds, err := GroupedFolds(10, 0.1, 3, shape, modes)
		if err != nil {
			t.Fatal(err)
		}
		got := make([]uint16, 7*5*11)
		byGroup := assignAll(t, 10, 3, 7*5*11)
		folds.Assign(0, got[:17])
		folds.Assign(17, got[17:])
		for cell, fold := range got {
			group := 0
			for m, i := range []int{cell / 55, cell / 11 % 5, cell % 11} {
				if slices.Contains(modes, m) {
					group = group*shape[m] + i
				}
			}
			if fold != byGroup[group] {
				t.Fatalf("modes %v: cell %d is in fold %d, want %d", modes, cell, fold, byGroup[group])
			}
		}
	}
}

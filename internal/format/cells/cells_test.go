package cells

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ptd/ptd/solver/tensor"
)

// randomGrid returns a tensor whose cells count from 1, and some of its modes in any order.
func randomGrid(random *rand.Rand) (*tensor.Dense, Grid) {
	shape := make([]int, 3+random.IntN(3))
	for m := range shape {
		shape[m] = 1 + random.IntN(4)
	}
	t, _ := tensor.New(shape, nil)
	for cell := range t.Values {
		t.Values[cell] = float64(cell + 1)
	}
	var grid Grid
	for _, m := range random.Perm(len(shape))[:2+random.IntN(len(shape)-2)] {
		grid = append(grid, GridPart{Mode: t.Modes[m], Position: m + 1, Cyclic: random.IntN(2) == 0})
	}
	return t, grid
}

func indexOf(cell int, shape []int) []int {
	index := make([]int, len(shape))
	for m, size := range slices.Backward(shape) {
		index[m] = cell % size
		cell /= size
	}
	return index
}

func TestAJoinedCellKeepsItsLabelsAndSplitsBack(t *testing.T) {
	for seed := range uint64(200) {
		own, grid := randomGrid(rand.New(rand.NewPCG(seed, 0)))
		joined := &tensor.Dense{Modes: own.Modes, Values: own.Values}
		listed := own.Sparse()
		if denseErr, listErr := grid.Join(joined), grid.Join(listed); denseErr != nil || listErr != nil {
			t.Fatalf("seed %d: got %v and %v, want no error", seed, denseErr, listErr)
		}
		if !slices.Equal(listed.Values, joined.Values) {
			t.Fatalf("seed %d: the list has %v, want %v", seed, listed.Values, joined.Values)
		}
		for cell, v := range joined.Values {
			was := indexOf(int(v)-1, own.Shape())
			var want []string
			for _, part := range grid {
				want = append(want, strconv.Itoa(was[part.Position-1]+1))
			}
			got := joined.Modes[grid.Index()].Label(indexOf(cell, joined.Shape())[grid.Index()])
			if got != strings.Join(want, "+") {
				t.Fatalf("seed %d: the cell %v is under %s, want %v", seed, was, got, want)
			}
		}
		if split, _ := grid.Split(joined); !reflect.DeepEqual(split, own) {
			t.Fatalf("seed %d: it splits into %v, want %v", seed, split, own)
		}
	}
}

func TestEdgesLinkJustTheNeighbours(t *testing.T) {
	for seed := range uint64(200) {
		_, grid := randomGrid(rand.New(rand.NewPCG(seed, 0)))
		grid[0].Ordered = seed%3 > 0
		got := map[[2]int]int{}
		for _, edge := range grid.Edges() {
			got[[2]int{min(edge.A, edge.B), max(edge.A, edge.B)}]++
		}
		want := map[[2]int]int{}
		size, _ := tensor.Cells(grid.shape())
		for b := range size {
			for a := range b {
				if areNeighbours(grid, indexOf(a, grid.shape()), indexOf(b, grid.shape())) {
					want[[2]int{a, b}] = 1
				}
			}
		}
		if !reflect.DeepEqual(got, want) || grid.HasEdges() != (len(want) > 0) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func areNeighbours(grid Grid, a, b []int) bool {
	steps := 0
	for p, part := range grid {
		switch distance := max(a[p]-b[p], b[p]-a[p]); {
		case distance == 0:
		case part.Ordered && (distance == 1 || part.Cyclic && distance == part.Size-1):
			steps++
		default:
			return false
		}
	}
	return steps == 1
}

func TestAnEditedGridSplitsNothing(t *testing.T) {
	y, _ := tensor.New([]int{2, 6}, nil)
	part := func(size, position int) GridPart { return GridPart{Mode: tensor.Mode{Size: size}, Position: position} }
	for _, grid := range []Grid{nil, {part(2, 2), part(4, 3)}, {part(2, 2), part(3, 2)}, {part(2, 2), part(3, 9)}} {
		if split, _ := grid.Split(y); split != y {
			t.Errorf("%v splits it into %v, want it as it was", grid, split.Shape())
		}
	}
}

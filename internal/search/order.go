package search

import (
	"cmp"
	"slices"
)

// box is every combination of some of each mode's choices, given by their indices.
type box [][]int

func (b box) size() int {
	size := 1
	for _, choices := range b {
		size *= len(choices)
	}
	return size
}

// candidateAt returns each mode's choice for a candidate, counted through the boxes. Within
// a box the last mode changes fastest, so that neighbours share their first updates.
func candidateAt(boxes []box, number int) []int {
	for number >= boxes[0].size() {
		number -= boxes[0].size()
		boxes = boxes[1:]
	}
	chosen := make([]int, len(boxes[0]))
	for m, choices := range slices.Backward(boxes[0]) {
		chosen[m] = choices[number%len(choices)]
		number /= len(choices)
	}
	return chosen
}

// strongestFirst takes each choice's λ as a share of its λ_max, and orders a grid
// so that the candidates with a λ near λ_max come first.
// Such a λ can erase the signal, and the fit then needs tens of sweeps to settle on
// noise. A batch reads the tensor until its last fit ends, so these belong together.
func strongestFirst(shares [][]float64) []box {
	const (
		strongShare = 0.25
		mostBoxes   = 16
	)
	type choice struct {
		mode, index int
		share       float64
	}
	var strong []choice
	rest := make(box, len(shares))
	for m := range shares {
		for i, share := range shares[m] {
			rest[m] = append(rest[m], i)
			if share >= strongShare {
				strong = append(strong, choice{m, i, share})
			}
		}
	}
	slices.SortStableFunc(strong, func(a, b choice) int { return cmp.Compare(b.share, a.share) })

	// Each strong choice in turn is sliced off the box of those that remain.
	var boxes []box
	for _, c := range strong[:min(len(strong), mostBoxes)] {
		if len(rest[c.mode]) == 1 {
			continue
		}
		layer := slices.Clone(rest)
		layer[c.mode] = []int{c.index}
		boxes = append(boxes, layer)
		rest[c.mode] = slices.DeleteFunc(slices.Clone(rest[c.mode]), func(i int) bool { return i == c.index })
	}
	return append(boxes, rest)
}

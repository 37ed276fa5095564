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
		number, boxes = number-boxes[0].size(), boxes[1:]
	}
	chosen := make([]int, len(boxes[0]))
	for m, choices := range slices.Backward(boxes[0]) {
		chosen[m], number = choices[number%len(choices)], number/len(choices)
	}
	return chosen
}

// strongestFirst takes each choice's λ as a share of its λ_max, and orders a grid
// so that the candidates with a λ near λ_max come first.
// Such a λ can erase the signal, and the fit then needs tens of sweeps to settle on
// noise. A batch reads the tensor until its last fit ends, so these belong together.
func strongestFirst(strengths [][]float64) (boxes []box) {
	const strong, mostBoxes = 0.25, 16
	type choice struct{ mode, index int }
	var peeled []choice
	rest := make(box, len(strengths))
	for m := range strengths {
		for i, strength := range strengths[m] {
			if rest[m] = append(rest[m], i); strength >= strong {
				peeled = append(peeled, choice{m, i})
			}
		}
	}
	slices.SortStableFunc(peeled, func(a, b choice) int { return cmp.Compare(strengths[b.mode][b.index], strengths[a.mode][a.index]) })
	for _, c := range peeled[:min(len(peeled), mostBoxes)] {
		if len(rest[c.mode]) > 1 {
			layer := slices.Clone(rest)
			layer[c.mode] = []int{c.index}
			rest[c.mode] = slices.DeleteFunc(slices.Clone(rest[c.mode]), func(i int) bool { return i == c.index })
			boxes = append(boxes, layer)
		}
	}
	return append(boxes, rest)
}

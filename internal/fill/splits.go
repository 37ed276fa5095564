package fill

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

// Split is a pair of modes whose slices fall into groups that share no observed cell, as when one station's clock is a
// minute off. The data then does not say how a model's factors compare from one group to another.
type Split struct {
	// Along is the ordered mode in which the groups alternate, so that each can be bridged from the others. It is
	// negative if there is none.
	Along int

	modes []tensor.Mode
	// pair has the two modes, with Along second. For each, groups has every slice's, or nowhere if it has no data.
	pair    [2]int
	groups  [2][]int
	sliceOf [2]func(cell int) int
	count   int
}

// FindSplits returns those of a tensor.
func FindSplits(t tensor.Tensor) (splits []Split) {
	if sparse, isSparse := t.(*tensor.Sparse); isSparse && sparse.Zeros {
		return nil
	}
	counts := t.Observed()
	for second := range counts {
		for first := range second {
			if s := findGroups(t, counts, first, second); s.count > 1 {
				splits = append(splits, s.oriented())
			}
		}
	}
	return splits
}

// findGroups joins the two slices of each observed cell, until one group is left or the cells run out.
func findGroups(t tensor.Tensor, counts [][]int, first, second int) Split {
	shape := t.Shape()
	s := Split{Along: nowhere, modes: t.Axes(), pair: [2]int{first, second}}
	s.sliceOf = [2]func(int) int{sliceFinder(shape, first), sliceFinder(shape, second)}
	inSlices := slices.Concat(counts[first], counts[second])
	parents := make([]int, len(inSlices))
	for node, count := range inSlices {
		parents[node] = node
		s.count += min(1, count)
	}
	root := func(node int) int {
		for parents[node] != node {
			parents[node] = parents[parents[node]]
			node = parents[node]
		}
		return node
	}
	for i, v := range t.Stored() {
		if isGap(v) {
			continue
		}
		a, b := root(s.sliceOf[0](t.Offset(i))), root(shape[first]+s.sliceOf[1](t.Offset(i)))
		if a != b {
			parents[b] = a
			s.count--
		}
		if s.count == 1 {
			return s
		}
	}
	groups, numbers := slices.Repeat([]int{nowhere}, len(inSlices)), map[int]int{}
	for node, count := range inSlices {
		if count == 0 {
			continue
		}
		if _, met := numbers[root(node)]; !met {
			numbers[root(node)] = len(numbers)
		}
		groups[node] = numbers[root(node)]
	}
	s.groups = [2][]int{groups[:shape[first]], groups[shape[first]:]}
	return s
}

// oriented sets Along to the ordered mode whose groups alternate most, if they do at all.
func (s Split) oriented() Split {
	var stretches [2]int
	for side, m := range s.pair {
		if s.modes[m].Ordered {
			withData := slices.DeleteFunc(slices.Clone(s.groups[side]), func(group int) bool { return group == nowhere })
			stretches[side] = len(slices.Compact(withData))
		}
	}
	if stretches[0] > stretches[1] {
		slices.Reverse(s.pair[:])
		slices.Reverse(s.groups[:])
		slices.Reverse(s.sliceOf[:])
	}
	if max(stretches[0], stretches[1]) > s.count {
		s.Along = s.pair[1]
	}
	return s
}

// Modes returns the two modes.
func (s Split) Modes() [2]int { return s.pair }

// Unbridged returns the split as it is for a model that cannot bridge it.
func (s Split) Unbridged() Split {
	s.Along = nowhere
	return s
}

// strands reports whether a cell lies between two groups that cannot be bridged.
func (s Split) strands(cell int) bool { return s.Along == nowhere && s.separates(cell) }

// separates reports whether a cell lies between two groups.
func (s Split) separates(cell int) bool {
	a, b := s.groups[0][s.sliceOf[0](cell)], s.groups[1][s.sliceOf[1](cell)]
	return a != b && a != nowhere && b != nowhere
}

// Warning describes the split for a user.
func (s Split) Warning() string {
	first, second := s.modes[s.pair[0]], s.modes[s.pair[1]]
	one, other := first.Label(slices.Index(s.groups[0], 0)), first.Label(slices.Index(s.groups[0], 1))
	found := fmt.Sprintf("The slices of modes %s and %s fall into %d groups that share no cell: in mode %[1]s, %[4]s "+
		"and %[5]s have no slice of mode %[2]s in common. ", first.Name, second.Name, s.count, one, other)
	if s.Along == nowhere {
		return found + "The model cannot bridge them, so its factors cannot be compared from one group to another, and " +
			"its values between groups mean little. Fit each group by itself."
	}
	return found + fmt.Sprintf("They are bridged along %s, which is taken to be smooth. "+
		"If its labels should be the same, make them so.", second.Name)
}

// bridge replaces a model's values between groups, by interpolating those within the fibre's own group.
func (s Split) bridge(values []float64) {
	if s.Along == nowhere {
		return
	}
	a := axisOf(s.modes, s.Along)
	own := make([]float64, len(a.offsets))
	line := a.compact()
	for first := range a.fibres() {
		group := s.groups[0][s.sliceOf[0](first)]
		if group == nowhere {
			continue
		}
		gather(a, own, values, first)
		s.keepGroup(own, group)
		for r := range line.runsIn(own, 0) {
			for i := r.from; i < r.to; i++ {
				if cell := first + a.offsets[i]; !isGap(values[cell]) {
					values[cell] = line.between(own, r.before, i, r.after, values[cell])
				}
			}
		}
	}
}

// compact is the axis of a fibre that has been gathered.
func (a axis) compact() axis {
	size := []int{len(a.offsets)}
	return axis{shape: size, modes: []int{0}, offsets: blockOffsets(size, []int{0}), positions: a.positions}
}

// keepGroup makes gaps of a fibre's steps along the split, but for those of one group.
func (s Split) keepGroup(fibre []float64, group int) {
	for i, other := range s.groups[1] {
		if other != group {
			fibre[i] = math.NaN()
		}
	}
}

// Align makes one CP component's factor smooth across the groups, if they can be bridged. It multiplies each group's
// entries along the ordered mode by a number, and divides its entries in the other mode by the same, so no fitted value
// at an observed cell changes. It does not keep the vectors' lengths. Vectors has the component's for each mode.
func (s Split) Align(vectors [][]float64) {
	if s.Along == nowhere {
		return
	}
	across, along := vectors[s.pair[0]], vectors[s.pair[1]]
	line := axisOf(s.modes, s.Along).compact()
	reference := slices.Clone(along)
	s.keepGroup(reference, s.widestGroup())
	// A group's factor is the least-squares match of its entries to the reference, where that lies on both sides.
	moments, weights := make([]float64, s.count), make([]float64, s.count)
	for r := range line.runsIn(reference, 0) {
		for i := r.from; i < r.to && r.sides() == 2; i++ {
			if group := s.groups[1][i]; group != nowhere {
				moments[group] += along[i] * line.between(reference, r.before, i, r.after, 0)
				weights[group] += along[i] * along[i]
			}
		}
	}
	factor := func(group int) float64 {
		if group == nowhere || moments[group] == 0 {
			return 1
		}
		return moments[group] / weights[group]
	}
	for i, group := range s.groups[1] {
		along[i] *= factor(group)
	}
	for i, group := range s.groups[0] {
		across[i] /= factor(group)
	}
}

// widestGroup is the one with the most slices along the split.
func (s Split) widestGroup() int {
	sizes := make([]float64, s.count)
	for _, group := range s.groups[1] {
		if group != nowhere {
			sizes[group]++
		}
	}
	return floats.MaxIdx(sizes)
}

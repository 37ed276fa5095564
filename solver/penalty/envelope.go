package penalty

// envelope is a symmetric matrix stored from each row's first nonzero to its
// diagonal. Its LDLᵀ factor fits in the same place.
type envelope struct {
	first  []int // the first column of each row
	offset []int // entry (i, j) is data[offset[i]+j]
	data   []float64
}

// reset zeroes the matrix, and lays it out for the first columns.
func (e *envelope) reset() {
	e.offset = resize(e.offset, len(e.first))
	size := 0
	for i, first := range e.first {
		e.offset[i] = size - first
		size = size + i + 1 - first
	}
	e.data = resize(e.data, size)
	clear(e.data)
}

func (e *envelope) add(i, j int, value float64) { e.data[e.offset[max(i, j)]+min(i, j)] += value }

// row returns the entries of row i from a column up to, but not including, another.
func (e *envelope) row(i, from, to int) []float64 { return e.data[e.offset[i]+from : e.offset[i]+to] }

func (e *envelope) diagonal(i int) float64 { return e.data[e.offset[i]+i] }

// factorize stops at the first row whose pivot is under a share of its diagonal,
// or under a floor, and returns it. Otherwise it returns −1.
func (e *envelope) factorize(share, floor float64) int {
	for i, first := range e.first {
		row := e.row(i, first, i)
		for j := first; j < i; j++ {
			from := max(first, e.first[j])
			sum := 0.0
			for l, v := range e.row(j, from, j) {
				sum += v * row[from-first+l]
			}
			row[j-first] -= sum
		}
		pivot := e.diagonal(i)
		for j, v := range row {
			row[j] = v / e.diagonal(first+j)
			pivot -= v * row[j]
		}
		if !(pivot > share*e.diagonal(i) && pivot > floor) {
			return i
		}
		e.data[e.offset[i]+i] = pivot
	}
	return -1
}

func (e *envelope) solve(b []float64) {
	for i, first := range e.first {
		for j, v := range e.row(i, first, i) {
			b[i] -= v * b[first+j]
		}
	}
	for i := range b {
		b[i] /= e.diagonal(i)
	}
	e.backSubstitute(b)
}

// backSubstitute solves with the first len(b) rows of Lᵀ.
func (e *envelope) backSubstitute(b []float64) {
	for i := len(b) - 1; i > 0; i-- {
		for j, v := range e.row(i, e.first[i], i) {
			b[e.first[i]+j] -= v * b[i]
		}
	}
}

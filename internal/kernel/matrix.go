package kernel

import "unsafe"

// Matrix holds a vector in each lane: entry i of lane l is Data[i*Width+l].
// The zero value is empty and ready for Resize.
type Matrix struct {
	Rows, Width int
	Data        []float64
}

// Resize makes room for the given lanes, reusing memory. It leaves the contents undefined.
func (m *Matrix) Resize(rows, lanes int) {
	m.Rows = rows
	m.Width = ceilDiv(lanes, laneGroup) * laneGroup
	if need := (rows + blockRows) * m.Width; cap(m.Data) < need {
		m.Data = cacheAligned(need)
	}
	m.Data = m.Data[:rows*m.Width]
}

// SetLanes copies vectors into the first lanes.
func (m *Matrix) SetLanes(vectors [][]float64) { m.SetLanesFrom(0, vectors) }

// SetLanesFrom copies vectors into the lanes from first on. Eight at a time fill whole cache lines.
func (m *Matrix) SetLanesFrom(first int, vectors [][]float64) {
	rows, width, data := m.Rows, m.Width, m.Data
	for ; len(vectors) >= laneGroup; first += laneGroup {
		a, b, c, d := vectors[0][:rows], vectors[1][:rows], vectors[2][:rows], vectors[3][:rows]
		e, f, g, h := vectors[4][:rows], vectors[5][:rows], vectors[6][:rows], vectors[7][:rows]
		for i := range a {
			line := (*[laneGroup]float64)(data[i*width+first:])
			line[0], line[1], line[2], line[3] = a[i], b[i], c[i], d[i]
			line[4], line[5], line[6], line[7] = e[i], f[i], g[i], h[i]
		}
		vectors = vectors[laneGroup:]
	}
	for n, vector := range vectors {
		for i, v := range vector[:rows] {
			data[i*width+first+n] = v
		}
	}
}

// Lanes copies the lanes from first on into vectors, several at a time so that each cache line is read seldom.
func (m *Matrix) Lanes(vectors [][]float64, first int) {
	rows, width, data := m.Rows, m.Width, m.Data
	for ; len(vectors) >= 4; first += 4 {
		a, b, c, d := vectors[0][:rows], vectors[1][:rows], vectors[2][:rows], vectors[3][:rows]
		for i := range a {
			line := (*[4]float64)(data[i*width+first:])
			a[i], b[i], c[i], d[i] = line[0], line[1], line[2], line[3]
		}
		vectors = vectors[4:]
	}
	for n, vector := range vectors {
		m.Lane(vector, first+n)
	}
}

// Lane copies a lane into a vector.
func (m *Matrix) Lane(vector []float64, lane int) {
	for i := range vector[:m.Rows] {
		vector[i] = m.Data[i*m.Width+lane]
	}
}

// from returns the storage from a row on, with the spare rows that a product overruns into.
func (m *Matrix) from(row int) []float64 { return m.Data[row*m.Width : cap(m.Data)] }

// rowsFrom is the sequence of rows from one on.
func (m *Matrix) rowsFrom(row int) strided { return strided{m.Data[row*m.Width:], m.Width} }

// repeatedRow is one row, again and again.
func (m *Matrix) repeatedRow(row int) strided { return strided{m.Data[row*m.Width:], 0} }

// cacheAligned allocates n values at the start of a cache line, so that no vector load spans two.
func cacheAligned(n int) []float64 {
	const line = 64
	buffer := make([]float64, n+line/8)
	skip := -uintptr(unsafe.Pointer(&buffer[0])) % line / 8
	return buffer[skip:][:n:n]
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func productOf(sizes []int) int {
	product := 1
	for _, size := range sizes {
		product *= size
	}
	return product
}

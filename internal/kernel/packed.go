package kernel

// Packed is a dense matrix A, laid out in tiles for products with a [Matrix]. Products may run concurrently.
type Packed struct {
	rows, cols int
	tiles      [][]float64 // row by row
	loops      loops
}

// NewPacked returns a matrix of zeros whose products run on a path.
func NewPacked(path Path, rows, cols int) *Packed {
	a := &Packed{rows: rows, cols: cols, loops: path.loops}
	for range ceilDiv(rows, tileRows) * ceilDiv(cols, tileCols) {
		a.tiles = append(a.tiles, cacheAligned(tileRows*tileStride))
	}
	return a
}

// Set sets A's entry in row i and column j.
func (a *Packed) Set(i, j int, value float64) {
	a.tile(i, j)[i%tileRows*tileStride+j%tileCols] = value
}

func (a *Packed) tile(i, j int) []float64 {
	return a.tiles[i/tileRows*ceilDiv(a.cols, tileCols)+j/tileCols]
}

// AddProduct adds A·src to dst, which has A's rows and src's width.
func (a *Packed) AddProduct(dst, src *Matrix) {
	for i := 0; i < a.rows; i += tileRows {
		for j := 0; j < a.cols; j += tileCols {
			rows, depth := min(tileRows, a.rows-i), min(tileCols, a.cols-j)
			a.loops.product(dst.from(i), a.tile(i, j), src.from(j), src.Width, rows, depth, false)
		}
	}
}

// AddTransposedProduct adds Aᵀ·src to dst, which has a row for each of A's columns, and src's width.
func (a *Packed) AddTransposedProduct(dst, src *Matrix) {
	for i := 0; i < a.rows; i += tileRows {
		for j := 0; j < a.cols; j += tileCols {
			rows, depth := min(tileCols, a.cols-j), min(tileRows, a.rows-i)
			a.loops.product(dst.from(j), a.tile(i, j), src.from(i), src.Width, rows, depth, true)
		}
	}
}

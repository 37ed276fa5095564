package kernel

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestPackedProductsEqualGonums(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	randomLanes := func(rows int) (*Matrix, *mat.Dense) {
		m := &Matrix{}
		m.Resize(rows, 40)
		for i := range m.Data {
			m.Data[i] = rng.NormFloat64()
		}
		return m, mat.NewDense(rows, m.Width, m.Data)
	}
	for _, path := range Paths() {
		for _, shape := range [][2]int{{1, 1}, {7, 5}, {120, 240}, {131, 245}} {
			packed := NewPacked(path, shape[0], shape[1])
			dense := mat.NewDense(shape[0], shape[1], nil)
			dense.Apply(func(i, j int, _ float64) float64 {
				value := rng.NormFloat64()
				packed.Set(i, j, value)
				return value
			}, dense)
			check := func(a mat.Matrix, addProduct func(dst, src *Matrix)) {
				rows, cols := a.Dims()
				dst, got := randomLanes(rows)
				src, source := randomLanes(cols)
				var want mat.Dense
				want.Mul(a, source)
				want.Add(&want, got)
				addProduct(dst, src)
				if !mat.EqualApprox(got, &want, 1e-11) {
					t.Errorf("%s, %d×%d: the first entry is %g, want %g", path.Name, rows, cols, got.At(0, 0), want.At(0, 0))
				}
			}
			check(dense, packed.AddProduct)
			check(dense.T(), packed.AddTransposedProduct)
		}
	}
}

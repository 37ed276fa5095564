package solver

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

// Flipped returns replicates of the set, for a wild bootstrap. Each has the values y* = ŷ + s·(y − ŷ), where ŷ is
// the sum of the products in fit, and s is one of the signs: a product whose entries are all ±1.
//
// They serve only [Advance], whose run i then fits replicate i, and [Data.Sums], which sums the first.
// No replicate is ever written out. Since s is a product, Σ y*·p is Σ y·(s·p) and sums that need no values,
// so one pass over the tensor serves them all.
func (d *Data) Flipped(fit, signs []Product) (*Data, error) {
	if len(signs) == 0 {
		return nil, errors.New("solver: there are no signs to flip by")
	}
	for _, mode := range []int{0, 1} { // each check leaves out one mode
		if err := d.checkProducts(mode, fit, signs); err != nil {
			return nil, err
		}
	}
	flipped := *d
	flipped.layout = flippedLayout{Layout: d.layout, fit: fit, signs: signs}
	flipped.shortcuts = &shortcuts{}
	flipped.replicates = len(signs)
	return &flipped, nil
}

// flippedLayout keeps the original's sum of squares, which only sets the scale of tolerances.
type flippedLayout struct {
	kernel.Layout
	fit, signs []Product
}

// BytesPerLane allows for the added lanes of G, which are never over four times a CP model's own.
func (l flippedLayout) BytesPerLane() int { return l.Layout.BytesPerLane() * (1 + min(len(l.fit), 4)) }

func (l flippedLayout) Contractor(path kernel.Path) kernel.Contractor {
	return &flipper{
		Contractor: l.Layout.Contractor(path),
		fit:        l.fit,
		signs:      l.signs,
		modes:      make([]flippedMode, len(l.Shape())),
		shape:      l.Shape(),
	}
}

// flipper computes K = Σ y·s·p + Σ ŷ·p − Σ ŷ·s·p. After the caller's lanes of G it adds, for each
// product of ŷ, one for each of the second sums and one for each of the third.
type flipper struct {
	kernel.Contractor
	fit, signs             []Product
	shape                  []int
	factorLanes, pairLanes int
	modes                  []flippedMode
	k                      kernel.Matrix
}

type flippedMode struct {
	// signs has those of each lane of K.
	signs kernel.Matrix
	// factors and pairs are set from when the caller is given them to fill, until they are flipped.
	factors, pairs *kernel.Matrix
}

func (f *flipper) Resize(factorLanes, pairLanes int) {
	f.factorLanes = factorLanes
	f.pairLanes = pairLanes
	f.Contractor.Resize(factorLanes, pairLanes+2*len(f.fit)*factorLanes)
	clear(f.modes)
}

// seat divides the lanes of K evenly among some replicates.
func (f *flipper) seat(replicates []int) {
	vectors := make([][]float64, f.factorLanes)
	for m := range f.modes {
		for lane := range vectors {
			vectors[lane] = f.signs[replicates[lane*len(replicates)/len(vectors)]][m]
		}
		f.modes[m].signs.Resize(f.shape[m], len(vectors))
		f.modes[m].signs.SetLanes(vectors)
	}
}

func (f *flipper) Load(mode int) (factors, pairs *kernel.Matrix) {
	factors, pairs = f.Contractor.Load(mode)
	f.modes[mode].factors = factors
	f.modes[mode].pairs = pairs
	return factors, pairs
}

// row returns the lanes of K in one slice.
func (f *flipper) row(matrix *kernel.Matrix, slice int) []float64 {
	return matrix.Data[slice*matrix.Width:][:f.factorLanes]
}

// added returns the lanes of G, in one slice, that belong to one product of ŷ.
func (f *flipper) added(matrix *kernel.Matrix, slice, product int) (plain, signed []float64) {
	lanes := matrix.Data[slice*matrix.Width+f.pairLanes+2*product*f.factorLanes:]
	return lanes[:f.factorLanes], lanes[f.factorLanes:][:f.factorLanes]
}

// flip completes a mode that the caller has filled.
func (f *flipper) flip(m int) {
	mode := &f.modes[m]
	for i := range f.shape[m] {
		factors := f.row(mode.factors, i)
		signs := f.row(&mode.signs, i)
		for n, product := range f.fit {
			plain, signed := f.added(mode.pairs, i, n)
			floats.ScaleTo(plain, product[m][i], factors)
			kernel.SetProduct(signed, plain, signs)
		}
		kernel.SetProduct(factors, factors, signs)
	}
	mode.factors = nil
}

func (f *flipper) Contract(mode int) (k, g *kernel.Matrix) {
	if f.modes[mode].signs.Rows == 0 {
		f.seat([]int{0})
	}
	for m := range f.modes {
		if f.modes[m].factors != nil {
			f.flip(m)
		}
	}
	k, g = f.Contractor.Contract(mode)
	f.k.Resize(f.shape[mode], f.factorLanes)
	for i := range f.shape[mode] {
		sums := f.row(&f.k, i)
		copy(sums, f.row(k, i))
		for n, product := range f.fit {
			_, signed := f.added(g, i, n)
			floats.AddScaled(sums, -product[mode][i], signed)
		}
		kernel.SetProduct(sums, sums, f.row(&f.modes[mode].signs, i))
		for n, product := range f.fit {
			plain, _ := f.added(g, i, n)
			floats.AddScaled(sums, product[mode][i], plain)
		}
	}
	return &f.k, g
}

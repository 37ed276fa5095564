package covariance

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
)

// estimate is the covariance variance·Σ₁ ⊗ … ⊗ Σ_N, in which each Σ has a mean diagonal of 1.
type estimate struct {
	// precisions has each mode's Σ⁻¹, and nil for the mode of the samples. They are replaced and never changed.
	precisions []*mat.SymDense
	variance   float64
	sweeps     int
	converged  bool
}

// scatter is the mean, over the samples and a mode's fibres, of y·zᵀ. In z the other modes' precisions are applied.
func (f *fitter) scatter(
	ctx context.Context, samples subset, precisions []*mat.SymDense, mode int,
) (*mat.SymDense, error) {
	const chunkCells = 1 << 16
	size := f.shape[mode]
	sum := mat.NewDense(size, size, nil)
	var gathered, spare, whitened []float64 // memory that each chunk uses again
	for chunk := range slices.Chunk(samples.numbers, max(1, chunkCells/f.perSample())) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		y := f.gather(gathered, subset{chunk, samples.mean})
		gathered = y.Values
		z := y
		for m, precision := range precisions {
			if m != mode && precision != nil {
				z = model.Multiply(spare, z, m, mat.DenseCopyOf(precision).RawMatrix())
				spare, whitened = whitened, z.Values
			}
		}
		addFibreProducts(sum, y, z, mode)
	}
	s := mat.NewSymDense(size, sum.RawMatrix().Data)
	s.ScaleSym(float64(size)/float64(len(samples.numbers)*f.perSample()), s)
	return s, nil
}

// addFibreProducts adds y·zᵀ to sum for every fibre of a mode.
func addFibreProducts(sum *mat.Dense, y, z array.Array, mode int) {
	size := y.Shape[mode]
	after := product(y.Shape[mode+1:])
	if after == 1 { // the fibres are the rows of one matrix
		rows := len(y.Values) / size
		left := model.General(rows, size, y.Values)
		right := model.General(rows, size, z.Values)
		blas64.Gemm(blas.Trans, blas.NoTrans, 1, left, right, 1, sum.RawMatrix())
		return
	}
	for at := 0; at < len(y.Values); at += size * after {
		left := model.General(size, after, y.Values[at:])
		right := model.General(size, after, z.Values[at:])
		blas64.Gemm(blas.NoTrans, blas.Trans, 1, left, right, 1, sum.RawMatrix())
	}
}

func product(sizes []int) int {
	product := 1
	for _, size := range sizes {
		product *= size
	}
	return product
}

func (f *fitter) perSample() int { return product(f.shape) / f.shape[f.Samples] }

// subset is some samples, less a mean sample unless that is nil.
type subset struct {
	numbers []int
	mean    []float64
}

// gather copies them into an array with the data's modes.
func (f *fitter) gather(buffer []float64, samples subset) array.Array {
	after := product(f.shape[f.Samples+1:])
	a := array.Array{Shape: slices.Clone(f.shape), Values: buffer[:0]}
	a.Shape[f.Samples] = len(samples.numbers)
	for before := range product(f.shape[:f.Samples]) {
		for _, sample := range samples.numbers {
			a.Values = append(a.Values, f.Data.Stored()[(before*f.shape[f.Samples]+sample)*after:][:after]...)
			if samples.mean != nil {
				floats.Sub(a.Values[len(a.Values)-after:], samples.mean[before*after:][:after])
			}
		}
	}
	return a
}

// meanOf returns the mean sample, and its share of the sum of squares.
func (f *fitter) meanOf(numbers []int) (mean []float64, share float64) {
	mean = make([]float64, f.perSample())
	squares := 0.0
	var values []float64
	for n := range numbers {
		values = f.gather(values, subset{numbers: numbers[n : n+1]}).Values
		floats.AddScaled(mean, 1/float64(len(numbers)), values)
		squares += floats.Dot(values, values) / float64(len(numbers))
	}
	return mean, floats.Dot(mean, mean) / squares
}

// meanProduct is tr(SΩ) over the size.
func meanProduct(s, precision *mat.SymDense) (sum float64) {
	for i := range s.SymmetricDim() {
		for j := range s.SymmetricDim() {
			sum += s.At(i, j) * precision.At(i, j)
		}
	}
	return sum / float64(s.SymmetricDim())
}

// normalized fixes a scatter's scale by its trace, which gives λ the units of a correlation.
func normalized(s *mat.SymDense) *mat.SymDense {
	var scaled mat.SymDense
	scaled.ScaleSym(float64(s.SymmetricDim())/s.Trace(), s)
	return &scaled
}

// update sets one mode's precision, and the variance that is then most likely. Tolerance is that of a fit.
func (f *fitter) update(ctx context.Context, e *estimate, mode int, s *mat.SymDense, lambda, tolerance float64) error {
	accuracy := max(1e-8, tolerance/10) // so that the error of a solve does not pass for a change
	precision, err := graphicalLasso(ctx, normalized(s), lambda, accuracy, e.precisions[mode])
	if err != nil {
		return fmt.Errorf("mode %s: %w", f.Data.Axes()[mode].Name, err)
	}
	e.precisions = slices.Clone(e.precisions)
	e.precisions[mode] = precision
	e.variance = meanProduct(s, precision)
	return nil
}

// fit cycles over the modes until no precision changes by the tolerance.
func (f *fitter) fit(
	ctx context.Context, samples subset, e estimate, choices []model.Choice, tolerance float64, sweeps int,
) (estimate, error) {
	e.converged = false
	for e.sweeps = 0; !e.converged && e.sweeps < sweeps; e.sweeps++ {
		e.converged = true
		for _, mode := range f.modes() {
			before := e.precisions[mode]
			s, err := f.scatter(ctx, samples, e.precisions, mode)
			if err != nil {
				return e, err
			}
			if err := f.update(ctx, &e, mode, s, choices[mode].Lambda, tolerance); err != nil {
				return e, err
			}
			var change mat.Dense
			change.Sub(e.precisions[mode], before)
			e.converged = e.converged && change.Norm(2) <= tolerance*before.Norm(2)
		}
	}
	return e, nil
}

// power is exp(−2ℓ)/2πe, with ℓ the log likelihood per cell of the samples whose scatter in a mode is s. It
// is the variance of independent normal cells that are as hard to predict, so it compares as a squared error does.
func (e estimate) power(mode int, s *mat.SymDense) float64 {
	exponent := meanProduct(s, e.precisions[mode])/e.variance - 1
	for _, precision := range e.precisions {
		if precision != nil {
			logDet, _ := mat.LogDet(precision)
			exponent -= logDet / float64(precision.SymmetricDim())
		}
	}
	return e.variance * math.Exp(exponent)
}

func (f *fitter) power(ctx context.Context, samples subset, e estimate) (float64, error) {
	s, err := f.scatter(ctx, samples, e.precisions, f.modes()[0])
	if err != nil {
		return 0, err
	}
	return e.power(f.modes()[0], s), nil
}

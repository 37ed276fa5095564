package fill

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// regression holds the sums for fitting the model's misses by the corrections.
type regression struct {
	gram   *mat.SymDense
	moment *mat.VecDense
	count  float64
}

func newRegression(corrections int) *regression {
	return &regression{gram: mat.NewSymDense(corrections, nil), moment: mat.NewVecDense(corrections, nil)}
}

func (r *regression) see(corrections []float64, miss float64) {
	n, raw := len(corrections), r.gram.RawSymmetric()
	for i, c := range corrections {
		floats.AddScaled(raw.Data[i*raw.Stride+i:][:n-i], c, corrections[i:])
	}
	floats.AddScaled(r.moment.RawVector().Data, miss, corrections)
	r.count++
}

// solveMix returns the ridge regression's weights from all the parts but one, which may be none of them.
// Few cells shrink the weights strongly, towards the model alone.
func solveMix(parts []*regression, without int) []float64 {
	n := parts[0].moment.Len()
	total := newRegression(n)
	for p, part := range parts {
		if p != without {
			total.gram.AddSym(total.gram, part.gram)
			total.moment.AddVec(total.moment, part.moment)
			total.count += part.count
		}
	}
	scales := make([]float64, n) // the corrections' sizes differ by many orders
	for i := range n {
		if size := total.gram.At(i, i); size > 0 {
			scales[i] = 1 / math.Sqrt(size)
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			total.gram.SetSym(i, j, total.gram.At(i, j)*scales[i]*scales[j])
		}
		total.gram.SetSym(i, i, 1+1e-5+4/(1+total.count))
	}
	floats.Mul(total.moment.RawVector().Data, scales)
	var factor mat.Cholesky
	weights := make([]float64, n)
	if !factor.Factorize(total.gram) || factor.SolveVecTo(mat.NewVecDense(n, weights), total.moment) != nil {
		clear(weights)
	}
	return floats.MulTo(weights, weights, scales)
}

// mixes holds, for each kind of gap, the weights of the corrections: first those fitted
// without each rehearsal, to score on it, and last those fitted on all.
type mixes [kinds][rehearsals + 1][]float64

// fitMixes keeps a kind's mix only if it beats the model alone on the rehearsals that it was not fitted on.
func fitMixes(truth []float64, all []*rehearsal, corrections int) *mixes {
	var sums [kinds][]*regression
	for k := range sums {
		for range all {
			sums[k] = append(sums[k], newRegression(corrections))
		}
	}
	for p, r := range all {
		for n, cell := range r.cells {
			sums[r.kinds[n]][p].see(r.corrections[n], truth[cell]-r.fitted[cell])
		}
	}
	var m mixes
	for k := range m {
		gain := 0.0
		for p := range m[k] {
			if m[k][p] = solveMix(sums[k], p); p < len(all) {
				weights := mat.NewVecDense(corrections, m[k][p])
				gain += 2*mat.Dot(weights, sums[k][p].moment) - mat.Inner(weights, sums[k][p].gram, weights)
			}
		}
		for p := 0; p < len(m[k]) && !(gain > 0); p++ {
			clear(m[k][p])
		}
	}
	return &m
}

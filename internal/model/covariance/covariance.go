// Package covariance estimates the covariance Σ₁ ⊗ … ⊗ Σ_N of samples that
// are tensors, with a graphical lasso on each mode's precision matrix.
package covariance

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key: model.KeySamples, Dense: true, Penalty: model.L1, Title: "Separable covariance", Part: "Model",
		About: "The samples' covariance is a product of one matrix for each other mode. A partial correlation is that of two slices when all the others are held fixed; the penalty sets weak ones to 0. " +
			"The entropy power is the variance of independent cells that would be as hard to predict.",
		Score: "Entropy power", Unpenalized: "Maximum likelihood, with no penalty", Null: "Independence",
	}
}

// longestMode bounds a precision matrix, whose solver takes the cube of its size.
const longestMode = 2000

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	if problem.Adaptive {
		return nil, errors.New("it has no factors to hold entries of, so no adaptive search; use grid or coordinate")
	}
	if at := slices.IndexFunc(problem.Data.Stored(), math.IsNaN); at >= 0 {
		return nil, fmt.Errorf("it needs whole samples, but cell %s is a gap; leave such samples out, or fill the gaps first with ptd tune and ptd impute", problem.Data.Locate(at))
	}
	squares := model.SliceSums(problem.Data, model.Square)
	for m, mode := range problem.Data.Axes() {
		switch s := problem.Structures[m]; {
		case s.Bounded || s.Nonnegative || s.Orthogonal || s.Cyclic:
			return nil, fmt.Errorf("it has no factors, so mode %s can have no bound, nonnegative, orthogonal or cyclic; remove that key", mode.Name)
		case m == problem.Samples && !slices.Equal(s.Penalties, []string{model.None}):
			return nil, fmt.Errorf("mode %s has the samples, which are independent and take no penalty; set its penalty to none", mode.Name)
		case m == problem.Samples:
		case slices.ContainsFunc(s.Penalties, func(name string) bool { return name != model.None && name != model.L1 }):
			return nil, fmt.Errorf("its only penalty is l1, on the entries of a precision matrix; set that or none for mode %s", mode.Name)
		case mode.Size > longestMode:
			return nil, fmt.Errorf("mode %s has %d slices, above the limit of %d for a precision matrix; keep fewer", mode.Name, mode.Size, longestMode)
		case slices.Contains(squares[m], 0):
			return nil, fmt.Errorf("slice %s of mode %s is all zero, so it has no variance; leave it out", mode.Label(slices.Index(squares[m], 0)), mode.Name)
		}
	}
	f := &fitter{Problem: problem, shape: problem.Data.Shape()}
	f.meanShare = sync.OnceValue(func() float64 {
		all, _ := f.split(model.AllData)
		_, share := f.meanOf(all.numbers)
		return share
	})
	return f, f.assignSamples()
}

// assignSamples finds each sample's fold.
func (f *fitter) assignSamples() error {
	after := product(f.shape[f.Samples+1:])
	f.foldOf = make([]uint16, f.shape[f.Samples])
	folds := make([]uint16, after)
	for run := range product(f.shape[:f.Samples+1]) {
		sample := run % len(f.foldOf)
		if f.Folds.Assign(run*after, folds); run == sample {
			f.foldOf[sample] = folds[0]
		}
		if slices.Min(folds) != f.foldOf[sample] || slices.Max(folds) != f.foldOf[sample] {
			return fmt.Errorf("it holds out whole samples, but the folds divide sample %s; give all its cells one fold", f.Data.Axes()[f.Samples].Label(sample))
		}
	}
	return nil
}

func precisionArray(mode int) string { return fmt.Sprint("precision_", mode+1) }

// encode gives the last precision the overall scale, so that their Kronecker product is that of a sample.
func (f *fitter) encode(e estimate) (model.State, error) {
	arrays, modes := model.Arrays{}, f.modes()
	for _, mode := range modes {
		matrix := mat.DenseCopyOf(e.precisions[mode])
		if mode == modes[len(modes)-1] {
			matrix.Scale(1/e.variance, matrix)
		}
		arrays[precisionArray(mode)] = format.Array{Shape: []int{f.shape[mode], f.shape[mode]}, Values: matrix.RawMatrix().Data}
	}
	arrays[varianceArray] = format.Array{Shape: []int{1}, Values: []float64{e.variance}}
	return arrays.State()
}

const varianceArray = "variance"

func (f *fitter) decode(state model.State) (e estimate, err error) {
	arrays, err := state.Arrays()
	if err != nil {
		return e, err
	}
	modes := f.modes()
	e.precisions, e.variance = make([]*mat.SymDense, len(f.shape)), arrays[varianceArray].Values[0]
	for _, mode := range modes {
		if e.precisions[mode] = mat.NewSymDense(f.shape[mode], arrays[precisionArray(mode)].Values); mode == modes[len(modes)-1] {
			e.precisions[mode].ScaleSym(e.variance, e.precisions[mode])
		}
	}
	return e, nil
}

// Display implements model.Family. A mode's columns are those of its precision matrix.
func (Family) Display(arrays model.Arrays, modes []tensor.Mode) (*model.Display, error) {
	d := &model.Display{Columns: make([][][]float64, len(modes))}
	for m, mode := range modes {
		precision, present := arrays[precisionArray(m)]
		if !present {
			continue
		}
		if !slices.Equal(precision.Shape, []int{mode.Size, mode.Size}) {
			return nil, fmt.Errorf("the stored %s is not %d×%[2]d", precisionArray(m), mode.Size)
		}
		d.Columns[m] = slices.Collect(slices.Chunk(precision.Values, mode.Size))
		partial, links := make([]float64, len(precision.Values)), 0
		for at, v := range precision.Values {
			i, j := at/mode.Size, at%mode.Size
			if partial[at] = -v / math.Sqrt(d.Columns[m][i][i]) / math.Sqrt(d.Columns[m][j][j]); i == j {
				partial[at] = math.NaN()
			} else if i < j && v != 0 {
				links++
			}
		}
		note := fmt.Sprintf("%d of the %d pairs are linked.", links, mode.Size*(mode.Size-1)/2)
		side := tensor.Mode{Size: mode.Size, Labels: mode.Labels}
		d.Maps = append(d.Maps, model.Map{Title: "Partial correlations in mode " + mode.Name, Note: note, Rows: side, Cols: side, Values: partial})
	}
	return d, nil
}

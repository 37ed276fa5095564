// Package covariance estimates the covariance Σ₁ ⊗ … ⊗ Σ_N of samples that
// are tensors, with a graphical lasso on each mode's precision matrix.
package covariance

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// Family implements model.Family.
type Family struct{}

// Traits implements model.Family.
func (Family) Traits() model.Traits {
	return model.Traits{
		Key:     model.KeySamples,
		Dense:   true,
		Penalty: model.L1,
		Title:   "Separable covariance",
		About: "The samples' covariance is a product of one matrix for each other mode. " +
			"A partial correlation is that of two slices when all the others are held fixed; " +
			"the penalty sets weak ones to 0. " +
			"The entropy power is the variance of independent cells that would be as hard to predict.",
		NoDescent:   "it has an iteration of its own",
		NoRidge:     "it has no weights",
		Part:        "Model",
		Score:       "Entropy power",
		Unpenalized: "Maximum likelihood, with no penalty",
		Null:        "Independence",
	}
}

// longestMode bounds a precision matrix, whose solver takes the cube of its size.
const longestMode = 2000

// Bind implements model.Family.
func (Family) Bind(problem model.Problem) (model.Fitter, error) {
	if gap := slices.IndexFunc(problem.Data.Stored(), math.IsNaN); gap >= 0 {
		return nil, fmt.Errorf("it needs whole samples, but cell %s is a gap; "+
			"leave such samples out, or fill the gaps first with ptd tune and ptd impute", problem.Data.Locate(gap))
	}
	squares := model.SliceSums(problem.Data, model.Square)
	for m, mode := range problem.Data.Axes() {
		if err := checkMode(mode, problem.Structures[m], m == problem.Samples, squares[m]); err != nil {
			return nil, err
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

// checkMode refuses what this model cannot do with a mode, whose slices have the given sums of squares.
func checkMode(mode tensor.Mode, s model.Structure, hasSamples bool, squares []float64) error {
	foreign := func(name string) bool { return name != model.None && name != model.L1 }
	switch {
	case s.Bounded || s.Nonnegative || s.Orthogonal || s.Cyclic:
		return fmt.Errorf("it has no factors, so mode %s can have no bound, nonnegative, orthogonal or cyclic; "+
			"remove that key", mode.Name)
	case hasSamples && !slices.Equal(s.Penalties, []string{model.None}):
		return fmt.Errorf("mode %s has the samples, which are independent and take no penalty; "+
			"set its penalty to none", mode.Name)
	case hasSamples:
		return nil
	case slices.ContainsFunc(s.Penalties, foreign):
		return fmt.Errorf("its only penalty is l1, on the entries of a precision matrix; "+
			"set that or none for mode %s", mode.Name)
	case mode.Size > longestMode:
		return fmt.Errorf("mode %s has %d slices, above the limit of %d for a precision matrix; keep fewer",
			mode.Name, mode.Size, longestMode)
	case slices.Contains(squares, 0):
		return fmt.Errorf("slice %s of mode %s is all zero, so it has no variance; leave it out",
			mode.Label(slices.Index(squares, 0)), mode.Name)
	}
	return nil
}

// assignSamples finds each sample's fold.
func (f *fitter) assignSamples() error {
	after := product(f.shape[f.Samples+1:])
	f.foldOf = make([]uint16, f.shape[f.Samples])
	folds := make([]uint16, after)
	for run := range product(f.shape[:f.Samples+1]) {
		sample := run % len(f.foldOf)
		f.Folds.Assign(run*after, folds)
		if run == sample {
			f.foldOf[sample] = folds[0]
		}
		if slices.Min(folds) != f.foldOf[sample] || slices.Max(folds) != f.foldOf[sample] {
			return fmt.Errorf("it holds out whole samples, but the folds divide sample %s; give all its cells one fold",
				f.Data.Axes()[f.Samples].Label(sample))
		}
	}
	return nil
}

func precisionArray(mode int) string { return fmt.Sprint("precision_", mode+1) }

// encode gives the last precision the overall scale, so that their Kronecker product is that of a sample.
func (f *fitter) encode(e estimate) (model.State, error) {
	arrays := model.Arrays{}
	modes := f.modes()
	for _, mode := range modes {
		matrix := mat.DenseCopyOf(e.precisions[mode])
		if mode == modes[len(modes)-1] {
			matrix.Scale(1/e.variance, matrix)
		}
		size := f.shape[mode]
		arrays[precisionArray(mode)] = array.Array{Shape: []int{size, size}, Values: matrix.RawMatrix().Data}
	}
	arrays[varianceArray] = array.Array{Shape: []int{1}, Values: []float64{e.variance}}
	return arrays.State()
}

const varianceArray = "variance"

func (f *fitter) decode(state model.State) (e estimate, err error) {
	arrays, err := state.Arrays()
	if err != nil {
		return e, err
	}
	modes := f.modes()
	e.precisions = make([]*mat.SymDense, len(f.shape))
	e.variance = arrays[varianceArray].Values[0]
	for _, mode := range modes {
		e.precisions[mode] = mat.NewSymDense(f.shape[mode], arrays[precisionArray(mode)].Values)
		if mode == modes[len(modes)-1] {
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
		d.Maps = append(d.Maps, partialCorrelations(mode, d.Columns[m]))
	}
	return d, nil
}

// partialCorrelations draws −Ωᵢⱼ/√(ΩᵢᵢΩⱼⱼ), with a blank diagonal.
func partialCorrelations(mode tensor.Mode, precision [][]float64) model.Map {
	var values []float64
	links := 0
	for i, row := range precision {
		for j, v := range row {
			values = append(values, -v/math.Sqrt(precision[i][i])/math.Sqrt(precision[j][j]))
			if i < j && v != 0 {
				links++
			}
		}
		values[i*mode.Size+i] = math.NaN()
	}
	side := tensor.Mode{Size: mode.Size, Labels: mode.Labels}
	return model.Map{
		Title:  "Partial correlations in mode " + mode.Name,
		Note:   fmt.Sprintf("%d of the %d pairs are linked.", links, mode.Size*(mode.Size-1)/2),
		Rows:   side,
		Cols:   side,
		Values: values,
	}
}

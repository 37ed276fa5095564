package alternating_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/alternating"
	"github.com/ptd/ptd/internal/model/coupled"
	"github.com/ptd/ptd/internal/model/factor"
	"github.com/ptd/ptd/internal/model/tucker"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// randomProblem has two broad components under noise, gaps, and sometimes an empty slice. Its penalties are those whose
// bridge over that slice is their optimum.
func randomProblem(rng *rand.Rand, withResponse bool) (model.Problem, model.Setting) {
	shape := []int{5 + rng.IntN(4), 8 + rng.IntN(8), 4 + rng.IntN(3)}
	data, response := must(tensor.New(shape, nil)), must(tensor.New(shape[:2], nil))
	gaps, empty := 0.4*rng.Float64(), 1+rng.IntN(2*shape[1])
	for cell := range data.Values {
		fibre := cell / shape[2]
		i, j, k := float64(fibre/shape[1]), float64(fibre%shape[1]), float64(cell%shape[2])
		data.Values[cell] = (2+math.Cos(i))*(1+j/5)*(1+k) + 3*math.Sin(2*i)*math.Sin(j/2)*(2-k) + rng.NormFloat64()
		response.Values[fibre] = -data.Values[cell] + rng.NormFloat64()
		if fibre%shape[1] == empty && empty < shape[1]-1 {
			response.Values[fibre] = math.NaN()
		}
		if rng.Float64() < gaps || math.IsNaN(response.Values[fibre]) {
			data.Values[cell] = math.NaN()
		}
	}
	p := model.Problem{Data: data, Iteration: model.Descent, Tolerance: 1e-9, MaxSweeps: 30}
	p.Sizes = []model.Size{model.SizeOfRanks([]int{2 + rng.IntN(2), 3, 2})}
	p.NonnegativeCore = !withResponse && rng.IntN(4) == 0
	if withResponse {
		p.Response = response
		p.Sizes = []model.Size{{Rank: 3}}
	}
	var row []model.Choice
	for range shape {
		name := []string{model.None, model.L1, "fused", "trend1"}[rng.IntN(4)]
		p.Structures = append(p.Structures, model.Structure{Penalties: []string{name}, Nonnegative: rng.IntN(3) == 0})
		row = append(row, model.Choice{Penalty: name, Lambda: math.Pow(10, 3*rng.Float64()-1.5)})
	}
	return p, model.Setting{row}
}

// term is a weight with its column in each mode. A response's has none in the last.
type term struct {
	weight  float64
	columns []int
}

func termsOf(arrays model.Arrays) (terms []term) {
	if core, isTucker := arrays["core"]; isTucker {
		for entry, v := range core.Values {
			ranks := core.Shape
			terms = append(terms, term{v, []int{entry / ranks[2] / ranks[1], entry / ranks[2] % ranks[1], entry % ranks[2]}})
		}
		return terms
	}
	for r, g := range arrays["weights"].Values {
		terms = append(terms, term{g, []int{r, r, r}}, term{arrays["response_weights"].Values[r], []int{r, r}})
	}
	return terms
}

// at is a term's value in a cell. A response is the slice after the last mode's own.
func (t term) at(index []int, factors [][][]float64) float64 {
	if isResponse := index[2] == len(factors[2][0]); isResponse != (len(t.columns) == 2) {
		return 0
	}
	value := t.weight
	for mode, r := range t.columns {
		value *= factors[mode][r][index[mode]]
	}
	return value
}

// objective is F, from its definition and cell by cell.
func objective(y tensor.Tensor, m alternating.Model, penalties []solver.Term, ridge float64) (sum float64) {
	shape, counts, factors, terms := y.Shape(), y.Observed(), m.Factors(), termsOf(m.Arrays())
	zeros := func() [][]float64 { return model.PerFactor(factors, func(int, int, []float64) float64 { return 0 }) }
	sizes, squares, observed := zeros(), 0.0, 0.0
	for cell, v := range y.Stored() {
		index := []int{cell / shape[2] / shape[1], cell / shape[2] % shape[1], cell % shape[2]}
		if counts[0][index[0]] == 0 || counts[1][index[1]] == 0 || counts[2][index[2]] == 0 {
			continue
		}
		byColumn := zeros()
		for _, t := range terms {
			value := t.at(index, factors)
			v -= value
			sum += ridge / 2 * value * value
			for mode, r := range t.columns {
				byColumn[mode][r] += value
			}
		}
		sizes = model.PerFactor(sizes, func(mode, r int, size float64) float64 { return math.Hypot(size, byColumn[mode][r]) })
		if !math.IsNaN(v) {
			squares += v * v
			observed++
		}
	}
	for mode, columns := range factors {
		for r, u := range columns {
			length := 0.0
			for i, v := range u {
				length = math.Hypot(length, v*float64(min(1, counts[mode][i])))
			}
			sum += sizes[mode][r] * penalties[mode].Lambda * penalties[mode].Penalty.Norm(u) / cmp.Or(length, 1)
		}
	}
	return sum + squares/2*float64(len(y.Stored()))/observed
}

func TestDescentNeverRaisesItsObjective(t *testing.T) {
	for seed := range uint64(80) {
		rng := rand.New(rand.NewPCG(seed, 11))
		var family model.Family = tucker.Family{}
		if seed%2 == 1 {
			family = coupled.Family{}
		}
		problem, setting := randomProblem(rng, seed%2 == 1)
		// Each family's fitter embeds this package's.
		fitter := reflect.ValueOf(must(family.Bind(problem))).Field(0).Interface().(*alternating.Fitter)
		data, size := must(fitter.Training(model.AllData)), problem.Sizes[0]
		start := must(fitter.Engine.Start(t.Context(), data, model.StartRequest{Size: size, Rough: true}, model.Turn{}))
		candidate, ridge := fitter.Candidate(setting, size.Rank), []float64{0, 1e-3, 0.1}[rng.IntN(3)]
		run, last := fitter.Engine.NewRun(start, candidate, ridge), math.Inf(1)
		for !run.Done() {
			err := fitter.Engine.Advance(t.Context(), data, []factor.Run[alternating.Model]{run}, run.Sweeps()+1)
			if err = errors.Join(err, run.Fit().Err); err != nil {
				t.Fatalf("seed %d: got %v, want a sweep", seed, err)
			}
			now := objective(fitter.Data, alternating.Shrunk(run), candidate[0], ridge)
			if !(now <= last*(1+1e-8)) {
				t.Errorf("seed %d, %v: sweep %d took F from %.10g to %.10g, want no rise", seed, setting, run.Sweeps(), last, now)
				break
			}
			last = now
		}
		free := []solver.Term{{Penalty: penalty.None()}, {Penalty: penalty.None()}, {Penalty: penalty.None()}}
		final := objective(fitter.Data, run.Fit().Model, free, ridge)
		if shrunk := objective(fitter.Data, alternating.Shrunk(run), free, ridge); final > shrunk*(1+1e-8) {
			t.Errorf("seed %d: the final weights have the loss %g, want no more than the shrunk ones' %g", seed, final, shrunk)
		}
	}
}

package solver

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// everyPenalty returns one of each kind, for n entries.
func everyPenalty(n int) []penalty.Penalty {
	var edges []penalty.Edge
	var contrasts []penalty.Entry
	positions := make([]float64, n)
	for i := range n - 1 {
		edges = append(edges, penalty.Edge{A: i, B: (i + 2) % n, Weight: 1}, penalty.Edge{A: i, B: i + 1, Weight: 0.5})
		contrasts = append(contrasts,
			penalty.Entry{Row: i, Column: i, Value: 1}, penalty.Entry{Row: i, Column: i + 1, Value: -0.9})
		positions[i+1] = positions[i] + 1 + float64(i%3)
	}
	return []penalty.Penalty{
		penalty.None(), penalty.L1(), penalty.Fused(), penalty.Trend(1), penalty.Trend(2), penalty.Trend(3),
		must(penalty.TrendAt(1, positions)), must(penalty.Cyclic(0, n)), must(penalty.Cyclic(2, n)),
		must(penalty.Graph(n, edges)), must(penalty.Matrix(n, contrasts)),
	}
}

// randomProblem has gaps in two trials of three, and empty slices in one.
func randomProblem(trial int) (*tensor.Dense, Candidate) {
	rng := rand.New(rand.NewPCG(uint64(trial), 11))
	shape := [][]int{{9, 24, 8}, {17, 14}, {7, 8, 9, 7}, {12, 7, 15}}[trial%4]
	y := noisyLowRank(rng, shape, 3, []float64{0, 0.3, 0.3}[trial%3])
	for cell := range y.Values {
		index := unravel(cell, shape)
		if trial%3 == 2 && (index[0] == 0 || index[1] == 3 || index[1] == 4) {
			y.Values[cell] = math.NaN()
		}
	}
	candidate := Uniform(1+rng.IntN(4), make([]Term, len(shape))...)
	for _, terms := range candidate {
		for m, size := range shape {
			penalties := everyPenalty(size)
			terms[m] = Term{Penalty: penalties[rng.IntN(len(penalties))], Lambda: math.Pow(10, 2.5*rng.Float64()-1.5)}
			if rng.IntN(5) == 0 {
				terms[m].Penalty = penalty.Nonnegative(terms[m].Penalty)
			}
			if rng.IntN(5) == 0 {
				terms[m].Lambda = 0
			}
		}
	}
	return y, candidate
}

// naiveObjective is F from its definition, cell by cell, with norms over the slices that have data.
// Values in the other slices are free, so the roughness is that of the best ones.
func naiveObjective(y *tensor.Dense, model *Model, candidate Candidate, ridge float64) float64 {
	observed := newModel(y.Shape(), 1).Factors
	squares, count := 0.0, 0.0
	for cell, v := range y.Values {
		if math.IsNaN(v) {
			continue
		}
		index := unravel(cell, y.Shape())
		squares += math.Pow(v-model.At(index...), 2)
		count++
		for m, i := range index {
			observed[m][0][i] = 1
		}
	}
	objective := squares / 2 * float64(len(y.Values)) / count
	for r, weight := range model.Weights {
		cost := 0.0
		for m, term := range candidate[r] {
			u := model.Factors[m][r]
			w := observed[m][0]
			norm := math.Sqrt(floats.Dot(u, floats.MulTo(make([]float64, len(u)), u, w)))
			if term.penalty().String() == "graph" && slices.Contains(w, 0) {
				u = must(penalty.Prox(term.Penalty, u, w, 1e-11))
			}
			weight *= norm
			cost += term.Lambda * (&penalty.Workspace{SmoothGaps: true}).Roughness(term.penalty(), u, w) / norm
		}
		if weight > 0 {
			objective += weight*cost + ridge/2*weight*weight
		}
	}
	return objective
}

func TestTheObjectiveOfDescentNeverRises(t *testing.T) {
	undone, removed := 0, 0
	for trial := range 120 {
		y, candidate := randomProblem(trial)
		data := must(NewData(y, nil))
		settings := &Settings{Iteration: Descent, Ridge: []float64{0, 0, 1e-3, 0.1, 0}[trial%5], MaxSweeps: 40}
		run := NewRun(must(StartFor(t.Context(), data, candidate, settings)).Model, candidate, settings.Ridge)
		last := math.Inf(1)
		for sweep := 1; !run.Done(); sweep++ {
			if err := Advance(t.Context(), data, []*Run{run}, sweep, settings); err != nil || run.Result().Err != nil {
				t.Fatalf("trial %d: got %v and %v, want no error", trial, err, run.Result().Err)
			}
			objective := naiveObjective(y, run.track.kept, candidate, settings.Ridge)
			if !(objective <= last*(1+1e-8)) {
				t.Errorf("trial %d, sweep %d: F rose from %.12g to %.12g, want it to fall", trial, sweep, last, objective)
			}
			own := run.track.descent.keptObjective + data.SumSquares()/2/data.Density()
			if !(math.Abs(own/objective-1) < 1e-6) {
				t.Fatalf("trial %d, sweep %d: the fit takes F to be %.12g, want %.12g", trial, sweep, own, objective)
			}
			if objective == last {
				undone++
			}
			last = objective
		}
		if slices.Contains(run.Result().Model.Weights, 0) {
			removed++
		}
	}
	if undone == 0 || removed == 0 {
		t.Errorf("%d sweeps were undone and %d fits lost a component, want some of each", undone, removed)
	}
}

func TestDescentEndsAtALocalMinimumWithLeastSquaresWeights(t *testing.T) {
	for trial := range 12 {
		y, candidate := randomProblem(trial)
		data := must(NewData(y, nil))
		settings := &Settings{Iteration: Descent, Ridge: 0.01, Tolerance: 1e-9, MaxSweeps: 20000}
		run := NewRun(must(StartFor(t.Context(), data, candidate, settings)).Model, candidate, settings.Ridge)
		if err := Advance(t.Context(), data, []*Run{run}, math.MaxInt, settings); err != nil {
			t.Fatal(err)
		}
		least := naiveObjective(y, run.track.kept, candidate, settings.Ridge)
		rng := rand.New(rand.NewPCG(1, 1))
		for range 20 {
			moved := run.track.kept.clone()
			m := rng.IntN(len(moved.Factors))
			r := rng.IntN(moved.Rank())
			u := moved.Factors[m][r]
			slope := 1e-3 * rng.NormFloat64()
			scale := 1 + 1e-3*rng.NormFloat64()
			for i := range u { // this keeps signs and zeros, so that the step is cheap in every penalty
				u[i] *= scale + slope*float64(i)/float64(len(u))
			}
			if objective := naiveObjective(y, moved, candidate, settings.Ridge); objective < least*(1-1e-10) {
				t.Errorf("trial %d: a step lowers F from %.12g to %.12g, want a minimum", trial, least, objective)
			}
		}
		result := run.Result()
		plain := candidate.constraints()
		loss := naiveObjective(y, result.Model, plain, settings.Ridge)
		for r := range 2 * len(candidate) {
			moved := result.Model.clone()
			moved.Weights[r/2] *= []float64{0.999, 1.001}[r%2]
			if other := naiveObjective(y, moved, plain, settings.Ridge); other < loss || !result.Converged {
				t.Errorf("trial %d: weights %v lose %g, and %v lose %g; want the first to have converged and to be best",
					trial, result.Model.Weights, loss, moved.Weights, other)
			}
		}
	}
}

func TestAtRankOneWithNoGapsDescentIsThePapersFitShrunkByTheRidge(t *testing.T) {
	y := noisyLowRank(rand.New(rand.NewPCG(3, 9)), []int{6, 50, 21}, 1, 0)
	candidate := smallGrid()[9][:1]
	want := must(Fit(t.Context(), y, candidate, &Settings{Tolerance: 1e-11})).Model
	want.Weights[0] /= 1.25
	for _, iteration := range []Iteration{Paper, Descent} {
		got := must(Fit(t.Context(), y, candidate, &Settings{Tolerance: 1e-11, Iteration: iteration, Ridge: 0.25})).Model
		if d := distance(got, want); !(d < 1e-9) {
			t.Errorf("iteration %d: the fits are %g apart, want 0", iteration, d)
		}
	}
}

func TestTheRidgeHasNoUnitsAndLeavesBridgesStanding(t *testing.T) {
	for _, iteration := range []Iteration{Paper, Descent} {
		fit := func(scale float64) *Model {
			y, _ := randomProblem(8)
			floats.Scale(scale, y.Values)
			candidate := Uniform(2, Term{}, Term{Penalty: penalty.Fused(), Lambda: 0.1 * scale}, Term{})
			model := must(Fit(t.Context(), y, candidate, &Settings{Iteration: iteration, Ridge: 0.1})).Model
			floats.Scale(1/scale, model.Weights)
			return model
		}
		model := fit(1)
		requireCanonical(t, model)
		for _, scale := range []float64{1e-100, 1e100} {
			if d := distance(model, fit(scale)); !(d < 1e-8) {
				t.Errorf("iteration %d: scaling by %g changed the fit by %g, want 0", iteration, scale, d)
			}
		}
		if u := model.Factors[1][0]; !(math.Abs(u[3]-(2*u[2]+u[5])/3) < 1e-12) {
			t.Errorf("iteration %d: the empty slices hold %v, want a straight line", iteration, u[2:6])
		}
	}
}

func TestAProbeOfARunForetellsItsNextUpdate(t *testing.T) {
	y, _ := randomProblem(8)
	folds := must(tensor.RandomFolds(1, 0.2, 1))
	training := must(NewData(y, tensor.Training(folds, 1)))
	heldOut := must(NewData(y, tensor.HeldOut(folds, 1)))
	own := []Term{{Penalty: penalty.L1(), Lambda: 0.3}, {Penalty: penalty.Trend(1), Lambda: 2}, {}}
	removing := Term{Penalty: penalty.L1(), Lambda: 1e9}
	var options [][]Term
	for _, term := range own {
		options = append(options, []Term{term, removing})
	}
	for _, iteration := range []Iteration{Paper, Descent} {
		settings := &Settings{Iteration: iteration, Ridge: 0.05, Tolerance: 1e-11, MaxSweeps: 5000}
		run := NewRun(must(Start(t.Context(), training, 2, settings)).Model, Uniform(2, own...), settings.Ridge)
		if err := Advance(t.Context(), training, []*Run{run}, math.MaxInt, settings); err != nil {
			t.Fatal(err)
		}
		result := run.Result()
		changes := must(run.Probe(t.Context(), training, heldOut, [][][]Term{options, options}))
		for place, r := range result.Order {
			without := result.Model.clone()
			without.Weights[place] = 0
			if iteration == Descent {
				without.Weights[1-place] = ridgeWeight(training, without, 1-place, settings.Ridge)
			}
			errs := must(heldOut.MeanSquaredErrors(result.Model, without))
			for m, got := range changes[r] {
				if want := []float64{0, errs[1] - errs[0]}; !floats.EqualApprox(got, want, 1e-7) {
					t.Errorf("%s: the changes are %v, want %v", fmt.Sprint("iteration ", iteration, ", factor ", r, m), got, want)
				}
			}
		}
	}
}

// ridgeWeight is the weight of a model's only live component, cell by cell.
func ridgeWeight(data *Data, model *Model, r int, ridge float64) float64 {
	along, length, norm := 0.0, 0.0, 1.0
	for cell, y := range data.layout.All() {
		p := model.At(unravel(cell, data.shape)...) / model.Weights[r]
		along += y * p
		length += p * p
	}
	for m, factors := range model.Factors {
		norm *= data.observedSquares(m, factors[r])
	}
	return along / (length + ridge*norm*data.Density())
}

func TestComponentsThatTrulyCancelAreNotTakenForDrift(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 9))
	truth := randomModel([]int{15, 20, 25}, 2, rng)
	truth.Weights = []float64{100, -100}
	for _, factors := range truth.Factors { // cosines of about 0.98, so that ‖d‖/‖Ŷ‖ is about 4
		floats.AddScaledTo(factors[1], factors[0], 0.2, factors[1])
		normalize(factors[1])
	}
	y := must(truth.Tensor())
	for cell := range y.Values {
		y.Values[cell] += 0.003 * rng.NormFloat64()
	}
	for _, tolerance := range []float64{1e-4, 1e-6} {
		var errs []float64
		for _, iteration := range []Iteration{Paper, Descent} {
			settings := &Settings{Iteration: iteration, Tolerance: tolerance, MaxSweeps: 20000}
			errs = append(errs, distance(must(Fit(t.Context(), y, Uniform(2, Term{}, Term{}, Term{}), settings)).Model,
				truth))
		}
		if !(errs[1] < 1.01*errs[0]) {
			t.Errorf("tolerance %g: descent ends %g from the truth, want as near as the paper's %g", tolerance, errs[1],
				errs[0])
		}
	}
}

func TestDescentTakesShortcutsToTheSameFit(t *testing.T) {
	data := must(NewData(noisyLowRank(rand.New(rand.NewPCG(2, 3)), []int{18, 150, 20}, 2, 0.2), nil))
	plain := *data
	plain.shortcuts = &shortcuts{}
	candidate := Uniform(2, Term{Penalty: penalty.L1(), Lambda: 0.3}, Term{Penalty: penalty.Trend(2), Lambda: 1e12},
		Term{})
	settings := &Settings{Iteration: Descent, Ridge: 0.01, Tolerance: 1e-9, MaxSweeps: 5000}
	start := must(Start(t.Context(), data, 2, settings)).Model
	run := NewRun(start, candidate, settings.Ridge)
	last := math.Inf(1)
	for sweeps := 5; !run.Done(); sweeps += 5 {
		if err := Advance(t.Context(), data, []*Run{run}, sweeps, settings); err != nil {
			t.Fatal(err)
		}
		objective := run.track.descent.keptObjective
		if objective > last+1e-12*math.Abs(last) {
			t.Errorf("by sweep %d F rose from %.12g to %.12g, want it to fall", sweeps, last, objective)
		}
		last = objective
	}
	want := must(FitBatch(t.Context(), &plain, start, []Candidate{candidate}, settings))[0].Model
	if d := distance(run.Result().Model, want); !(d < 1e-6) || run.track.shortcuts == 0 {
		t.Errorf("the fits are %g apart after %d shortcuts, want 0 after some", d, run.track.shortcuts)
	}
}

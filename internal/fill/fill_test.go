package fill

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// walks returns series × time values that each follow their own correlated noise.
func walks(rng *rand.Rand, series, length int) *tensor.Dense {
	t := must(tensor.New([]int{series, length}, nil))
	t.Modes[0].Ordered = false
	for cell := range t.Values {
		t.Values[cell] = rng.NormFloat64()
		if cell%length > 0 {
			t.Values[cell] = 0.95*t.Values[cell-1] + 0.3*t.Values[cell]
		}
	}
	return t
}

// hide makes gaps of the cells that a test picks, and returns the values as they were.
func hide(y *tensor.Dense, picked func(cell int) bool) (truth []float64) {
	truth = slices.Clone(y.Values)
	for cell := range y.Values {
		if picked(cell) {
			y.Values[cell] = math.NaN()
		}
	}
	return truth
}

// score returns the root mean square error of the filled cells that a test picks, and the share that is covered.
func score(filled *Filled, truth []float64, picked func(cell int) bool) (rms, covered float64) {
	count := 0.0
	for n, cell := range filled.Cells {
		if picked(cell) {
			count++
			rms += square(filled.Values[n] - truth[cell])
			if filled.Lower[n] <= truth[cell] && truth[cell] <= filled.Upper[n] {
				covered++
			}
		}
	}
	return math.Sqrt(rms / count), covered / count
}

func anyCell(int) bool { return true }

// A model of zero leaves everything to the data. Scattered hold-outs would promise half the error of these runs.
func TestTheStatedErrorIsThatOfTheRealGaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	y := walks(rng, 60, 800)
	truth := slices.Clone(y.Values)
	for range 200 {
		first := rng.IntN(60)*800 + 1 + rng.IntN(770)
		floats.AddConst(math.NaN(), y.Values[first:first+20])
	}
	filled, squares := fillWith(t, y, zeroModel), 0.0
	for n, cell := range filled.Cells {
		if !isGap(y.Values[cell]) || filled.Basis(cell) != Interpolated {
			t.Fatalf("cell %d was filled as %s, want an interpolated gap", cell, filled.Basis(cell))
		}
		squares += square(filled.Values[n] - truth[cell])
	}
	stated, actual := filled.Groups[0].Expected, math.Sqrt(squares/float64(len(filled.Cells)))
	if math.Abs(stated.Filled/actual-1) > 0.08 || actual > 0.7*stated.ModelAlone {
		t.Errorf("stated %+v; want within 8%% of the real error, %g, and the model's well above", stated, actual)
	}
}

func zeroModel(t *tensor.Dense) []float64 { return make([]float64, len(t.Values)) }

// fillWith fills a tensor with no transform, given a way to fit a model.
func fillWith(t *testing.T, y *tensor.Dense, fit func(*tensor.Dense) []float64, edits ...func(*Problem)) *Filled {
	t.Helper()
	p := &Problem{
		Data: y, Model: fit(y), Options: Options{Level: 0.9}, Cores: 2,
		Refit:   func(_ context.Context, fewer *tensor.Dense) ([]float64, error) { return fit(fewer), nil },
		Restore: func(v float64) float64 { return v },
	}
	for _, edit := range edits {
		edit(p)
	}
	filled, err := p.Fill(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return filled
}

// Two variables, a thousand times apart in size, each follow a rough signal that all the stations share.
func TestEachVariableHasItsOwnErrorAndIntervals(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	const stations, length = 6, 600
	y, sizes := must(tensor.New([]int{stations, length, 2}, nil)), []float64{1, 1000}
	y.Modes[0].Ordered = false
	y.Modes[2] = tensor.Mode{Name: "variable", Size: 2, Labels: []string{"small", "large"}}
	signal := make([]float64, 2*length)
	for i := range signal {
		signal[i] = rng.NormFloat64()
	}
	for cell := range y.Values {
		y.Values[cell] = sizes[cell%2] * (signal[cell%len(signal)] + 0.1*rng.NormFloat64())
	}
	truth := hide(y, func(int) bool { return rng.Float64() < 0.15 })
	for _, level := range []float64{0.5, 0.9} {
		filled := fillWith(t, y, zeroModel, func(p *Problem) { p.Level = level })
		if !filled.Disparate || len(filled.ByVariable) != 2 {
			t.Fatalf("got %+v, want two disparate variables", filled.Summary)
		}
		for v, group := range filled.ByVariable {
			actual, covered := score(filled, truth, func(cell int) bool { return cell%2 == v })
			stated := group.Expected.InDataUnits
			if actual > 0.14*sizes[v] || math.Abs(stated/actual-1) > 0.2 || math.Abs(covered-level) > 0.07 {
				t.Errorf("%s: the error is %g, stated as %g, and %.2f is covered; want about %g twice, and %g",
					group.Variable, actual, stated, covered, 0.11*sizes[v], level)
			}
		}
	}
}

func TestTheFillsDoNotDependOnTheCores(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	y := walks(rng, 3, 40)
	hide(y, func(int) bool { return rng.Float64() < 0.2 })
	last := map[string][2]int{}
	one := fillWith(t, y, zeroModel, func(p *Problem) { p.Cores = 1 })
	five := fillWith(t, y, zeroModel, func(p *Problem) {
		p.Cores = 5
		p.Progress = func(step string, done, total int) { last[step] = [2]int{done, total} }
	})
	if !slices.Equal(one.Values, five.Values) || !slices.Equal(one.Upper, five.Upper) {
		t.Errorf("five cores give %v first, want exactly one core's %v", five.Values[0], one.Values[0])
	}
	end := last["filling the gaps"]
	if len(last) != 3 || end[0] != end[1] {
		t.Errorf("progress ended at %v, want three steps, and the last one complete", last)
	}
}

// The model is perfect wherever it can be checked, and absurd at the real gaps.
func TestAWildModelGivesNoWildFill(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	y := walks(rng, 4, 30)
	truth := hide(y, func(cell int) bool { return cell%7 == 3 })
	wild := func(*tensor.Dense) []float64 {
		values := slices.Clone(truth)
		for cell := 3; cell < len(values); cell += 7 {
			values[cell] = 1e12 * float64(1-cell%2*2)
		}
		return values
	}
	near := span{slices.Min(truth), slices.Max(truth)}.widened(0.25)
	for limits, edit := range map[span]func(*Problem){
		near:        func(*Problem) {},
		{-0.1, 0.2}: func(p *Problem) { p.Min, p.Max = new(-0.1), new(0.2) },
	} {
		filled := fillWith(t, y, wild, edit)
		for n, v := range filled.Values {
			if v != limits.clip(v) || filled.Lower[n] > v || filled.Upper[n] < v {
				t.Fatalf("a fill is %g, from %g to %g; want it within those and %v", v, filled.Lower[n], filled.Upper[n], limits)
			}
		}
	}
}

// The model is as good as the process at the hidden cells, and far out, though within the data's range, at the gaps.
func TestTheProcessesReinInAModelThatNoRehearsalExposes(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 1))
	y := walks(rng, 6, 100)
	truth := hide(y, func(cell int) bool { return cell%11 == 3 })
	model := slices.Clone(truth)
	for cell := range model {
		model[cell] += 0.22 * rng.NormFloat64()
		if isGap(y.Values[cell]) {
			model[cell] -= math.Copysign(3, model[cell])
		}
	}
	filled := fillWith(t, y, func(*tensor.Dense) []float64 { return slices.Clone(model) })
	if actual, _ := score(filled, truth, anyCell); actual > 0.9 {
		t.Errorf("the error is %g, want under 0.9: without the rein, half the model's 3 is left", actual)
	}
}

func TestAModelThatCannotBeRefittedStillFills(t *testing.T) {
	y := walks(rand.New(rand.NewPCG(6, 1)), 4, 30)
	hide(y, func(cell int) bool { return cell == 40 })
	filled := fillWith(t, y, zeroModel, func(p *Problem) {
		p.Refit = func(context.Context, *tensor.Dense) ([]float64, error) { return nil, errors.New("too few cells") }
	})
	if filled.Values[0] != 0 || filled.Upper[0] < 0.5 || filled.Groups[0].Expected != nil {
		t.Errorf("got %v up to %v, and the error %v; want the model's 0, a wide interval and no stated error",
			filled.Values, filled.Upper, filled.Groups[0].Expected)
	}
}

func TestPastItsSizeTheProcessIsLeftOut(t *testing.T) {
	y := walks(rand.New(rand.NewPCG(7, 1)), 20, 500)
	truth := hide(y, func(cell int) bool { return cell%9 == 4 })
	filled := fillWith(t, y, zeroModel, func(p *Problem) { p.mostProcessCells = 9999 })
	actual, covered := score(filled, truth, anyCell)
	if len(filled.Mix) != firstProcess || !strings.Contains(fmt.Sprint(filled.Warnings), "without the Gaussian process") {
		t.Errorf("the mix is %v, with the warnings %q; want no process, and a warning of that", filled.Mix, filled.Warnings)
	}
	if actual > 0.24 || math.Abs(covered-0.9) > 0.04 {
		t.Errorf("the error is %g, and %.2f is covered; want interpolation's 0.22, and 0.9", actual, covered)
	}
}

// datedGrid is days × places × depths, which changes least from place to place.
func datedGrid() *tensor.Dense {
	y := must(tensor.New([]int{20, 10, 2}, nil))
	for day := range 20 {
		y.Modes[0].Labels = append(y.Modes[0].Labels, fmt.Sprintf("2024-03-%02d", day+1))
	}
	y.Modes[2].Ordered = false
	for cell := range y.Values {
		y.Values[cell] = 10 + 3*math.Sin(float64(cell/20)) + 0.01*float64(cell%20)
	}
	return y
}

func TestBases(t *testing.T) {
	for name, c := range map[string]struct {
		hidden func(day, place, depth int) bool
		maxGap int
		want   Basis
	}{
		"a short run":         {func(day, place, _ int) bool { return place == 2 && day/3 == 2 }, 3, Interpolated},
		"past max_gap":        {func(day, place, _ int) bool { return place == 2 && day/3 == 2 }, 2, Skipped},
		"a series' last step": {func(day, place, _ int) bool { return place == 2 && day == 19 }, 0, Interpolated},
		"a series that ends":  {func(day, place, _ int) bool { return place == 2 && day > 9 }, 0, Extrapolated},
		"a missing day":       {func(day, _, _ int) bool { return day == 5 }, 0, Bridged},
		"after the last data": {func(day, _, _ int) bool { return day > 17 }, 0, Extrapolated},
		"long after it":       {func(day, _, _ int) bool { return day > 10 }, 0, Extrapolated},
		"before the first":    {func(day, _, _ int) bool { return day == 0 }, 0, Extrapolated},
		"land in a sea":       {func(_, place, depth int) bool { return place == 4 && depth == 1 }, 0, Extrapolated},
	} {
		y := datedGrid()
		hide(y, func(cell int) bool { return c.hidden(cell/20, cell/2%10, cell%2) })
		filled := fillWith(t, y, zeroModel, func(p *Problem) { p.MaxGap, p.mostProcessCells = c.maxGap, 1 })
		wasFilled := len(filled.Cells) > 0
		if len(filled.Groups) != 1 || filled.Groups[0].Basis != c.want.String() || wasFilled != c.want.Filled() {
			t.Errorf("%s: got %+v and %d fills, want only %s", name, filled.Groups, len(filled.Cells), c.want)
		}
		if c.want.Filled() && name != "land in a sea" && filled.Groups[0].Expected == nil {
			t.Errorf("%s: no error is stated, want one", name)
		}
		if name == "land in a sea" && (filled.Groups[0].Expected != nil || filled.Upper[0]-filled.Lower[0] < 4) {
			t.Errorf("land has the error %+v, and an interval of %g to %g; want none, and about the data's range",
				filled.Groups[0].Expected, filled.Lower[0], filled.Upper[0])
		}
	}
}

func TestASliceBridgedByAGraphDrawsAWarning(t *testing.T) {
	y := walks(rand.New(rand.NewPCG(8, 1)), 5, 10)
	y.Modes[0].Ordered = true // as an array's modes are
	hide(y, func(cell int) bool { return cell < 10 })
	filled := fillWith(t, y, zeroModel, func(p *Problem) { p.Graphs = []int{0} })
	if filled.Basis(0) != Bridged || !strings.Contains(fmt.Sprint(filled.Warnings), "borrows the level") {
		t.Errorf("got %s and %q, want bridged and a warning of the level", filled.Basis(0), filled.Warnings)
	}
}

// At the optimum, the estimators with weight have equal slopes, and no other has a lower one.
func TestTheMixMeetsItsOptimalityConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 1))
	for range 100 {
		p, misses := newProducts(5), make([]float64, 5)
		for range 12 {
			shared := rng.NormFloat64()
			for i := range misses {
				misses[i] = float64(1+i)*shared + rng.NormFloat64()
			}
			p.add(misses)
		}
		weights := bestMix(p)
		var slopes []float64
		for row := range slices.Chunk(p.sums, 5) {
			slopes = append(slopes, floats.Dot(row, weights))
		}
		excess := floats.Dot(weights, slopes)/slices.Min(slopes) - 1
		if slices.Min(weights) < 0 || math.Abs(floats.Sum(weights)-1) > 1e-12 || math.Abs(excess) > 1e-6 {
			t.Fatalf("the weights %v have the slopes %v; want weight only at the least, summing to 1", weights, slopes)
		}
	}
}

func TestHiddenCellsAreShapedLikeTheGaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(10, 1))
	steps := rng.Perm(400)
	for name, picked := range map[string]func(cell int) bool{
		"most cells":     func(int) bool { return rng.Float64() < 0.85 },
		"every series":   func(cell int) bool { return steps[cell%400] < 30 },
		"long and alone": func(cell int) bool { return cell/400%4 == 0 && cell%400/60 == 3 },
	} {
		y := walks(rng, 60, 400)
		hide(y, picked)
		f := &filler{Problem: &Problem{Data: y}, axes: orderedAxes(y.Modes)}
		gaps := f.newScene(y.Values, zeroModel(y), func(cell int) bool { return isGap(y.Values[cell]) })
		h := newHider(f.mainAxis(), gaps, rng)
		patchOf := h.next()
		fewer := &tensor.Dense{Modes: y.Modes, Values: slices.Clone(y.Values)}
		isHidden := func(cell int) bool { _, hidden := patchOf[cell]; return hidden }
		hide(fewer, isHidden)
		means := func(s *scene) (distance, empty float64) {
			for _, k := range s.kinds {
				distance += float64(k.distance) / float64(len(s.kinds))
				empty += float64(k.empty) / float64(len(s.kinds))
			}
			return distance, empty
		}
		wantDistance, wantEmpty := means(gaps)
		distance, empty := means(f.newScene(fewer.Values, zeroModel(y), isHidden))
		share := float64(len(patchOf)) / float64(h.observed)
		if math.Abs(distance-wantDistance) > 0.7 || math.Abs(empty-wantEmpty) > 0.1 || share < 0.05 || share > 0.15 {
			t.Errorf("%s: %.2f is hidden, at a mean distance class of %.2f and %.2f in empty fibres; want 0.07, %.2f and %.2f",
				name, share, distance, empty, wantDistance, wantEmpty)
		}
	}
}

func TestExamplesShowDataAndFills(t *testing.T) {
	y := datedGrid()
	lower, upper := slices.Clone(y.Values), slices.Clone(y.Values)
	upper[5*20+3]++
	got := Examples(y.Modes, []string{"1"}, y.Values, lower, upper)
	if len(got) != 1 || got[0].Title != "2, 2" || got[0].Along.Label(5) != "2024-03-06" || got[0].Upper[5] != upper[103] {
		t.Errorf("got %+v, want only the series (2, 2), with its fill on 2024-03-06", got)
	}
	if got := Examples(y.Modes, nil, y.Values, lower, upper); got != nil {
		t.Errorf("with no ordered mode, got %+v, want none", got)
	}
}

// A hundred hidden cells miss by their spread of 1. One more, with a spread of 30, misses by five times that.
func TestOneHiddenCellWithAWideSpreadDoesNotDecideTheStatedError(t *testing.T) {
	a := &assessor{evidence: &evidence{classes: []*class{{}}}}
	a.measured = slices.Repeat([]measurement{{spread: squares{1, 1}, miss: squares{1, 1}}}, 100)
	a.measured = append(a.measured, measurement{spread: squares{900, 1}, miss: squares{25 * 900, 25}})
	a.temperMisses()
	var sum squares
	for _, m := range a.measured {
		sum = sum.plusScaled(1, m.miss)
	}
	const usual = 1000.0 / 101
	want := squares{1000 * (100 + 25*usual) / (100 + usual), 125} // untempered, the first is 22,600
	if math.Abs(sum.inData-want.inData) > 1e-6 || math.Abs(sum.inModel-want.inModel) > 1e-9 {
		t.Errorf("the squared misses sum to %+v, want %+v", sum, want)
	}
}

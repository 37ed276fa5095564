package gaussian

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var short = Schedule{Rounds: 3, Averaged: 1, DrawSteps: 5, MeanSteps: 5}

func noise(rng *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

// withGaps returns a copy in which about a share of the values are gaps.
func withGaps(rng *rand.Rand, values []float64, share float64) []float64 {
	values = slices.Clone(values)
	for i := range values {
		if rng.Float64() < share {
			values[i] = math.NaN()
		}
	}
	return values
}

func run(t *testing.T, p *Process, s Schedule) *Prediction {
	t.Helper()
	prediction, err := p.Run(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return prediction
}

func TestTheCosineTransformEqualsItsDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{2, 7, 128, 135, 150, 160, 256, 750} {
		for _, after := range []int{1, 3, 9} { // fibres that lie apart, and side by side
			const before = 5
			values := noise(rng, before*size*after)
			p := New([]Axis{{Size: before}, {Size: size, Cosine: true}, {Size: after}}, slices.Clone(values), 1)
			p.bases[0], p.bases[2] = identity(before), identity(after)
			w := p.newWorkspace()
			p.analyseDraw(w)
			for range 50 {
				cell := rng.IntN(len(values))
				k, want := cell/after%size, 0.0
				for i := range size {
					want += values[cell+(i-k)*after] * math.Cos(math.Pi*float64(k*(2*i+1))/float64(2*size))
				}
				want *= math.Sqrt(float64(1+min(k, 1)) / float64(size))
				if math.Abs(w.cells[cell]-want) > 1e-10 {
					t.Fatalf("size %d, step %d: coefficient %d is %g, want %g", size, after, k, w.cells[cell], want)
				}
			}
			p.synthesise(w)
			if !floats.EqualApprox(w.cells, values, 1e-10) {
				t.Errorf("size %d, step %d: synthesis gave %g first, want the data's %g", size, after, w.cells[0], values[0])
			}
		}
	}
}

func TestPaddingIsSlight(t *testing.T) {
	for size := 1; size < 50_000; size += 1 + size/50 {
		if got := CosineSize(size); got < size || float64(got) > 1.12*float64(size) {
			t.Errorf("%d is padded to %d, want at most 12%% more", size, got)
		}
	}
}

func TestLearnedBasesAreOrthonormalAndFindThePattern(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for size, want := range map[int]string{10: "*gaussian.eigenbasis", 250: "*gaussian.leading"} {
		const fibres = 120
		pattern, values := noise(rng, size), noise(rng, size*fibres)
		for fibre := range slices.Chunk(values, size) {
			floats.AddScaled(fibre, 10*rng.NormFloat64(), pattern)
		}
		p := New([]Axis{{Size: fibres, Cosine: true}, {Size: size}}, slices.Clone(values), 1)
		if got := fmt.Sprintf("%T", p.bases[1]); got != want {
			t.Fatalf("an axis of %d has a %s, want a %s", size, got, want)
		}
		run(t, p, short)
		w := p.newWorkspace()
		p.analyseDraw(w)
		first, total := 0.0, floats.Dot(values, values)
		for fibre := range slices.Chunk(w.cells, size) {
			first += fibre[0] * fibre[0]
		}
		if got := floats.Dot(w.cells, w.cells); math.Abs(got/total-1) > 1e-10 || first < 0.97*total {
			t.Errorf("%s: the core's squares sum to %g, and the first vector's to %g; want %g and nearly that",
				want, got, first, total)
		}
		p.synthesise(w)
		if !floats.EqualApprox(w.cells, values, 1e-9) {
			t.Errorf("%s: synthesis gave %g first, want the data's %g", want, w.cells[0], values[0])
		}
	}
}

// The reference forms the covariance K, and takes the gaps' mean and covariance from the textbook's formulas.
func TestTheMeanAndDrawsAreThoseOfTheDenseCovariance(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	const cells = 4 * 20
	smooth := floats.CumSum(make([]float64, cells), noise(rng, cells))
	values := withGaps(rng, smooth, 0.3)
	p := New([]Axis{{Size: 4}, {Size: 20, Cosine: true}}, slices.Clone(values), 1)
	run(t, p, short)
	w := p.newWorkspace()
	p.learn(w)
	k := mat.NewDense(cells, cells, nil)
	for cell, precision := range w.precision {
		clear(w.cells)
		w.cells[cell] = 1
		p.synthesise(w)
		vector := mat.NewVecDense(cells, w.cells)
		k.RankOne(k, 1/precision, vector, vector)
	}
	var observed []int
	var data []float64
	for cell, v := range values {
		if !math.IsNaN(v) {
			observed, data = append(observed, cell), append(data, v)
		}
	}
	among := mat.NewDense(len(observed), len(observed), nil)
	among.Apply(func(i, j int, _ float64) float64 { return k.At(observed[i], observed[j]) }, among)

	const draws, steps = 600, 200
	mean, draw, squares := make([]float64, len(p.gaps)), make([]float64, len(p.gaps)), make([]float64, len(p.gaps))
	p.approachMean(w, mean, steps)
	p.approachMean(w, mean, steps)
	for range draws {
		p.analyseDraw(w)
		p.redraw(w, draw, steps)
		for i := range draw {
			squares[i] += (draw[i] - mean[i]) * (draw[i] - mean[i]) / draws
		}
	}
	for i, gap := range p.gaps {
		cross := mat.NewVecDense(len(observed), nil)
		for j, cell := range observed {
			cross.SetVec(j, k.At(int(gap), cell))
		}
		var weights mat.VecDense
		if err := weights.SolveVec(among, cross); err != nil {
			t.Fatal(err)
		}
		wantMean := floats.Dot(weights.RawVector().Data, data)
		wantVariance := k.At(int(gap), int(gap)) - mat.Dot(&weights, cross)
		if math.Abs(mean[i]-wantMean) > 1e-4 || math.Abs(squares[i]/wantVariance-1) > 0.25 {
			t.Errorf("gap %d has mean %g and variance %g, want %g and %g", gap, mean[i], squares[i], wantMean, wantVariance)
		}
	}
}

// Each series is one rough signal plus a little noise, so only the other series can tell a gap's value.
func TestGapsAreFilledFromTheOtherSeries(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	const series, length, deviation = 8, 300, 0.1
	signal, truth := noise(rng, length), noise(rng, series*length)
	floats.Scale(deviation, truth)
	for fibre := range slices.Chunk(truth, length) {
		floats.Add(fibre, signal)
	}
	p := New([]Axis{{Size: series}, {Size: length, Cosine: true}}, withGaps(rng, truth, 0.2), 1)
	got := run(t, p, Schedule{Rounds: 20, Averaged: 4, DrawSteps: 10, MeanSteps: 15})
	squares := 0.0
	for i, cell := range got.Gaps {
		squares += (got.Mean[i] - truth[cell]) * (got.Mean[i] - truth[cell])
	}
	actual, stated := math.Sqrt(squares/float64(len(got.Gaps))), math.Sqrt(floats.Sum(got.Variance)/float64(len(got.Gaps)))
	if actual > 1.25*deviation || math.Abs(stated/actual-1) > 0.25 {
		t.Errorf("the error is %g, and its own deviation %g; want both near %g", actual, stated, deviation)
	}
	p.Reveal(truth)
	if len(run(t, p, short).Gaps) > 0 || !slices.Equal(p.draw, truth) {
		t.Error("gaps are left after all were revealed, want the truth alone")
	}
}

func TestTheResultDoesNotDependOnTheCores(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	values := withGaps(rng, noise(rng, 3*140*160), 0.3)
	on := func(cores int) *Prediction {
		p := New([]Axis{{Size: 3}, {Size: 140}, {Size: 160, Cosine: true}}, slices.Clone(values), 1)
		p.Cores = cores
		return run(t, p, short)
	}
	if one, three := on(1), on(3); !slices.Equal(one.Mean, three.Mean) || !slices.Equal(one.Variance, three.Variance) {
		t.Errorf("three cores give %v first, want exactly one core's %v", three.Mean[0], one.Mean[0])
	}
}

func TestConstantDataAndACancel(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 1))
	for _, level := range []float64{0, 1} {
		p := New([]Axis{{Size: 5}, {Size: 30, Cosine: true}}, withGaps(rng, slices.Repeat([]float64{level}, 150), 0.2), 1)
		for _, mean := range run(t, p, short).Mean {
			if !(math.Abs(mean-level) < 1e-3) {
				t.Fatalf("a gap among cells of %g has the mean %g, want the same", level, mean)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := p.Run(ctx, short); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled run gave %v, want the context's error", err)
		}
	}
}

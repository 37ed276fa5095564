package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/servers/servertest"
	"github.com/ptd/ptd/internal/store"
)

func TestTheStableRankIsTheTrueOneAndTheSummarySaysWhy(t *testing.T) {
	t.Chdir(t.TempDir())
	for structures, want := range map[string]int{"none": 0, "2": 1, "2+4": 2} {
		succeed(t, "simulate --shape 10,60,40 --sigma 0.1 --out y.npy --structure "+structures)
		const job = "tune y.npy --rank stable --max-rank 4 --force --out run"
		r := resultOf(t, job)
		if r.Rank != want || r.StableRank == nil || *r.StableRank != want || r.ByRank[want+1].Flaw == "" {
			t.Errorf("%s: got rank %d and %+v, want rank %d and a flaw at the next", structures, r.Rank, r.ByRank, want)
		}
		if want > 0 && !slices.Equal(r.Diagnostics.Stability, slices.Repeat([]string{model.Stable}, want)) {
			t.Errorf("%s: the verdicts are %v, want all stable", structures, r.Diagnostics.Stability)
		}
		if printed := succeed(t, job); !strings.Contains(printed, fmt.Sprintf("one to interpret: rank %d", want+1)) {
			t.Errorf("%s: want the summary to say what is wrong with rank %d, got:\n%s", structures, want+1, printed)
		}
	}
}

func TestComponentsThatCancelAreNeverCalledStable(t *testing.T) {
	t.Chdir(t.TempDir())
	// Two exact components whose factors have the cosine 0.94 in each mode, under opposite signs.
	const size = 12
	values := make([]float64, size*size*size)
	for cell := range values {
		flat, tilted := 1.0, 1.0
		for _, i := range []int{cell / size / size, cell / size % size, cell % size} {
			tilted *= 1 + 0.105*(float64(i)-5.5)
		}
		values[cell] = 1.2*flat - tilted
	}
	save(t, "y.npy", []int{size, size, size}, values)
	r := resultOf(t, "tune y.npy --rank 2 --penalty none,none,none --ridge 0 --out run")
	if !slices.Equal(r.Diagnostics.Stability, []string{model.Cancelling, model.Cancelling}) {
		t.Errorf("the verdicts are %v, want both cancelling", r.Diagnostics.Stability)
	}
	if len(r.Warnings) == 0 || !strings.Contains(r.Warnings[0], "cancel") {
		t.Errorf("the warnings are %q, want the first to say that components cancel", r.Warnings)
	}
}

func TestEveryModelWithFactorsGetsVerdictsAndBands(t *testing.T) {
	inExample(t)
	const data = "tune clinics/visits.csv --modes district,week --values respiratory,fever,stomach,rash " +
		"--transform log1p "
	for _, keys := range []string{
		"--rank 2", "--model tucker --ranks 2,3,2", "--model coupled --response-label rash --rank 2",
	} {
		r := resultOf(t, data+keys+" --penalty l1,trend1,none --lambda 0.05,1,0 --bootstrap 10 --force --out run")
		if len(r.Diagnostics.Agreement) != r.Rank || r.Diagnostics.Stability[0] != model.Stable {
			t.Errorf("%s: got %+v, want an agreement for each component, and the first stable", keys, r.Diagnostics)
		}
		run, bands := bandsOf(t, "run")
		for m, columns := range run.Display.Columns {
			for k, u := range columns {
				for i, v := range u {
					lower, upper := bands.Lower[m][k][i], bands.Upper[m][k][i]
					if lower > v || upper < v || lower == upper && v != 0 {
						t.Fatalf("%s: factor %d of mode %d is %g in [%g, %g], want it inside", keys, k+1, m+1, v, lower, upper)
					}
				}
			}
		}
		if !(bands.WeightsLower[0] < r.Weights[0] && r.Weights[0] < bands.WeightsUpper[0]) {
			t.Errorf("%s: want the weight %g inside [%g, %g]", keys, r.Weights[0], bands.WeightsLower, bands.WeightsUpper)
		}
	}
}

func bandsOf(t *testing.T, out string) (*fitted.Stored, *model.Bands) {
	t.Helper()
	run, err := fitted.Open(t.Context(), store.Files{}, out)
	if err != nil {
		t.Fatalf("want %s to open, got: %v", out, err)
	}
	bands, err := run.Arrays.Bands(run.Shape)
	if err != nil || bands == nil {
		t.Fatalf("want bands in %s, got none (%v)", out, err)
	}
	return run, bands
}

// With no penalty and independent noise, an entry of a rank-1 factor has the standard deviation σ/d.
// Under an autocorrelation ρ along another mode whose factor is flat, its variance grows by (1+ρ)/(1−ρ).
func TestBandsHaveTheWidthThatTheoryGives(t *testing.T) {
	t.Chdir(t.TempDir())
	shape := []int{30, 200, 20}
	for _, rho := range []float64{0, 0.7} {
		rng := rand.New(rand.NewPCG(1, 1))
		values := make([]float64, 30*200*20)
		for cell := range values {
			values[cell] = rng.NormFloat64()
			if cell/20%200 > 0 {
				values[cell] = rho*values[cell-20] + math.Sqrt(1-rho*rho)*values[cell]
			}
		}
		floats.AddConst(3, values)
		save(t, "y.npy", shape, values)
		r := resultOf(t, "fit y.npy --rank 1 --bootstrap 100 --level 0.95 --force --out run")
		_, bands := bandsOf(t, "run")
		got := (floats.Sum(bands.Upper[0][0]) - floats.Sum(bands.Lower[0][0])) / 30 / 2
		want := 1.96 * math.Sqrt((1+rho)/(1-rho)) / r.Weights[0]
		if got < 0.85*want || got > 1.1*want {
			t.Errorf("ρ = %g: the bands reach %g on either side, want about %g", rho, got, want)
		}
	}
}

func TestAddingABootstrapKeepsTheSearchAndGivesTheSameBands(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 1 --shape 10,50,40 --gaps 0.1 --out y.npy")
	const job = "tune y.npy --rank 1 --penalty l1,fused,fused --grid 4 "
	succeed(t, job+"--out added")
	scores := read(t, "added/scores.csv")
	_, _, stderr := ptd(t, job+"--bootstrap 20 --cores 1 --out added")
	if !strings.Contains(stderr, "The search has been done") || read(t, "added/scores.csv") != scores {
		t.Errorf("want the search and its scores kept, got: %s", stderr)
	}
	succeed(t, job+"--bootstrap 20 --out whole")
	factors := read(t, "whole/factors.csv")
	const header = "mode,label,component,value,lower,upper,nonzero\n"
	if !strings.HasPrefix(factors, header) || read(t, "added/factors.csv") != factors {
		t.Errorf("want the same factors.csv with bands, got:\n%.200s\nand:\n%.200s", factors, read(t, "added/factors.csv"))
	}
	_, bands := bandsOf(t, "whole")
	if nonzero := bands.Nonzero[0][0]; nonzero[0] != 1 || slices.Min(nonzero) > 0.9 {
		t.Errorf("the shares of nonzero entries are %v, want 1 in the structure's slices and less in some other", nonzero)
	}

	succeed(t, job+"--bootstrap 20 --impute --out added")
	if read(t, "added/factors.csv") != factors {
		t.Error("adding impute changed the bands, want them kept")
	}
	succeed(t, job+"--bootstrap 20 --impute --level 0.5 --out added")
	if _, narrower := bandsOf(t, "added"); narrower.WeightsUpper[0] >= bands.WeightsUpper[0] {
		t.Errorf("the 50%% band ends at %g, want under the 90%% band's %g", narrower.WeightsUpper, bands.WeightsUpper)
	}
}

func TestABootstrapOfNothingHasEmptyBands(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure none --shape 10,20,20 --out y.npy")
	r := resultOf(t, "tune y.npy --max-rank 2 --bootstrap 20 --out run")
	if _, bands := bandsOf(t, "run"); r.Rank != 0 || len(bands.WeightsLower) != 0 {
		t.Errorf("got rank %d and %+v, want rank 0 and empty bands", r.Rank, bands)
	}
}

func TestTheStableRankOfRealSpectraIsTheKnownOne(t *testing.T) {
	for file, test := range map[string]struct {
		keys string
		want int
	}{
		"claus.mat": {"", 3},
		"sugar.mat": {"--variable X --nonnegative 1,2,3", 4},
	} {
		data := servertest.RealData(t, "classic/"+file)
		r := resultOf(t, fmt.Sprintf("tune %s %s --rank stable --max-rank 6 --penalty none,none,none --out %s",
			data, test.keys, t.TempDir()))
		if r.Rank != test.want || *r.PredictiveRank <= r.Rank {
			t.Errorf("%s: got the ranks %d and %d, want %d to interpret and a higher one to predict",
				file, r.Rank, *r.PredictiveRank, test.want)
		}
	}
}

func TestRanksAreJudgedFairlyUnderOtherGapsAndHoldOuts(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --structure 2+4 --shape 10,20,16 --sigma 0.05 --out y.npy")
	const job = "tune y.npy --max-rank 3 --grid 3 --force --out run "
	if r := resultOf(t, job+"--rank stable --gaps zero-fill"); r.Rank == 0 || *r.ByRank[1].Stability < 0.99 {
		t.Errorf("under zero-fill: got rank %d and %+v, want a first component that is stable", r.Rank, r.ByRank)
	}
	if r := resultOf(t, job+"--rank stable --holdout-by 2"); r.Rank != 2 || r.PredictiveRank != nil {
		t.Errorf("with whole slices: got the ranks %d and %v, want 2 and none said to predict best", r.Rank, r.PredictiveRank)
	}
	if r := resultOf(t, job+"--model tucker --ranks 1x1x1,2x2x1"); r.StableRank != nil {
		t.Errorf("got the stable rank %d of a list of Tucker ranks, want none", *r.StableRank)
	}
}

func TestASliceWithNoEstimateHasTheWidestBand(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "simulate --shape 10,20,16 --out y.npy")
	values := load(t, "y.npy")
	floats.AddConst(math.NaN(), values[:20*16])
	save(t, "y.npy", []int{10, 20, 16}, values)
	succeed(t, "fit y.npy --rank 1 --bootstrap 10 --out run")
	if _, bands := bandsOf(t, "run"); bands.Lower[0][0][0] != -1 || bands.Upper[0][0][0] != 1 {
		t.Errorf("its band is [%g, %g], want [-1, 1]", bands.Lower[0][0][0], bands.Upper[0][0][0])
	}
}

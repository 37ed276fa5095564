package main

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/model"
)

func requireConstraintsHold(t *testing.T, run string) {
	t.Helper()
	if broken := requireBrokenConstraintsAreSaid(t, run); broken != nil {
		t.Errorf("%s breaks its constraints, as in %q; want them all met", run, broken)
	}
}

// The truth of this tensor meets both constraints.
func TestEveryModelFindsFactorsThatAreNonnegativeAndOrthogonal(t *testing.T) {
	inCases(t, "fits")
	for _, kind := range []string{
		"", "--model tucker", "--model tucker --nonnegative-core", "--model coupled --response-label 1",
	} {
		r := resultOf(t, "fit nonnegative-orthogonal.npy --rank 3 --nonnegative 1,2,3 --orthogonal 1 --force --out run "+kind)
		requireWithin(t, "the share explained by fit "+kind, r.VarianceExplained, 0.98, 1)
		requireOrthonormal(t, "fit "+kind, matrixOf(t, "run", "factor_1"))
		requireConstraintsHold(t, "run")
	}
}

func TestOrthogonalityThatIsHardToMeetStillGivesAResult(t *testing.T) {
	for folder, command := range map[string]string{
		"orth-tune-exit1":         "tune",
		"orth-impute-exit1":       "fit",
		"orth-graph-impute-exit1": "tune",
		"slow-graph-bound-orth":   "tune",
		"tucker-orth":             "tune",
	} {
		t.Run(folder, func(t *testing.T) {
			inCases(t, "fits/"+folder)
			succeed(t, command+" --spec s.json --out run")
			for _, words := range requireBrokenConstraintsAreSaid(t, "run") {
				if strings.Contains(words, "orthogonal") {
					t.Errorf("components %s, want them to be", words)
				}
			}
			succeed(t, "impute run --out f.npy")
		})
	}
}

func TestABoundThatNoUnitFactorMeetsIsSaidOnceByEveryModel(t *testing.T) {
	inCases(t, "fits")
	for _, kind := range []string{"", "--model tucker", "--model coupled --response-label 1"} {
		r := resultOf(t, "fit nonnegative-tucker.npy --rank 1 --penalty none,l1,none --bound ,0.5 --force --out run "+kind)
		broken := requireBrokenConstraintsAreSaid(t, "run")
		if len(broken) != 1 || strings.Count(strings.Join(r.Warnings, " "), "the bound 0.5") != 1 || len(r.Warnings) != 1 {
			t.Errorf("fit %s breaks %q, with the warnings %q; want one of each", kind, broken, r.Warnings)
		}
	}
}

func TestANonnegativeCoreIsOfferedAndIsTheBestForItsColumns(t *testing.T) {
	inCases(t, "fits")
	const job = "fit nonnegative-tucker.npy --model tucker --ranks 3,3,3 --nonnegative 1,2,3"
	free := resultOf(t, job+" --out free")
	requireText(t, strings.Join(free.Warnings, " "), "of the core's 27 entries are negative", "nonnegative_core")
	kept := resultOf(t, job+" --nonnegative-core --out run")
	if warnings := strings.Join(kept.Warnings, " "); !kept.Converged || strings.Contains(warnings, "nonnegative_core") {
		t.Errorf("converged is %t, with the warnings %q; want true, and none of the core", kept.Converged, warnings)
	}
	requireWithin(t, "the share explained", kept.VarianceExplained, free.VarianceExplained-1e-3, 1)
	requireConstraintsHold(t, "run")

	// At the optimum the loss is flat in each positive entry, and rises from each that is 0.
	succeed(t, "predict run --out fitted.npy")
	residuals := array.Array{Shape: kept.Shape, Values: load(t, "nonnegative-tucker.npy")}
	floats.Sub(residuals.Values, load(t, "fitted.npy"))
	for m := range kept.Shape {
		transposed := mat.DenseCopyOf(matrixOf(t, "run", model.FactorArray(m)).T())
		residuals = model.Multiply(nil, residuals, m, transposed.RawMatrix())
	}
	for entry, v := range arraysOf(t, "run")["core"].Values {
		if slope := residuals.Values[entry]; v < 0 || slope > 1e-6 || v > 0 && slope < -1e-6 {
			t.Errorf("entry %d of the core is %g, where the loss falls at the rate %g; want an optimum", entry, v, slope)
		}
	}
}

package fill

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/tensor"
)

// twoGrids returns a tensor of rank 1 in which two samples have the even steps, and two the odd ones. It also returns
// its factors, with the odd group's five times too large along the steps, and five times too small among the samples.
func twoGrids() (y *tensor.Dense, truth []float64, skewed [][]float64) {
	y = must(tensor.New([]int{4, 21}, nil))
	y.Modes[0].Ordered = false
	skewed = [][]float64{{1, 2, 3.0 / 5, 4.0 / 5}, make([]float64, 21)}
	for cell := range y.Values {
		sample, step := cell/21, cell%21
		y.Values[cell] = float64((1 + sample) * (10 + step))
		skewed[1][step] = float64((10 + step) * (1 + step%2*4))
	}
	return y, hide(y, func(cell int) bool { return cell/42 != cell%21%2 }), skewed
}

func outer(vectors [][]float64) (values []float64) {
	for _, entry := range vectors[0] {
		values = append(values, floats.ScaleTo(make([]float64, len(vectors[1])), entry, vectors[1])...)
	}
	return values
}

func TestAlignRecoversTheSmoothFactor(t *testing.T) {
	y, truth, vectors := twoGrids()
	splits := FindSplits(y)
	if len(splits) != 1 || splits[0].Along != 1 {
		t.Fatalf("found %+v, want one split, along the second mode", splits)
	}
	splits[0].Align(vectors)
	if got := outer(vectors); !floats.EqualApprox(got, truth, 1e-12) {
		t.Errorf("got %v, want %v", got, truth)
	}
	y.Values[1] = truth[1]
	if splits := FindSplits(y); splits != nil {
		t.Errorf("with a cell that links the groups, found %+v, want none", splits)
	}
}

func TestASkewedModelIsBridged(t *testing.T) {
	y, truth, vectors := twoGrids()
	filled := fillWith(t, y, func(*tensor.Dense) []float64 { return outer(vectors) })
	inside := func(cell int) bool { return cell%21%20 > 0 }
	if actual, _ := score(filled, truth, inside); actual > 0.1 {
		t.Errorf("the error is %g, want about 0", actual)
	}
	if len(filled.Warnings) != 1 || !strings.Contains(filled.Warnings[0], "They are bridged along 2") {
		t.Errorf("the warnings are %q, want one of the bridge", filled.Warnings)
	}
}

func TestGroupsThatDoNotAlternateCannotBeBridged(t *testing.T) {
	y, truth, _ := twoGrids()
	copy(y.Values, truth)
	hide(y, func(cell int) bool { return (cell < 42) == (cell%21 < 5) })
	filled := fillWith(t, y, zeroModel)
	warning := filled.Warnings[len(filled.Warnings)-1]
	if len(filled.Groups) != 1 || filled.Groups[0].Basis != "extrapolated" || filled.Groups[0].Expected != nil ||
		!strings.Contains(warning, "cannot bridge") || math.IsNaN(filled.Values[0]) {
		t.Errorf("got %+v and %q; want extrapolated fills, no stated error and a warning", filled.Groups, warning)
	}
}

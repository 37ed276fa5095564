package report

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

func labelsOf(ticks []plot.Tick) string {
	var labels []string
	for _, tick := range ticks {
		labels = append(labels, tick.Label)
	}
	return strings.Join(labels, "|")
}

func TestAnAxisIsMarkedByWhatItsLabelsMean(t *testing.T) {
	for labels, want := range map[string]string{
		"2010-03-01 2015-01-01 2020-06-01":                    "2015|2020",
		"2022-01-03 2022-06-01 2022-12-26":                    "Apr 2022|Jul 2022|Oct 2022",
		"2024-02-27 2024-02-28 2024-03-01":                    "27 Feb 2024|28 Feb 2024|29 Feb 2024|1 Mar 2024",
		"2024-01-01T06:00:00+09:00 2024-01-01T08:00:00+09:00": "1 Jan 06:00|1 Jan 07:00|1 Jan 08:00",
		"1 2 3":                               "1|2|3",
		"0.5 0.25 0":                          "0|0.1|0.2|0.3|0.4|0.5",
		"202051 202052 202101":                "202051|202052|202101",
		"2019+52 2020+1 2020+2 2021+1 2022+1": "2020|2021|2022",
		"a b c d e f g h":                     "a|c|e|g",
	} {
		mode := tensor.Mode{Labels: strings.Fields(labels), Size: len(strings.Fields(labels)), Ordered: true}
		places, ticker := axisOf(mode)
		if got := labelsOf(ticker.Ticks(slices.Min(places), slices.Max(places))); got != want {
			t.Errorf("%s: got the ticks %s; want %s", labels, got, want)
		}
	}
}

func TestTicksAreFewAndWithinTheirAxis(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		low := 2e9 * rng.Float64()
		high := low + math.Pow(10, 2.1+8*rng.Float64()) // two minutes to four centuries
		for name, ticks := range map[string][]plot.Tick{"date": dateTicks(low, high), "round": roundTicks(low, high)} {
			if len(ticks) < 1 || len(ticks) > 7 || ticks[0].Value < low || ticks[len(ticks)-1].Value > high {
				t.Fatalf("from %f to %f: got the %s ticks %v; want 1 to 7, all within", low, high, name, ticks)
			}
		}
	}
}

func TestALongLineKeepsItsSpikes(t *testing.T) {
	points := make(plotter.XYs, 100_000)
	for i := range points {
		points[i].X = float64(i)
	}
	points[31_415].Y, points[31_416].Y = 9, -9
	kept := decimated(points)
	if len(kept) > 1400 || !slices.Contains(kept, points[31_415]) || !slices.Contains(kept, points[31_416]) {
		t.Errorf("kept %d points; want at most 1400, with both spikes", len(kept))
	}
}

func TestALongUnorderedModeShowsItsLargestEntries(t *testing.T) {
	factor := make([]float64, 500)
	factor[400], factor[7] = -3, 2
	if shown := entriesToShow(factor); len(shown) != largestBars || shown[0] != 400 || shown[1] != 7 {
		t.Errorf("got the entries %v; want %d, from 400 and 7", shown, largestBars)
	}
}

func TestABlockOfAMapShowsItsStrongestEntry(t *testing.T) {
	nan := math.NaN()
	b := blocks{rowStep: 2, colStep: 2, Map: model.Map{
		Rows: tensor.Mode{Size: 3}, Cols: tensor.Mode{Size: 3},
		Values: []float64{
			nan, 1, 2,
			-5, 4, nan,
			6, 0, 7,
		},
	}}
	got := []float64{b.Z(0, 1), b.Z(1, 1), b.Z(0, 0), b.Z(1, 0)}
	if want := []float64{-5, 2, 6, 7}; !slices.Equal(got, want) {
		t.Errorf("got the blocks %v from the top left; want %v", got, want)
	}
}

func TestFactorsOfAnySizeAndFlatnessAreDrawn(t *testing.T) {
	for _, size := range []int{1, 2, mostHorizontalBars + 1, mostBars + 1, 3000} {
		zeros := make([]float64, 2*size)
		mode := tensor.Mode{Size: size}
		for name, f := range map[string]figure{
			"bars": factorFigure(mode, zeros[:size], blue),
			"line": factorFigure(tensor.Mode{Size: size, Ordered: true}, zeros[:size], blue),
			"map":  mapFigure(model.Map{Rows: tensor.Mode{Size: 2}, Cols: mode, Values: zeros}),
		} {
			svg, err := f.SVG()
			if err != nil || !strings.Contains(string(svg), "</svg>") || strings.Contains(string(svg), "NaN") {
				t.Errorf("%s of %d zeros: want a whole SVG with no NaN, got %.200s (%v)", name, size, svg, err)
			}
		}
	}
}

func TestCompactNumbers(t *testing.T) {
	for v, want := range map[float64]string{
		0: "0", -0.01234: "−0.0123", 12345: "12300", 3e6: "3e6", 2.5e-7: "2.5e-7",
	} {
		if got := compact(v); got != want {
			t.Errorf("%g: got %s; want %s", v, got, want)
		}
	}
}

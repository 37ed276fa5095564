package report

import (
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/format/cells"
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
		"1997+9 1998+1 1999+1 2000+1 2001+1 2002+1 2003+1 2004+1 2005+1 2006+1": "1998|2000|2002|2004|2006",
		"0 0.125 0.25":    "0|0.05|0.10|0.15|0.20|0.25",
		"a b c d e f g h": "a|c|e|g",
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
	kept := pieces(points)[0]
	if len(kept) > 1400 || !slices.Contains(kept, points[31_415]) || !slices.Contains(kept, points[31_416]) {
		t.Errorf("kept %d points; want at most 1400, with both spikes", len(kept))
	}
}

func svgText(t *testing.T, f figure) string {
	t.Helper()
	svg, err := f.SVG()
	if err != nil {
		t.Fatal(err)
	}
	return string(svg)
}

func TestALongUnorderedModeShowsEveryEntryAndNamesTheLargest(t *testing.T) {
	mode := namedMode{tensor.Mode{Size: 300}, "sample"}
	values := slices.Repeat([]float64{0.1}, mode.Size)
	values[276], values[6] = -3, 2
	svg := svgText(t, factorFigure(mode, factor{values: values}))
	if dots := strings.Count(svg, "fill:#0072B2"); dots != mode.Size {
		t.Errorf("got %d dots; want one for each of the %d entries", dots, mode.Size)
	}
	requireShows(t, svg, ">277</text>", ">7</text>")
}

func TestALineBreaksAtItsGaps(t *testing.T) {
	gap := math.NaN()
	split := pieces(pointsOf(countTo(7), []float64{gap, 1, 2, gap, gap, 3, gap}))
	if got := fmt.Sprint(split); got != "[[{1 1} {2 2}] [{5 3}]]" {
		t.Errorf("got the pieces %s; want one of two points and one of one", got)
	}
}

// The grid is stored as lon × lat with north first, so a map must both turn and flip it.
func TestAMapHasNorthOnTopAndEastOnTheRight(t *testing.T) {
	grid := cells.Grid{
		{Mode: tensor.Mode{Name: "lon", Size: 2, Ordered: true, Labels: []string{"-20", "-10"}}, Position: 1},
		{Mode: tensor.Mode{Name: "lat", Size: 2, Ordered: true, Labels: []string{"50", "40"}}, Position: 2},
	}
	const southEast = 4
	svg := svgText(t, gridFigure(grid, []int{southEast}, factor{values: []float64{1, 0, -1, 1}}))
	requireShows(t, svg, "20°W", "50°N", "no data")
	encoded := regexp.MustCompile(`data:image/png;base64,([^"]*)`).FindStringSubmatch(svg)[1]
	decoded, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	if err != nil {
		t.Fatal(err)
	}
	picture := decoded.(*image.Paletted)
	right, bottom := picture.Rect.Dx()-1, picture.Rect.Dy()-1
	got := []uint8{
		picture.ColorIndexAt(0, 0), picture.ColorIndexAt(right, 0),
		picture.ColorIndexAt(0, bottom), picture.ColorIndexAt(right, bottom),
	}
	if want := []uint8{shades - 1, 0, shades / 2, blankShade}; !slices.Equal(got, want) {
		t.Errorf("got the shades %v, from the north-west by rows; want %v", got, want)
	}
	if aspect := float64(right) / float64(bottom); math.Abs(aspect-math.Sqrt(0.5)) > 0.02 {
		t.Errorf("the map is %.3f times as wide as it is high; want the cosine of 45°", aspect)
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
	got := []float64{b.strongest(0, 0), b.strongest(1, 0), b.strongest(0, 1), b.strongest(1, 1)}
	if want := []float64{-5, 2, 6, 7}; !slices.Equal(got, want) {
		t.Errorf("got the blocks %v from the top left; want %v", got, want)
	}
}

func TestFactorsOfAnySizeAndFlatnessAreDrawn(t *testing.T) {
	for _, size := range []int{1, 2, mostHorizontalBars + 1, mostLabelledBars + 1, 3000} {
		zeros := make([]float64, 2*size)
		bars := namedMode{Mode: tensor.Mode{Size: size}}
		line := namedMode{Mode: tensor.Mode{Size: size, Ordered: true}}
		flat := factor{values: zeros[:size], lower: zeros[:size], upper: zeros[:size], nonzero: zeros[:size]}
		gaps := factor{values: slices.Repeat([]float64{math.NaN()}, size)}
		pair := cells.Grid{{Mode: bars.Mode}, {Mode: tensor.Mode{Size: 2}}}
		for name, f := range map[string]figure{
			"bars":          factorFigure(bars, flat),
			"line":          factorFigure(line, flat),
			"gaps":          factorFigure(bars, gaps),
			"overlaid bars": overlayFigure(bars, "", []factor{flat, flat}),
			"overlaid line": overlayFigure(line, "", []factor{flat, gaps}),
			"map":           mapFigure(model.Map{Rows: tensor.Mode{Size: 2}, Cols: bars.Mode, Values: zeros}),
			"cross table":   crossTableFigure(pair, factor{values: zeros}),
			"grid":          gridFigure(cells.Grid{{Mode: line.Mode}, {Mode: tensor.Mode{Size: 1}}}, nil, flat),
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

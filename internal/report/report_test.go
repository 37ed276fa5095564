package report

import (
	"encoding/json"
	"fmt"
	"html"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver"
	"github.com/ptd/ptd/solver/tensor"
)

// tuned is a made-up result of rank 1, which selects λ = 1 and λ = 10.
const tuned = `{
  "format": 1, "model": "cp", "command": "tune", "search": "grid", "shape": [3, 4], "observed": 12,
  "rank": 1, "weights": [5], "selected": [[{"penalty": "l1", "lambda": 1}, {"penalty": "fused", "lambda": 10}]],
  "cv": {"mse": 2, "se": 0.1, "fits": 18},
  "diagnostics": {"explained_by_component": [0.9], "split_half_agreement": [[0.99, 0.8]], "residual_rms": 1,
                  "stability": ["unstable"],
                  "worst_slices": [[{"slice": 2, "rms": 3}], []]},
  "modes": [{"name": "place", "size": 3, "labels": ["north", "south", "west"]},
            {"name": "day", "size": 4, "ordered": true}],
  "spec": {"data": "/home/someone/study/counts.csv", "out": "/home/someone/run", "transform": "sqrt"}
}`

// resultWith returns that result, with the given fields in place of its own.
func resultWith(t *testing.T, fields string) *result.Result {
	t.Helper()
	var r result.Result
	for _, document := range []string{tuned, "{" + fields + "}"} {
		if err := json.Unmarshal([]byte(document), &r); err != nil {
			t.Fatal(err)
		}
	}
	return &r
}

const scoresHeader = "fold,rank,penalty_1,lambda_1,penalty_2,lambda_2,mse,round,component,mode,ranks\n"

// gridScores is a grid of 3 × 3 on two folds. Each step away from the selected candidate adds 1 to the error.
func gridScores() string {
	scores := scoresHeader
	for i, first := range []float64{0, 1, 2} {
		for j, second := range []float64{0, 10, 100} {
			mse := 2 + math.Abs(float64(i-1)) + math.Abs(float64(j-1))
			for fold := 1; fold <= 2; fold++ {
				scores += fmt.Sprintf("%d,1,l1,%g,fused,%g,%g,,,,\n", fold, first, second, mse)
			}
		}
	}
	return scores
}

func runOf(r *result.Result, scores string, filled ...fill.Series) Run {
	fitted := &solver.Model{Weights: []float64{5}, Factors: [][][]float64{{{0.6, 0.8, 0}}, {{0.5, 0.5, -0.5, 0.5}}}}
	return Run{Result: r, Arrays: model.ArraysOf(fitted, r.Shape), Scores: strings.NewReader(scores), Filled: filled}
}

func pageOf(t *testing.T, r *result.Result, scores string, filled ...fill.Series) string {
	t.Helper()
	return pageOfRun(t, runOf(r, scores, filled...))
}

func pageOfRun(t *testing.T, run Run) string {
	t.Helper()
	var page strings.Builder
	if err := Write(&page, run); err != nil {
		t.Fatalf("want a page, got %v", err)
	}
	return page.String()
}

func requireShows(t *testing.T, page string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(html.UnescapeString(page), want) {
			t.Errorf("want the page to show %q", want)
		}
	}
}

func TestAPageShowsTheModelAndHowItWasChosen(t *testing.T) {
	page := pageOf(t, resultWith(t, ""), gridScores())
	requireShows(t, page, "<h1>counts.csv</h1>", "after sqrt", "l1 λ=1", "fused λ=10", `doubtful">unstable`,
		"<td>south</td>", "Not defined", "Held-out error above the choice")
	if plots := strings.Count(page, "<svg"); plots != 5 {
		t.Errorf("got %d plots; want 5: two factors, two curves and the heat map", plots)
	}
	if strings.Contains(page, "NaN") {
		t.Error("want no NaN on the page")
	}
}

func TestAPageShowsFillsWithTheirIntervals(t *testing.T) {
	r := resultWith(t, `"impute": {"level": 0.8, "variables": "gas", "groups": [{"basis": "skipped", "cells": 1}],
	  "by_variable": [{"variable": "CO", "cells": 2, "expected_error": {"data_units": 16, "data_units_range": [9, 30]}}],
	  "by_length": [{"shortest": 2, "longest": 5, "cells": 2}]}`)
	nan := math.NaN()
	series := fill.Series{
		Title: "north, CO", Along: tensor.Mode{Name: "day", Size: 6, Ordered: true},
		Values: []float64{1, 2, 3, 4, nan, 5},
		Lower:  []float64{1, -7, 2, 4, nan, 5},
		Upper:  []float64{1, 3, 9, 4, nan, 5},
	}
	page := pageOf(t, r, gridScores(), series)
	requireShows(t, page, "north, CO", "80% interval", "<td>CO</td>", "9 to 30", "runs of 2 to 5", "<td>skipped</td>")
	intervals := regexp.MustCompile(`d="([^"]*)"[^>]*stroke:#F4D0B4`).FindStringSubmatch(page)[1]
	if bars := strings.Count(intervals, "M"); bars != 2 || strings.Contains(page, "NaN") {
		t.Errorf("got %d intervals; want one for each of the 2 fills, and no NaN for the gap", bars)
	}
	if y := seriesFigure(series, "", 0.8).plot.Y; y.Min != -7 || y.Max != 9 {
		t.Errorf("the axis runs from %g to %g; want the intervals' ends, -7 and 9", y.Min, y.Max)
	}
}

func TestAPageShowsBandsAndHowOftenASparseEntryIsNotZero(t *testing.T) {
	run := runOf(resultWith(t, `"bootstrap": {"replicates": 200, "level": 0.8}`), gridScores())
	run.Arrays.SetBands(&model.Bands{
		Lower:        [][][]float64{{{0.5, 0.7, -0.25}}, {{0.4, 0.4, -0.75, 0.4}}},
		Upper:        [][][]float64{{{0.7, 0.9, 0.1}}, {{0.6, 0.6, -0.4, 0.625}}},
		Nonzero:      [][][]float64{{{1, 1, 0.37}}, {{1, 1, 1, 1}}},
		WeightsLower: []float64{4.5}, WeightsUpper: []float64{5.25},
	}, run.Result.Shape)
	page := pageOfRun(t, run)
	requireShows(t, page, "80% band comes from 200 refits", "4.5 to 5.25", ">37%</text>", "<b>Weights</b>")
	if count := strings.Count(page, "replicates in which it is not 0"); count != 1 {
		t.Errorf("%d factors say how often they are not 0; want only the one under l1", count)
	}
	p, err := newPage(run)
	if err != nil {
		t.Fatal(err)
	}
	bars, line := p.Components[0].Figures[0].plot.X, p.Components[0].Figures[1].plot.Y
	if got := fmt.Sprint(bars.Min, bars.Max, line.Min, line.Max); got != "-0.25 0.9 -0.75 0.625" {
		t.Errorf("the axes run over %s; want the bands' ends, -0.25 0.9 -0.75 0.625", got)
	}
}

const residuals = `"residuals": {"scale": 1, "compared": 12, "unusual": 1, "along": 2,
  "cells": [{"slices": [2, 3], "value": 41, "fitted": 2.5, "z": 9.25}, {"slices": [1, 1], "value": 77, "z": 1}],
  "runs": [{"slices": [3, 2], "length": 3, "z": -2.5}],
  "fibres": [{"why": "the most unusual cell", "slices": [2, 1], "values": [1, null, 41, 2], "fitted": [1, 2, 2.5, 2]}]}`

func TestAPageNamesTheUnusualCellsAndRuns(t *testing.T) {
	page := pageOf(t, resultWith(t, residuals), gridScores())
	requireShows(t, page, "<td>south</td><td>3</td>", "+9.2", "<td>west</td><td>2 to 4</td>", "−2.5",
		"<b>south</b> <span>the most unusual cell", ">unusual cell</text>")
	if strings.Contains(page, ">77<") || strings.Contains(page, ">unusual run</text>") {
		t.Error("want no cell with a z of 1 listed, and no run shaded in another place's fibre")
	}
}

func TestAPageNamesTheRankToInterpretAndFoldsLesserWarnings(t *testing.T) {
	r := resultWith(t, `"stable_rank": 1, "predictive_rank": 2, "warnings": ["a", "b", "c", "d", "e"], "by_rank": [
	  {"rank": 1, "mse": 2, "unpenalized_mse": 3, "stability": 0.97},
	  {"rank": 2, "mse": 1, "unpenalized_mse": 2, "stability": 0.4, "least_cosine": -0.82}]`)
	requireShows(t, pageOf(t, r, gridScores()), "Rank 1 is the one to interpret", "rank 2 predicts best",
		`<tr class="chosen"><td>1</td>`, "<td>−0.82</td>", "Two components cancel if", "0.85 is enough",
		"<li>c</li></ul>", "<summary>2 more</summary><ul><li>d</li>")
}

func TestUsersTextStaysText(t *testing.T) {
	const markup = "<script>&"
	r := resultWith(t, `"spec": {"data": "/d/<script>&.csv", "out": "/o"}, "warnings": ["<script>&"]`)
	r.Modes[0].Name = markup
	r.Modes[0].Labels[1] = markup
	page := pageOf(t, r, gridScores())
	if strings.Contains(page, "<script") {
		t.Error("want every label escaped, but the page has a script")
	}
	requireShows(t, page, "<h1>"+markup+".csv", "<td>"+markup+"</td>", markup+" </text>")
}

func TestTheRepeatCommandNamesNoFolderOfTheAuthors(t *testing.T) {
	for keys, want := range map[string]string{
		`"data": "/home/someone/a.csv"`:                                  `"data": ["a.csv"]`,
		`"data": ["/home/someone/x/a.csv", "/home/someone/xy/a.csv"]`:    `"data": ["x/a.csv","xy/a.csv"]`,
		`"data": "/home/someone/a.npy", "mask": "/home/someone/m/b.npy"`: `"mask": "m/b.npy"`,
		`"data": "/data/a.npy", "fold_file": "/home/someone/folds.npy"`:  `"fold_file": "folds.npy"`,
		`"data": "s3://lab/a.npy", "mask": "/home/someone/b.npy"`:        `"data": ["s3://lab/a.npy"]`,
		`"data": "/a.npy", "modes": {"1": {"edges": "/home/someone/e"}}`: `"edges":"e"`,
	} {
		job, err := describeJob(resultWith(t, `"spec": {"out": "/home/someone/run", `+keys+`}`))
		if err != nil || !strings.Contains(job.Repeat, want) || strings.Contains(job.Repeat, "someone") {
			t.Errorf("%s: got %s (%v); want %s, and nothing of /home/someone", keys, job.Repeat, err, want)
		}
	}
}

func TestOnlyWholeCandidatesOfTheModelsRankAreRead(t *testing.T) {
	scores := scoresHeader + `1,2,l1,1,fused,10,7,,,,
2,2,l1,1,fused,10,7,,,,
1,1,l1,1,fused,10,1.5,,,,
2,1,l1,1,fused,10,2.5,,,,
1,1,l1,2,fused,10,3,,,,
2,1,l1,2,fused,10,,,,,
1,1,l1,1,fused,10,5,1,1,2,
2,1,l1,1,fused,10,6,1,1,2,
`
	var got []float64
	err := readCandidates(strings.NewReader(scores), resultWith(t, ""), func(c *candidate) {
		got = append(got, c.errors...)
	})
	if want := []float64{1.5, 2.5, 5, 6}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got the errors %v (%v); want %v, of the grid's candidate and the probe", got, err, want)
	}
}

// raceScores is a grid of 2 × 2 on one fold, whose best is λ = 2 and 20. Two closer looks lead to the selected one.
const raceScores = `fold,rank,penalty_1,lambda_1,penalty_2,lambda_2,mse,round,stopped,ridge
1,1,l1,0,fused,0,9,,true,0.001
1,1,l1,0,fused,20,2.5,,true,0.001
1,1,l1,2,fused,0,4,,false,0.001
1,1,l1,2,fused,20,3,,false,0.001
1,1,l1,1,fused,20,2.8,1,false,0.001
1,1,l1,2,fused,10,2.7,1,false,0.001
1,1,l1,2,fused,20,2.9,1,false,0.01
1,1,l1,1,fused,10,2,2,false,0.01
`

func TestARaceIsCutThroughTheBestOfItsGridAndMarksWhatItStopped(t *testing.T) {
	r := resultWith(t, `"search": "race", "iteration": "descent", "ridge": 0.01`)
	cuts, err := readGridCuts(r, strings.NewReader(raceScores))
	if err != nil || cuts.centre.meanError() != 3 || cuts.chosen.meanError() != 2 {
		t.Fatalf("got %+v (%v); want the centre's error to be 3, as that of 2.5 was stopped, and the choice's 2", cuts, err)
	}
	figures, err := gridFigures(r, strings.NewReader(raceScores))
	var got []string
	for _, f := range figures {
		got = append(got, fmt.Sprint(f.Title, ": ", strings.Contains(svgText(t, f), "stopped early")))
	}
	want := []string{"place: true", "day: false", "Ridge: false", "Held-out error above the grid's best: true"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got the figures, and whether they have crosses, %q (%v); want %q", got, err, want)
	}
	requireShows(t, pageOf(t, r, raceScores), "<dd>descent</dd>", "<dt>Ridge</dt><dd>0.01</dd>", "stopped early")
}

func TestDifferencesArePairedByFold(t *testing.T) {
	reference := &candidate{errors: []float64{50, 150}}
	// The differences are 1 and 3 of a mean of 100, so their deviation is √2, and its standard error 1.
	percent, se := (&candidate{errors: []float64{51, 153}}).above(reference)
	if math.Abs(percent-2) > 1e-12 || math.Abs(se-1) > 1e-12 {
		t.Errorf("got %g ± %g percent; want 2 ± 1", percent, se)
	}
}

func TestTheFirstPassExtendsTheLast(t *testing.T) {
	probe := func(pass int, lambda, mse float64) *candidate {
		return &candidate{pass: pass, choices: []model.Choice{{Penalty: "l1", Lambda: lambda}}, errors: []float64{mse}}
	}
	var got [][2]float64
	for _, c := range mergePasses([]*candidate{
		probe(1, 0, 20), probe(1, 1, 19), probe(1, 10, 15), probe(1, 100, 30),
		probe(2, 0, 10), probe(2, 5, 6), probe(2, 20, 7),
	}, 0) {
		got = append(got, [2]float64{c.choices[0].Lambda, c.errors[0]})
	}
	if want := [][2]float64{{0, 10}, {5, 6}, {20, 7}, {1, 9}, {100, 20}}; !slices.Equal(got, want) {
		t.Errorf("got the λ and errors %v; want %v", got, want)
	}
}

func TestCoreConsistencyIsJudgedByItsBand(t *testing.T) {
	for percent, want := range map[string]string{
		"null": "Not defined: It needs three modes",
		"90":   "90%: The components do not interact",
		"50":   "50%: The components interact somewhat",
		"49":   "49%: Interactions",
		"-300": "Below 0%: Interactions",
	} {
		r := resultWith(t, `"rank": 2, "diagnostics": {"explained_by_component": [0.5, 0.4], "core_consistency": `+
			percent+`}`)
		core := (&page{Result: r, Components: make([]component, 2)}).Core()
		if got := core.Value + ": " + core.Advice; !strings.HasPrefix(got, want) {
			t.Errorf("at %s: got %q; want %q", percent, got, want)
		}
	}
}

package result

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/solver/tensor"
)

func TestFactorsKeepTheirDigitsAndLabelsStayText(t *testing.T) {
	modes := []tensor.Mode{{Name: "site", Size: 2, Labels: []string{"=1+1", "a,b"}}, {Name: "2", Size: 1}}
	var got strings.Builder
	err := WriteFactors(&got, modes, [][][]float64{{{1.0 / 3, -2}, {0, 1}}, {{1}}}, nil)
	const want = `mode,label,component,value
site,'=1+1,1,0.3333333333333333
site,"a,b",1,-2
site,'=1+1,2,0
site,"a,b",2,1
2,1,1,1
`
	if err != nil || got.String() != want {
		t.Errorf("got\n%s(%v); want\n%s", got.String(), err, want)
	}
}

// scoresOf returns the rows of scores.csv for trials of one mode. The model has rank 2, in the reverse of their order.
func scoresOf(t *testing.T, strategy string, trials ...search.Trial) []string {
	t.Helper()
	var table strings.Builder
	c := &search.Config{Strategy: strategy, Modes: make([]search.Mode, 1)}
	if err := WriteScores(&table, c, model.Size{Rank: 2}, []int{1, 0}, search.HistoryOf(trials)); err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(table.String()), "\n")
	const header = "fold,rank,penalty_1,lambda_1,mse,round,component,mode,sweeps,converged,failure,bound_1,ranks," +
		"stopped,ridge"
	if rows[0] != header {
		t.Errorf("got the header %s; want %s", rows[0], header)
	}
	return rows[1:]
}

func TestARacesScoresShowWhatWasStoppedAndWhatFailed(t *testing.T) {
	got := scoresOf(t, search.Race, search.Trial{
		Size:      model.Size{Rank: 2},
		Candidate: model.Candidate{Setting: model.Setting{{{Penalty: "l1", Bound: 3}}}, Ridge: 0.01},
		Scores:    []model.Score{{MSE: 1.5, Sweeps: 3, Stopped: true}, {Failure: "overflow"}},
	})
	want := []string{"1,2,l1,,1.5,,,,3,false,,3,,true,0.01", "2,2,l1,,,,,,,false,overflow,3,,false,0.01"}
	if !slices.Equal(got, want) {
		t.Errorf("got the rows %q; want %q", got, want)
	}
}

func TestScoresNumberComponentsAsTheModelDoes(t *testing.T) {
	trial := func(rank, component, mode int, lambdas ...float64) search.Trial {
		trial := search.Trial{Size: model.Size{Rank: rank}, Pass: 1, Component: component, Mode: mode}
		trial.Scores = []model.Score{{MSE: 4, Converged: true}}
		for _, lambda := range lambdas {
			trial.Setting = append(trial.Setting, []model.Choice{{Penalty: "l1", Lambda: lambda}})
		}
		return trial
	}
	got := scoresOf(t, search.Coordinate, trial(2, 0, 0, 5, 6), trial(2, 1, 1, 7), trial(3, 1, 1, 8))
	want := []string{
		"1,2,l1,5,4,1,2,,,true,,,,false,0",
		"1,2,l1,6,4,1,1,,,true,,,,false,0",
		"1,2,l1,7,4,1,2,1,,,,,,false,0",
		"1,3,l1,8,4,1,1,1,,,,,,false,0", // another rank has no model to follow
	}
	if !slices.Equal(got, want) {
		t.Errorf("got the rows %q; want %q", got, want)
	}
}

func withBaselines(t *testing.T, baselines string) *Result {
	t.Helper()
	var r Result
	document := `{"model": "cp", "rank": 1, "modes": [{"name": "1"}], "cv": {"mse": 2}, "baselines": ` + baselines + `}`
	if err := json.Unmarshal([]byte(document), &r); err != nil {
		t.Fatal(err)
	}
	return &r
}

func TestTheVerdictNamesTheSimplestBaselineThatDoesAsWell(t *testing.T) {
	for baselines, want := range map[string]string{
		`{"mean": {"mse": 2}, "interpolation": {"mse": 1}}`:        "The mean predicts",
		`{"interpolation": {"mse": 1}, "unpenalized": {"mse": 1}}`: "Interpolation predicts",
		`{"interpolation": {"mse": 2}, "unpenalized": {"mse": 2}}`: "The penalties do not help",
		`{"mean": {"mse": 9}, "unpenalized": {"mse": 3}}`:          "",
		`null`: "",
	} {
		got := withBaselines(t, baselines).Verdict()
		if !strings.HasPrefix(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got the verdict %q; want %q", baselines, got, want)
		}
	}
}

func TestRivalsAreTheModelAndTheBaselinesThatApply(t *testing.T) {
	r := withBaselines(t, `{"mean": {"mse": 9}, "interpolation": {"mse": 3}, "interpolation_along": ["1", "3"]}`)
	const want = "[{This model {2 0}} {Linear interpolation along mode 1 and 3 {3 0}} {The mean {9 0}}]"
	if got := fmt.Sprint(r.Rivals()); got != want {
		t.Errorf("got %s; want %s", got, want)
	}
}

func TestWords(t *testing.T) {
	numbered := []tensor.Mode{{Name: "1", Size: 4}, {Name: "2", Size: 5}}
	facts := &Result{Facts: map[string]float64{"response_explained": 0.25, "log_likelihood": -3}}
	for _, test := range [][2]string{
		{Percent(0), "0.0%"},
		{Percent(1), "100.0%"},
		{Percent(0.99996), "99.9960%"},
		{Percent(0.0002), "0.020%"},
		{Rounded(123456, 3), "123000"},
		{Rounded(0.00123456, 2), "0.0012"},
		{Rounded(2.5e9, 3), "2.5e+09"},
		{DescribeChoice(model.Choice{Penalty: "l1", Lambda: 9, Bound: 2}), "l1 ≤ 2"},
		{DescribeChoice(model.Choice{Penalty: "fused", Lambda: 12345.6}), "fused λ=12350"},
		{DescribeTensor(numbered, 20), "4×5, no gaps"},
		{DescribeTensor(numbered, 15), "4×5, 5 gaps (25.0%)"},
		{ModeTitle(numbered, 1), "mode 2"},
		{DescribeRank(3, []int{3, 2}), "3×2"},
		{JoinRanks([]int{3, 2}), "3x2"},
		{fmt.Sprint(facts.NamedFacts()), "[{Log likelihood -3} {Response explained 25.0%}]"},
	} {
		if got, want := test[0], test[1]; got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}

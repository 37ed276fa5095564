package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
)

// storedMode is one mode of a finished run, read from its files alone.
type storedMode struct {
	spec.Mode
	columns [][]float64
	// choices has the penalty of each column, and live says whether it adds anything to the model.
	choices []model.Choice
	live    []bool
	// A trend is measured from the first slice that has data up to the last.
	first, end int
}

func storedModes(t *testing.T, run string) (r result.Result, modes []storedMode) {
	t.Helper()
	must(t, json.Unmarshal([]byte(read(t, run+"/result.json")), &r))
	sp, err := spec.Parse("result.json", r.Spec)
	must(t, err)
	settings, err := sp.ModesOf(dataset.ModeNames(r.Modes))
	must(t, err)
	arrays := arraysOf(t, run)
	for m, size := range r.Shape {
		mode := storedMode{Mode: settings[m], end: size}
		factors := arrays[model.FactorArray(m)]
		for column := range factors.Shape[1] {
			mode.columns = append(mode.columns, mat.Col(nil, column, mat.NewDense(size, factors.Shape[1], factors.Values)))
			mode.choices = append(mode.choices, r.Selected[column][m])
			mode.live = append(mode.live, isLive(arrays, m == len(r.Shape)-1, m, column))
		}
		isEmpty := func(i int) bool { return sp.Gaps != spec.ZeroFill && slices.Contains(r.Source.EmptySlices[m+1], i+1) }
		for isEmpty(mode.first) {
			mode.first++
		}
		for isEmpty(mode.end - 1) {
			mode.end--
		}
		modes = append(modes, mode)
	}
	return r, modes
}

func isLive(arrays model.Arrays, isLastMode bool, mode, column int) bool {
	core, isTucker := arrays["core"]
	if !isTucker {
		response := arrays["response_weights"].Values
		return arrays["weights"].Values[column] != 0 || response != nil && !isLastMode && response[column] != 0
	}
	step := model.Entries(core.Shape[mode+1:])
	for entry, v := range core.Values {
		if v != 0 && entry/step%core.Shape[mode] == column {
			return true
		}
	}
	return false
}

// roughness is ‖Du‖₁, from the definitions.
func (m storedMode) roughness(t *testing.T, penalty string, u []float64) (sum float64) {
	t.Helper()
	switch penalty {
	case model.L1:
		return floats.Norm(u, 1)
	case model.Graph:
		for _, edge := range rowsOf(t, m.Edges)[1:] {
			sum += number(t, edge[2]) * math.Abs(u[int(number(t, edge[0]))-1]-u[int(number(t, edge[1]))-1])
		}
		return sum
	case model.Matrix:
		for row := range slices.Chunk(load(t, m.Matrix), len(u)) {
			sum += math.Abs(floats.Dot(row, u))
		}
		return sum
	}
	differences := u
	if !m.Cyclic {
		differences = u[m.first:m.end]
	}
	for range model.Degree(penalty) + 1 {
		if m.Cyclic {
			differences = append(slices.Clip(differences), differences[0])
		}
		var next []float64
		for i := 1; i < len(differences); i++ {
			next = append(next, differences[i]-differences[i-1])
		}
		differences = next
	}
	return floats.Norm(differences, 1)
}

// broken returns the words that a warning must have for each constraint that the mode's live columns miss by over 1e-6.
func (m storedMode) broken(t *testing.T) (words []string) {
	t.Helper()
	for r, u := range m.columns {
		if !m.live[r] {
			continue
		}
		choice := m.choices[r]
		if choice.Bound > 0 && m.roughness(t, choice.Penalty, u) > choice.Bound*(1+1e-6)+1e-9 {
			words = append(words, fmt.Sprintf("only by shortening component %d's factor", r+1))
		}
		for s, v := range m.columns[:r] {
			if m.Orthogonal && m.live[s] && math.Abs(floats.Dot(u, v)) > 1e-6 {
				words = append(words, fmt.Sprintf("and %d are not orthogonal", r+1))
			}
		}
	}
	return words
}

// requireBrokenConstraintsAreSaid returns those that a run breaks. No sign may be broken, even by a removed component.
func requireBrokenConstraintsAreSaid(t *testing.T, run string) (broken []string) {
	t.Helper()
	r, modes := storedModes(t, run)
	for m, mode := range modes {
		for _, u := range mode.columns {
			if mode.Nonnegative && slices.Min(u) < 0 {
				t.Errorf("mode %d has the factor %v, want no negative entry", m+1, u)
			}
		}
		broken = append(broken, mode.broken(t)...)
	}
	core := arraysOf(t, run)["core"].Values
	if bytes.Contains(r.Spec, []byte(`"nonnegative_core": true`)) && len(core) > 0 && slices.Min(core) < 0 {
		t.Errorf("the core is %v, want no negative entry", core)
	}
	warnings := strings.Join(r.Warnings, "\n")
	requireText(t, warnings, broken...)
	if broken != nil && r.Converged {
		t.Errorf("the result is marked converged, want it not to be, given %q", broken)
	}
	if !r.Converged && !strings.Contains(warnings, "converge") {
		t.Errorf("the result is not converged, with the warnings %q; want one that says why", warnings)
	}
	return broken
}

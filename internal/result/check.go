package result

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// rule is a condition on a result, with the field to name if it fails.
type rule struct {
	field string
	holds bool
}

func firstBroken(rules ...rule) error {
	for _, r := range rules {
		if !r.holds {
			return fmt.Errorf("its field %s is missing, out of range, or does not agree with the others", r.field)
		}
	}
	return nil
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

// check refuses a result that no run could have written, so that its readers may index one field by another.
func (r *Result) check() error {
	_, shapeErr := tensor.Cells(r.Shape)
	err := firstBroken(
		rule{"format", r.Format >= 1},
		rule{"job", r.Job != ""},
		rule{"model", r.Model != ""},
		rule{"shape", len(r.Shape) >= 2 && shapeErr == nil},
		rule{"modes", slices.Equal(tensor.Shape(r.Modes), r.Shape)},
		rule{"weights", len(r.Weights) == r.Rank},
		rule{"cv", r.CV != nil || r.Baselines == nil && r.ByRank == nil},
		rule{"residuals", r.Residuals.Fits(r.Shape)},
		rule{"outputs", all(Vouched, func(name string) bool { return r.Outputs[name] != "" })},
	)
	if err != nil {
		return err
	}
	return cmp.Or(r.checkSpec(), r.checkModes(), r.checkModel(), r.checkDiagnostics(), r.checkImpute())
}

// checkSpec leaves the other keys to whoever parses the spec.
func (r *Result) checkSpec() error {
	var recorded struct {
		Model string   `json:"model"`
		Data  []string `json:"data"`
	}
	err := json.Unmarshal(r.Spec, &recorded)
	return firstBroken(rule{"spec", err == nil && recorded.Model == r.Model && len(recorded.Data) > 0})
}

func (r *Result) checkModes() error {
	var rules []rule
	for m, mode := range r.Modes {
		isSlice := func(slice int) bool { return slice >= 1 && slice <= mode.Size }
		rules = append(rules,
			rule{"modes.labels", mode.Labels == nil || len(mode.Labels) == mode.Size},
			rule{"modes.positions", mode.Positions == nil || len(mode.Positions) == mode.Size},
			rule{"source.renamed", len(r.Source.Renamed[mode.Name]) <= mode.Size},
			rule{"source.empty_slices", all(r.Source.EmptySlices[m+1], isSlice)},
		)
	}
	return firstBroken(rules...)
}

func (r *Result) checkModel() error {
	isChoice := func(c model.Choice) bool { return slices.Contains(model.Penalties(), c.Penalty) && c.Lambda >= 0 }
	isRow := func(row []model.Choice) bool { return len(row) == len(r.Shape) && all(row, isChoice) }
	isRank := func(rank int) bool { return rank >= 0 && rank <= r.Rank }
	return firstBroken(
		rule{"selected", len(r.Selected) == r.Rank && all(r.Selected, isRow)},
		rule{"ranks", r.Ranks == nil || len(r.Ranks) == len(r.Shape) && all(r.Ranks, isRank)},
	)
}

func (r *Result) checkImpute() error {
	if r.Impute == nil {
		return nil
	}
	named := 0
	for _, mode := range r.Modes {
		if slices.Contains(r.Impute.Along, mode.Name) {
			named++
		}
	}
	return firstBroken(rule{"impute.along", named >= len(r.Impute.Along)})
}

func (r *Result) checkDiagnostics() error {
	d := r.Diagnostics
	if d == nil {
		return nil
	}
	hasEachMode := func(row []float64) bool { return len(row) == len(r.Shape) }
	agreementFits := d.Agreement == nil || len(d.Agreement) == r.Rank && all(d.Agreement, hasEachMode)
	rules := []rule{
		{"diagnostics.explained_by_component", d.Explained == nil || len(d.Explained) == r.Rank},
		{"diagnostics.stability", d.Stability == nil || len(d.Stability) == r.Rank},
		{"diagnostics.split_half_agreement", agreementFits},
		{"diagnostics.worst_slices", len(d.WorstSlices) <= len(r.Shape)},
	}
	for m, worst := range d.WorstSlices[:min(len(d.WorstSlices), len(r.Shape))] {
		isSlice := func(e model.SliceError) bool { return e.Slice >= 1 && e.Slice <= r.Shape[m] }
		rules = append(rules, rule{"diagnostics.worst_slices", all(worst, isSlice)})
	}
	return firstBroken(rules...)
}

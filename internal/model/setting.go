package model

import "slices"

// Choice is the penalty on one factor.
type Choice struct {
	Penalty string  `json:"penalty"`
	Lambda  float64 `json:"lambda"`
	// Bound is set in the constrained form. Lambda is then 0, but in a fitted model, where it is the λ that
	// met the bound.
	Bound float64 `json:"bound,omitempty"`
}

// Penalized reports whether the choice can change a factor that has data.
func (c Choice) Penalized() bool { return c.Lambda > 0 || c.Bound > 0 }

// Strength is the bound in the constrained form, and otherwise λ. It is meant for a search's choices, which have
// only one of the two.
func (c Choice) Strength() float64 { return max(c.Lambda, c.Bound) }

// Options lists the choices for each component and mode.
type Options [][][]Choice

// Setting has a row for each component, with a choice for each mode. A single row is shared by all components.
type Setting [][]Choice

// Row returns a component's choices.
func (s Setting) Row(component int) []Choice { return s[min(component, len(s)-1)] }

// Equal reports whether two settings have the same rows.
func (s Setting) Equal(other Setting) bool { return slices.EqualFunc(s, other, slices.Equal) }

// Candidate is all that a search chooses for a model of one size.
type Candidate struct {
	Setting Setting `json:"setting"`
	// Ridge is α, the penalty on the squares of the weights.
	Ridge float64 `json:"ridge,omitempty"`
}

// Equal reports whether two candidates are the same.
func (c Candidate) Equal(other Candidate) bool {
	return c.Ridge == other.Ridge && c.Setting.Equal(other.Setting)
}

// PerFactor applies f to the item of each component r and mode m.
func PerFactor[From, To any](items [][]From, f func(r, m int, item From) To) [][]To {
	results := make([][]To, len(items))
	for r, row := range items {
		for m, item := range row {
			results[r] = append(results[r], f(r, m, item))
		}
	}
	return results
}

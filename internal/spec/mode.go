package spec

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
)

// Mode is the settings of one mode.
type Mode struct {
	Penalty     []string  `json:"penalty,omitempty"` // nil is auto
	Lambda      []float64 `json:"lambda,omitempty"`  // nil asks for an automatic ladder
	Bound       *Bounds   `json:"bound,omitempty"`
	Nonnegative bool      `json:"nonnegative,omitempty"`
	Cyclic      bool      `json:"cyclic,omitempty"`
	Orthogonal  bool      `json:"orthogonal,omitempty"`
	Ordered     *bool     `json:"ordered,omitempty"`
	Positions   []float64 `json:"positions,omitempty"`
	Labels      *Labels   `json:"labels,omitempty"`
	Edges       string    `json:"edges,omitempty"`
	Matrix      string    `json:"matrix,omitempty"`
}

// Bounds asks for the constrained form. With no values it asks for an automatic ladder.
type Bounds struct{ Values []float64 }

// MarshalJSON writes the values as a spec does.
func (b Bounds) MarshalJSON() ([]byte, error) {
	if b.Values == nil {
		return json.Marshal(auto)
	}
	return json.Marshal(b.Values)
}

// Labels is a List, or else a Variable of the data file.
type Labels struct {
	List     []string
	Variable string
}

// MarshalJSON writes the labels as a spec does.
func (l Labels) MarshalJSON() ([]byte, error) {
	if l.List == nil {
		return json.Marshal(l.Variable)
	}
	return json.Marshal(l.List)
}

// Strengths returns the given bounds or λ, or nil.
func (m *Mode) Strengths() []float64 {
	if m.Bound != nil {
		return m.Bound.Values
	}
	return m.Lambda
}

// ofData returns only the settings that say how to read the data.
func (m *Mode) ofData() Mode {
	return Mode{Cyclic: m.Cyclic, Ordered: m.Ordered, Positions: m.Positions, Labels: m.Labels}
}

// merge adds other settings, and reports whether they could be: none may be set twice, or contradict another.
func (m *Mode) merge(other Mode) bool {
	if reflect.ValueOf(*m).IsZero() {
		*m = other
		return true
	}
	into, from := reflect.ValueOf(m).Elem(), reflect.ValueOf(other)
	for i := range from.NumField() {
		switch have, given := into.Field(i), from.Field(i); {
		case given.IsZero():
		case have.IsZero():
			have.Set(given)
		default:
			return false
		}
	}
	unordered := m.Ordered != nil && !*m.Ordered
	return (m.Bound == nil || m.Lambda == nil) && (!unordered || !m.Cyclic && m.Positions == nil)
}

func (m *Mode) keys() map[string]setter {
	return map[string]setter{
		"penalty": listOrAuto(&m.Penalty, oneOf(model.Penalties()...)),
		"lambda": listOrAuto(&m.Lambda,
			number("a λ that is finite and not negative", func(v float64) bool { return v >= 0 })),
		"bound": func(v value) error {
			m.Bound = &Bounds{}
			return listOrAuto(&m.Bound.Values, number("a bound above 0", func(v float64) bool { return v > 0 }))(v)
		},
		"nonnegative": one(&m.Nonnegative, boolean),
		"cyclic":      one(&m.Cyclic, boolean),
		"orthogonal":  one(&m.Orthogonal, boolean),
		"ordered": func(v value) error {
			m.Ordered = new(bool)
			return one(m.Ordered, boolean)(v)
		},
		"positions": list(&m.Positions, number("a number", func(v float64) bool { return math.Abs(v) < 1e300 })),
		"labels": func(v value) error {
			m.Labels = &Labels{}
			if v.node.Kind == yaml.ScalarNode || v.isFlag() && len(v.node.Content) == 1 {
				return one(&m.Labels.Variable, name)(v)
			}
			if len(v.node.Content) == 0 {
				return v.errorf("the list is empty; give a label for each slice, or leave the key out")
			}
			return list(&m.Labels.List, name)(v)
		},
		"edges":  one(&m.Edges, location),
		"matrix": one(&m.Matrix, location),
	}
}

func (m *Mode) normalize(command Command, key string) error {
	var penalties []string
	for _, penalty := range m.Penalty {
		if !slices.Contains(penalties, penalty) {
			penalties = append(penalties, penalty)
		}
	}
	m.Penalty = penalties
	m.Lambda = sortedSet(m.Lambda)
	if m.Bound != nil {
		m.Bound = &Bounds{sortedSet(m.Bound.Values)}
	}
	unpenalized := slices.Equal(m.Penalty, []string{model.None}) || (command == Fit && m.Penalty == nil)
	switch {
	case m.Bound != nil && m.Lambda != nil:
		return fault.Inputf("mode %s has both a lambda and a bound; keep one", key)
	case m.Ordered != nil && !*m.Ordered && (m.Cyclic || m.Positions != nil):
		return fault.Inputf("mode %s is not ordered, so it can be neither cyclic nor have positions; "+
			"keep one or the other", key)
	case unpenalized && m.Bound != nil:
		return fault.Inputf("mode %s has a bound but no penalty; name its penalty, or leave the bound out", key)
	case unpenalized && slices.ContainsFunc(m.Lambda, func(lambda float64) bool { return lambda > 0 }):
		return fault.Inputf("mode %s has a lambda but no penalty; name its penalty, or set its lambda to 0", key)
	case unpenalized && command == Fit:
		m.Penalty, m.Lambda = nil, nil
	case unpenalized:
		m.Lambda = nil
	case command == Fit && (len(m.Penalty) > 1 || len(m.Strengths()) != 1):
		return fault.Inputf("fit takes one penalty and one lambda or bound for mode %s (--lambda, --bound); "+
			"use tune to choose them", key)
	}
	return nil
}

package model

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// The penalties that take no differences along a line.
const (
	None   = "none"
	L1     = "l1"
	Graph  = "graph"
	Matrix = "matrix"
)

// differences lists the penalties on differences of neighbouring slices, by polynomial degree.
var differences = []string{"fused", "trend1", "trend2", "trend3"}

// Penalties lists the penalties that a spec can name.
func Penalties() []string {
	return slices.Concat([]string{None, L1}, differences, []string{Graph, Matrix})
}

// Degree returns the degree of the polynomial pieces that a penalty favours, or −1 if it takes no
// differences along a line.
func Degree(name string) int { return slices.Index(differences, name) }

// Bridges reports whether a penalty gives slices with no data values from their neighbours.
func Bridges(name string) bool { return name == Graph || Degree(name) >= 0 }

// Structure is the penalties that may be tried on a mode, and what they need to know of it.
type Structure struct {
	Penalties   []string `json:"penalties"`
	Cyclic      bool     `json:"cyclic,omitempty"`
	Nonnegative bool     `json:"nonnegative,omitempty"`
	Orthogonal  bool     `json:"orthogonal,omitempty"`
	// Bounded asks for the constrained form.
	Bounded bool `json:"bounded,omitempty"`
	// Edges and Matrix can be large, and are stored apart.
	Edges  []penalty.Edge  `json:"-"`
	Matrix []penalty.Entry `json:"-"`
}

// Build returns the mode's penalties by name. None is always among them.
func (s Structure) Build(mode tensor.Mode) (map[string]penalty.Penalty, error) {
	byName := map[string]penalty.Penalty{}
	for _, name := range append([]string{None}, s.Penalties...) {
		p, err := s.build(name, mode)
		if err != nil {
			return nil, fmt.Errorf("mode %s: %w", mode.Name, err)
		}
		if s.Nonnegative {
			p = penalty.Nonnegative(p)
		}
		byName[name] = p
	}
	return byName, nil
}

func (s Structure) build(name string, mode tensor.Mode) (penalty.Penalty, error) {
	degree := Degree(name)
	switch {
	case name == None:
		return penalty.None(), nil
	case name == L1:
		return penalty.L1(), nil
	case name == Graph:
		return penalty.Graph(mode.Size, s.Edges)
	case name == Matrix:
		return penalty.Matrix(mode.Size, s.Matrix)
	case degree < 0:
		return nil, fmt.Errorf("the penalty %q is unknown", name)
	case s.Cyclic:
		return penalty.Cyclic(degree, mode.Size)
	case degree == 0:
		return penalty.Fused(), nil
	case mode.Positions != nil:
		return penalty.TrendAt(degree, mode.Positions)
	default:
		return penalty.Trend(degree), nil
	}
}

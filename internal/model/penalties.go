package model

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// The penalties that take no differences.
const (
	None = "none"
	L1   = "l1"
)

// differences lists the penalties on differences of neighbouring slices, by polynomial degree.
var differences = []string{"fused", "trend1", "trend2", "trend3"}

// Penalties lists the penalties that a spec can name.
func Penalties() []string { return append([]string{None, L1}, differences...) }

// Degree returns the degree of the polynomial pieces that a penalty favours, or −1 if it takes no differences.
func Degree(name string) int { return slices.Index(differences, name) }

// NewPenalty returns the named penalty for a mode.
func NewPenalty(name string, mode tensor.Mode) (penalty.Penalty, error) {
	switch degree := Degree(name); {
	case name == None:
		return penalty.None(), nil
	case name == L1:
		return penalty.L1(), nil
	case degree < 0:
		return nil, fmt.Errorf("the penalty %q is unknown", name)
	case degree == 0:
		return penalty.Fused(), nil
	case mode.Positions != nil:
		return penalty.TrendAt(degree, mode.Positions)
	default:
		return penalty.Trend(degree), nil
	}
}

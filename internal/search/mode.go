package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/model"
)

// Mode is what may be tried on one mode.
type Mode struct {
	model.Structure
	Name string `json:"name"`
	Size int    `json:"size"`
	// Observed is the number of slices that have data.
	Observed int `json:"observed"`
	// Auto says that the penalties were not named, and AssumedOrder that nor was the mode known to be ordered.
	Auto         bool `json:"auto,omitempty"`
	AssumedOrder bool `json:"assumed_order,omitempty"`
	// Strengths are the given λ or bounds, rising. They are nil for automatic ladders.
	Strengths []float64 `json:"strengths"`
	// Gains has, for graph and matrix, the typical size of D's rows beside those of fused.
	Gains map[string]float64 `json:"gains,omitempty"`
}

func (m Mode) hasEmptySlices() bool { return m.Observed < m.Size }

func (m Mode) hasAutomaticBounds() bool { return m.Bounded && m.Strengths == nil }

// penaltyIndex is the place of a choice's penalty in Penalties.
func (m Mode) penaltyIndex(choice model.Choice) int { return slices.Index(m.Penalties, choice.Penalty) }

// inert reports whether a penalty can do nothing on this mode, whatever its λ: a polynomial that it
// does not penalize passes through all the slices that have data.
func (m Mode) inert(penalty string) bool {
	degree := model.Degree(penalty)
	if penalty == model.Graph || degree >= 0 && m.Cyclic {
		degree = 0
	}
	return penalty == model.None || m.Observed <= degree+1
}

// choices lists each penalty with its strengths, weakest first. Automatic gives the ladder of the penalty with
// an index. Where the penalties were not named, only the first has λ = 0, at which they are all alike.
func (m Mode) choices(automatic func(p int) []float64) []model.Choice {
	var choices []model.Choice
	for p, penalty := range m.Penalties {
		strengths := m.strengthsOf(p, automatic)
		if m.Bounded && slices.Max(strengths) > 0 {
			choices = append(choices, boundedChoices(penalty, strengths)...)
			continue
		}
		for _, lambda := range strengths {
			if lambda > 0 || p == 0 || !m.Auto {
				choices = append(choices, model.Choice{Penalty: penalty, Lambda: lambda})
			}
		}
	}
	return choices
}

// strengthsOf returns the distinct strengths of a penalty, rising.
func (m Mode) strengthsOf(p int, automatic func(p int) []float64) []float64 {
	switch {
	case m.Penalties[p] != model.None && m.Strengths != nil:
		return m.Strengths
	case m.inert(m.Penalties[p]):
		return []float64{0}
	}
	return slices.Compact(slices.Sorted(slices.Values(automatic(p))))
}

// boundedChoices puts the largest bound, which is the weakest, first.
func boundedChoices(penalty string, bounds []float64) []model.Choice {
	var choices []model.Choice
	for _, bound := range slices.Backward(bounds) {
		if bound > 0 {
			choices = append(choices, model.Choice{Penalty: penalty, Bound: bound})
		}
	}
	return choices
}

// countChoices counts them before the scales are known. An exact fit leaves fewer.
func (m Mode) countChoices(rungs int) int {
	placeholders := make([]float64, rungs)
	for rung := range placeholders {
		placeholders[rung] = float64(rung)
	}
	if m.Bounded { // no bound is 0
		floats.AddConst(1, placeholders)
	}
	return len(m.choices(func(int) []float64 { return placeholders }))
}

package search

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/model"
)

// ladderEnd is a mode's chosen strength, beyond which a better one may lie.
type ladderEnd struct {
	mode   string
	chosen model.Choice
	advice string
}

// ladderEnd reports whether a choice is at an end of those tried, which go from the weakest to the strongest.
func (m Mode) ladderEnd(chosen model.Choice, tried []model.Choice) (ladderEnd, bool) {
	tried = slices.DeleteFunc(slices.Clone(tried), func(c model.Choice) bool { return c.Penalty != chosen.Penalty })
	at := slices.Index(tried, chosen)
	isWeakest := at == 0
	isStrongest := at == len(tried)-1
	isWeakestAboveZero := at == 1 && tried[0].Lambda == 0
	end := ladderEnd{mode: m.Name, chosen: chosen}
	switch {
	case len(tried) < 2 || at < 0:
	case chosen.Bound > 0 && isStrongest:
		end.advice = "the best bound is the smallest tried (%s). Give smaller ones under bound."
	case chosen.Bound > 0 && isWeakest:
		end.advice = "the best bound is the largest tried (%s). " +
			"Either the penalty does not help, or it needs larger ones under bound."
	case chosen.Bound > 0:
	case isStrongest:
		end.advice = "the best λ is the largest tried (%s). " +
			"Unless the factors are already as simple as the penalty can make them, give larger ones under lambda."
	case chosen.Lambda == 0:
		end.advice = "the best λ is at the end of those tried (%s). " +
			"Either the penalty does not help, or it needs smaller ones under lambda."
	case isWeakest || isWeakestAboveZero:
		end.advice = "the best λ is the smallest tried above 0 (%s). Give smaller ones under lambda."
	}
	return end, end.advice != ""
}

// ladderWarnings gives one for all the modes that need the same advice.
func ladderWarnings(ends []ladderEnd) []string {
	var advised, warnings []string
	for _, first := range ends {
		if slices.Contains(advised, first.advice) {
			continue
		}
		advised = append(advised, first.advice)
		var modes, strengths []string
		for _, end := range ends {
			if end.advice == first.advice {
				modes = append(modes, end.mode)
				strengths = append(strengths, fmt.Sprintf("%g under %s", end.chosen.Strength(), end.chosen.Penalty))
			}
		}
		warnings = append(warnings, nameModes(modes)+": "+fmt.Sprintf(first.advice, strings.Join(strengths, ", ")))
	}
	return warnings
}

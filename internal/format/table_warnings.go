package format

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// warnings finds labels that may not be what the user thinks.
func (a *arranged) warnings() (warnings []string) {
	mode := a.mode
	for _, p := range a.parts {
		for _, doubt := range p.doubts {
			warnings = append(warnings, fmt.Sprintf("Mode %s %s", mode.Name, doubt))
		}
	}
	if a.merged != nil {
		warnings = append(warnings, fmt.Sprintf("Mode %s has both %q and %q, which were taken as one slice. If they are two codes, put a letter before each.", mode.Name, a.merged[0], a.merged[1]))
	}
	if at := a.skippedStep(); at > 0 {
		effect := "Smoothing allows for the distance, but nothing there can be filled in."
		if mode.Positions == nil {
			effect = "Those two are treated as neighbours."
		}
		warnings = append(warnings, fmt.Sprintf("Mode %s skips a step of time that no row mentions, first between %s and %s. %s To make it a gap, add a row for it with no value, or list every step under the mode's labels.",
			mode.Name, mode.Labels[at-1], mode.Labels[at], effect))
	}
	if mode.Ordered {
		return warnings
	}
	seen, others := map[string]string{}, slices.DeleteFunc(slices.Clone(mode.Labels), func(label string) bool {
		return isPlace(label) || measurePart([]string{label}).values != nil
	})
	for _, label := range mode.Labels {
		loose := strings.TrimRight(looseName(label), ".,;")
		if twin, has := seen[loose]; has {
			warnings = append(warnings, fmt.Sprintf("Mode %s has both %q and %q, as two slices. If they are one, spell them alike.", mode.Name, twin, label))
			break
		}
		seen[loose] = label
	}
	if len(others) > 0 && len(others) <= mode.Size/5 {
		warnings = append(warnings, fmt.Sprintf("Mode %s is read as text, and has no order, because among its dates or numbers is %q. Correct that, or leave its rows out with table.drop; or, if the order is right, set ordered: true.", mode.Name, others[0]))
	} else if len(others) == 0 && len(a.parts) == 1 && a.parts[0].doubts == nil && slices.ContainsFunc(mode.Labels, isPlace) && parseNumberLabels(mode.Labels, true) == nil && !longInteger.MatchString(mode.Labels[0]) && !isSeason(mode.Labels[0]) {
		warnings = append(warnings, fmt.Sprintf("Mode %s is read as text, and has no order, because its dates or numbers are not all written in one way. Write dates as 2024-03-31.", mode.Name))
	}
	return warnings
}

// skippedStep returns the first slice that comes more than a step after the one before, or 0.
func (a *arranged) skippedStep() int {
	sorted := func(p part, of func(float64) float64) (values []float64) {
		for _, i := range a.firsts {
			values = append(values, of(p.values[i]))
		}
		return values
	}
	same := func(v float64) float64 { return v }
	switch first := a.parts[0]; {
	case !a.mode.Ordered || a.mode.Size < 3:
	case len(a.parts) == 1 && first.periods:
		return skipWithin(sorted(first, func(v float64) float64 { return math.Floor(v / 100) }), sorted(first, func(v float64) float64 { return math.Mod(v, 100) }))
	case len(a.parts) == 2:
		return skipWithin(sorted(first, same), sorted(a.parts[1], same))
	case a.mode.Positions != nil && (first.dated || !slices.ContainsFunc(first.values, func(v float64) bool { return v != math.Trunc(v) })):
		return skipAlong(a.mode.Positions)
	}
	return 0
}

func leastStep(values []float64) float64 {
	least := math.Inf(1)
	for i := 1; i < len(values); i++ {
		if step := values[i] - values[i-1]; step > 0 {
			least = min(least, step)
		}
	}
	return least
}

// skipAlong finds a hole in positions that are mostly a step apart.
func skipAlong(positions []float64) (first int) {
	step, skips := leastStep(positions), 0
	for i := len(positions) - 1; i > 0; i-- {
		if positions[i]-positions[i-1] > 1.5*step {
			first, skips = i, skips+1
		}
	}
	if skips > len(positions)/3 {
		return 0
	}
	return first
}

// skipWithin finds a hole in labels such as year and week, where only some years have a week 53.
func skipWithin(major, minor []float64) int {
	majorStep, minorStep, lowest, highest := leastStep(major), leastStep(minor), slices.Min(minor), slices.Max(minor)
	if highest == 53 || highest == 366 {
		highest--
	}
	for i := 1; i < len(major); i++ {
		if major[i] == major[i-1] && minor[i]-minor[i-1] > 1.5*minorStep ||
			major[i] > major[i-1] && (major[i]-major[i-1] > 1.5*majorStep || minor[i] > lowest || minor[i-1] < highest && !isMonthEnd(minor[i-1], highest)) {
			return i
		}
	}
	return 0
}

func isMonthEnd(day, highest float64) bool { return highest == 31 && day >= 28 }

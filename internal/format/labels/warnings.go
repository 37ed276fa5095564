package labels

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// Warnings finds labels that may not be what the user thinks.
func (r *Arranged) Warnings() (warnings []string) {
	var doubts []string
	for _, p := range r.parts {
		doubts = append(doubts, p.doubts...)
	}
	if r.merged != nil {
		doubts = append(doubts, fmt.Sprintf("has both %q and %q, which were taken as one slice. "+
			"If they are two codes, put a letter before each.", r.merged[0], r.merged[1]))
	}
	if r.Mode.Ordered {
		doubts = append(doubts, r.skippedStep())
	} else {
		doubts = append(doubts, r.nearTwins(), r.lostOrder(), r.missingKey(), r.undecoded())
	}
	for _, doubt := range doubts {
		if doubt != "" {
			warnings = append(warnings, fmt.Sprintf("Mode %s %s", r.Mode.Name, doubt))
		}
	}
	return warnings
}

// nearTwins finds two labels that differ only in case, spacing or a last stop.
func (r *Arranged) nearTwins() string {
	seen := map[string]string{}
	for _, label := range r.Mode.Labels {
		loose := strings.TrimRight(LooseName(label), ".,;")
		if twin, has := seen[loose]; has {
			return fmt.Sprintf("has both %q and %q, as two slices. If they are one, spell them alike.", twin, label)
		}
		seen[loose] = label
	}
	return ""
}

// lostOrder explains why labels that are mostly dates or numbers have no order.
func (r *Arranged) lostOrder() string {
	labels := r.Mode.Labels
	others := slices.DeleteFunc(slices.Clone(labels), func(label string) bool {
		return IsPlace(label) || measurePart([]string{label}).values != nil
	})
	fewOthers := len(others) > 0 && len(others) <= len(labels)/5
	if fewOthers {
		return fmt.Sprintf("is read as text, and has no order, because among its dates or numbers is %q. Correct that, "+
			"or leave its rows out with table.drop; or, if the order is right, set ordered: true.", others[0])
	}
	explained := len(others) > 0 || len(r.parts) > 1 || r.parts[0].doubts != nil
	meantAsCodes := numberValues(labels, true) != nil || longInteger.MatchString(labels[0]) || isWinter(labels[0])
	if explained || meantAsCodes || !slices.ContainsFunc(labels, IsPlace) {
		return ""
	}
	if allDates(labels, yearFirst) != nil {
		return "is read as text, and has no order. If its labels are dates with the year first, " +
			"set table.dates (--dates) to ymd."
	}
	return "is read as text, and has no order, because its dates or numbers are not all written in one way. " +
		"Write dates as 2024-03-31."
}

// missingKeys are how R, pandas, Excel and databases write a key that is not known. Na and None may be real.
var missingKeys = []string{"NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", `\N`}

func (r *Arranged) missingKey() string {
	for _, p := range r.parts {
		if at := slices.IndexFunc(p.texts, func(text string) bool { return slices.Contains(missingKeys, text) }); at >= 0 {
			return fmt.Sprintf("has the label %q, as a slice like any other. "+
				"If it stands for a key that is not known, leave its rows out with table.drop (--drop).", p.texts[at])
		}
	}
	return ""
}

func (r *Arranged) undecoded() string {
	for _, label := range r.Mode.Labels {
		if strings.ContainsRune(label, utf8.RuneError) {
			return fmt.Sprintf("has the label %q, in which a character was lost. Check table.encoding (--encoding).",
				label)
		}
	}
	return ""
}

// skippedStep finds a hole in a mode of time.
func (r *Arranged) skippedStep() string {
	at := r.afterSkip()
	if at == 0 {
		return ""
	}
	effect := "Smoothing allows for the distance, but nothing there can be filled in."
	if r.Mode.Positions == nil {
		effect = "Those two are treated as neighbours."
	}
	return fmt.Sprintf("skips a step of time that no row mentions, first between %s and %s. %s "+
		"To make it a gap, add a row for it with no value, or list every step under the mode's labels.",
		r.Mode.Labels[at-1], r.Mode.Labels[at], effect)
}

// afterSkip returns the first slice that comes more than a step after the one before, or 0.
func (r *Arranged) afterSkip() int {
	first := r.parts[0]
	whole := all(first.values, func(v float64) bool { return v == math.Trunc(v) })
	switch {
	case r.Mode.Size < 3, slices.ContainsFunc(r.parts, func(p part) bool { return p.kind == rankKind }):
	case len(r.parts) == 1 && first.kind == periodKind:
		var years, steps []float64
		for _, v := range r.values(0) {
			years = append(years, math.Floor(v/100))
			steps = append(steps, math.Mod(v, 100))
		}
		return skipWithin(years, steps)
	case len(r.parts) == 2:
		return skipWithin(r.values(0), r.values(1))
	case r.Mode.Positions != nil && (first.kind == dateKind || whole):
		return skipAlong(r.Mode.Positions)
	}
	return 0
}

// longestStep returns the most that values may rise without skipping one: half as much again as their least rise.
func longestStep(values []float64) float64 {
	least := math.Inf(1)
	for i := 1; i < len(values); i++ {
		if step := values[i] - values[i-1]; step > 0 {
			least = min(least, step)
		}
	}
	return 1.5 * least
}

// skipAlong finds a hole in positions of which at least two thirds are a step apart.
func skipAlong(positions []float64) (first int) {
	longest := longestStep(positions)
	skips := 0
	for i := len(positions) - 1; i > 0; i-- {
		if positions[i]-positions[i-1] > longest {
			first = i
			skips++
		}
	}
	if skips > len(positions)/3 {
		return 0
	}
	return first
}

// skipWithin finds a hole in labels such as year and week.
func skipWithin(major, minor []float64) int {
	longestMajor, longestMinor := longestStep(major), longestStep(minor)
	start, end := slices.Min(minor), slices.Max(minor)
	switch end { // only some years have a week 53 or a day 366, and only some months a day past 28
	case 53, 366:
		end--
	case 31:
		end = 28
	}
	for i := 1; i < len(major); i++ {
		skips := minor[i]-minor[i-1] > longestMinor
		if major[i] > major[i-1] {
			skips = major[i]-major[i-1] > longestMajor || minor[i] > start || minor[i-1] < end
		}
		if skips {
			return i
		}
	}
	return 0
}

package result

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/tensor"
)

// DescribeChoice gives a penalty with its strength.
func DescribeChoice(choice model.Choice) string {
	switch {
	case choice.Bound > 0:
		return fmt.Sprintf("%s ≤ %.4g", choice.Penalty, choice.Bound)
	case choice.Penalty == model.None:
		return "no penalty"
	}
	return fmt.Sprintf("%s λ=%s", choice.Penalty, Rounded(choice.Lambda, 4))
}

// ModeTitle names a mode for people.
func ModeTitle(modes []tensor.Mode, m int) string {
	if modes[m].Name == fmt.Sprint(m+1) {
		return "mode " + modes[m].Name
	}
	return modes[m].Name
}

// DescribeTensor gives a tensor's shape, its modes' names and its share of gaps.
func DescribeTensor(modes []tensor.Mode, observed int) string {
	cells := 1
	var names []string
	for m, mode := range modes {
		cells *= mode.Size
		if mode.Name != fmt.Sprint(m+1) {
			names = append(names, mode.Name)
		}
	}
	description := tensor.FormatShape(tensor.Shape(modes))
	if names != nil {
		description += " (" + strings.Join(names, " × ") + ")"
	}
	if observed == cells {
		return description + ", no gaps"
	}
	gaps := cells - observed
	return fmt.Sprintf("%s, %d gaps (%s)", description, gaps, Percent(float64(gaps)/float64(cells)))
}

// Percent keeps enough digits to tell a share from 0 and from 1.
func Percent(share float64) string {
	decimals := math.Ceil(-math.Log10(max(1e-6, min(math.Abs(share), 1-share)))) - 1
	if share == 0 || share >= 1-1e-9 {
		decimals = 0
	}
	return fmt.Sprintf("%.*f%%", max(1, int(decimals)), 100*share)
}

// Rounded writes a number to so many digits, with an exponent only if it is very large or small.
func Rounded(v float64, digits int) string {
	text := strconv.FormatFloat(v, 'g', digits, 64)
	rounded, err := strconv.ParseFloat(text, 64)
	if err == nil && math.Abs(v) >= 1 && math.Abs(v) < 1e7 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return text
}

// JoinRanks writes the modes' ranks as the spec can take them: 3x3x2.
func JoinRanks(ranks []int) string { return strings.ReplaceAll(tensor.FormatShape(ranks), "×", "x") }

// DescribeRank gives the rank, or each mode's.
func DescribeRank(rank int, ranks []int) string {
	if ranks != nil {
		return tensor.FormatShape(ranks)
	}
	return strconv.Itoa(rank)
}

// Fact is a figure with its name.
type Fact struct{ Name, Value string }

// NamedFacts lists the figures that only this kind of model has.
func (r *Result) NamedFacts() (facts []Fact) {
	for _, key := range slices.Sorted(maps.Keys(r.Facts)) {
		words := strings.ReplaceAll(key, "_", " ")
		initial := min(1, len(words))
		fact := Fact{Name: strings.ToUpper(words[:initial]) + words[initial:], Value: Rounded(r.Facts[key], 6)}
		if strings.HasSuffix(key, "_explained") {
			fact.Value = Percent(r.Facts[key])
		}
		facts = append(facts, fact)
	}
	return facts
}

package factor

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// NothingLeft is the warning of a model that is zero.
const NothingLeft = "No structure was found: every component has weight 0. " +
	"The data is zero or noise, or an l1 penalty is too strong."

// Review puts before a final fit's warnings those that any model of factors may need. A fit that breaks a constraint
// is then not marked converged. Live tells the factors that were not removed.
func (b *Base) Review(fitted *model.Fitted, factors [][][]float64, live func(r, m int) bool) {
	var broken []string
	observed := b.Data.Observed()
	for m, mode := range b.Modes {
		observed[m] = observed[m][:mode.Size]
		var earlier []int
		for r, u := range factors[m] {
			if !live(r, m) {
				continue
			}
			broken = slices.Concat(broken,
				b.unmetBound(r, m, fitted.Selected[r][m], u, observed[m]),
				b.unmetSign(r, m, u),
				b.unmetOrthogonality(r, m, factors[m], earlier))
			earlier = append(earlier, r)
		}
	}
	fitted.Converged = fitted.Converged && len(broken) == 0
	fitted.Warnings = slices.Concat(broken, b.emptySlices(fitted.Selected, factors, observed), fitted.Warnings)
}

// emptySlices has one warning for all the modes whose slices with no data met the same fate.
func (b *Base) emptySlices(selected model.Setting, factors [][][]float64, observed [][]int) []string {
	var warnings, fates []string
	for m, mode := range b.Modes {
		empty := emptyLabels(mode, observed[m])
		if empty == nil {
			continue
		}
		fate := b.fateOfEmpty(selected[:len(factors[m])], m)
		if same := slices.Index(fates, fate); same >= 0 {
			warnings[same] += fmt.Sprintf("So has mode %s: %s. ", mode.Name, fault.SomeOf(empty))
			continue
		}
		fates = append(fates, fate)
		warnings = append(warnings, fmt.Sprintf("Mode %s has slices with no data: %s. ", mode.Name, fault.SomeOf(empty)))
	}
	for n, fate := range fates {
		warnings[n] += fate
	}
	return warnings
}

func emptyLabels(mode tensor.Mode, counts []int) []string {
	var labels []string
	for i, count := range counts {
		if count == 0 {
			labels = append(labels, mode.Label(i))
		}
	}
	return labels
}

// fateOfEmpty says what became of the factors of a mode's slices that have no data.
func (b *Base) fateOfEmpty(selected model.Setting, m int) string {
	const bridged = "The penalty fills in their factors from their neighbours."
	uses := func(penalties ...string) bool {
		return slices.ContainsFunc(selected, func(row []model.Choice) bool {
			return slices.Contains(penalties, row[m].Penalty)
		})
	}
	switch {
	case b.ZeroFill:
		return "They were fitted as zeros, which is no estimate."
	case uses(model.None, model.L1):
		return "Under the penalties none and l1 their factors are 0, which is no estimate."
	case uses(model.Graph, model.Matrix):
		return bridged + " Those that it links to no data are 0, which is no estimate."
	}
	return bridged
}

// constraintSlack is how far a result may miss a constraint: a share of a bound, or a cosine.
const constraintSlack = 1e-6

// unmetBound warns of a bound that no unit vector near u meets, such as one under 1 on the l1 norm.
func (b *Base) unmetBound(r, m int, choice model.Choice, u []float64, counts []int) []string {
	const flatRoughness = 1e-9 // what rounding can leave in a unit factor with Du = 0
	if choice.Bound == 0 {
		return nil
	}
	hasData := make([]float64, len(counts))
	for i, count := range counts {
		if count > 0 || b.ZeroFill {
			hasData[i] = 1
		}
	}
	ws := penalty.Workspace{SmoothGaps: true}
	roughness := ws.Roughness(b.penalties[m][choice.Penalty], u, hasData)
	if roughness <= choice.Bound*(1+constraintSlack)+flatRoughness {
		return nil
	}
	return []string{fmt.Sprintf("Mode %s: the bound %g can be met only by shortening component %d's factor, "+
		"which at unit length has %.7g, so the fit is not marked converged. Raise the bound.",
		b.Modes[m].Name, choice.Bound, r+1, roughness)}
}

// unsettledCure is for a sign or an orthogonality. Every update meets those, so only a factor that came back after its
// mode's last update can break them.
const unsettledCure = "so the fit is not marked converged. Lower the rank, or weaken the penalties."

func (b *Base) unmetSign(r, m int, u []float64) []string {
	if !b.Structures[m].Nonnegative || slices.Min(u) >= 0 {
		return nil
	}
	return []string{fmt.Sprintf("Mode %s: component %d's factor is not nonnegative (its least entry is %.2g), %s",
		b.Modes[m].Name, r+1, slices.Min(u), unsettledCure)}
}

// unmetOrthogonality warns of the first of some earlier factors to which factor r is not orthogonal.
func (b *Base) unmetOrthogonality(r, m int, factors [][]float64, earlier []int) []string {
	if !b.Structures[m].Orthogonal {
		return nil
	}
	for _, s := range earlier {
		if cosine := floats.Dot(factors[r], factors[s]); math.Abs(cosine) > constraintSlack {
			return []string{fmt.Sprintf("Mode %s: components %d and %d are not orthogonal (their cosine is %.2g), %s",
				b.Modes[m].Name, s+1, r+1, cosine, unsettledCure)}
		}
	}
	return nil
}

// AllNonnegative reports whether every mode's factors are kept so.
func (b *Base) AllNonnegative() bool {
	return !slices.ContainsFunc(b.Structures, func(s model.Structure) bool { return !s.Nonnegative })
}

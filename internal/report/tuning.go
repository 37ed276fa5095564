package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/search"
)

// tuningFigures shows how the rank and the penalties were chosen.
func tuningFigures(r *result.Result, scores io.Reader) (figures []figure, err error) {
	if r.CV == nil {
		return nil, nil
	}
	if len(r.ByRank) > 1 {
		figures = append(figures, rankFigure(r))
	}
	if r.Rank == 0 {
		return figures, nil
	}
	candidates, err := readCandidates(scores, r)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", result.ScoresFile, err)
	}
	if r.Search == search.Grid {
		return append(figures, gridFigures(r, candidates)...), nil
	}
	return append(figures, probeFigures(r, candidates)...), nil
}

// gridFigures cuts the grid through the selected candidate: along each mode, and across the two with most choices.
func gridFigures(r *result.Result, candidates []*candidate) (figures []figure) {
	varying := func(modes ...int) []*candidate {
		isAnother := func(m int) bool { return !slices.Contains(modes, m) }
		return where(candidates, func(c *candidate) bool {
			return !slices.ContainsFunc(c.differences(r.Selected[0]), isAnother)
		})
	}
	selected := varying()
	if selected == nil {
		return nil
	}
	var tuned []int
	for m := range r.Modes {
		if profile := varying(m); hasProfile(profile, m) {
			figures = append(figures, profileFigure(result.ModeTitle(r.Modes, m), m, profile, selected[0]))
			tuned = append(tuned, m)
		}
	}
	if len(tuned) < 2 {
		return figures
	}
	slices.SortStableFunc(tuned, func(a, b int) int {
		return cmp.Or(cmp.Compare(len(varying(b)), len(varying(a))), cmp.Compare(r.Shape[b], r.Shape[a]))
	})
	across, up := tuned[0], tuned[1]
	return append(figures, heatFigure(r, across, up, varying(across, up), selected[0]))
}

// probeFigures draws the probes of each factor of the first few components.
func probeFigures(r *result.Result, probes []*candidate) (figures []figure) {
	const mostComponents = 8
	for k := range min(r.Rank, mostComponents) {
		for m := range r.Modes {
			own := where(probes, func(c *candidate) bool { return c.component == k+1 && c.mode == m+1 })
			profile := mergePasses(own, m)
			if hasProfile(profile, m) {
				figures = append(figures, probeFigure(r, k, m, profile))
			}
		}
	}
	return figures
}

func probeFigure(r *result.Result, k, m int, probes []*candidate) figure {
	title := result.ModeTitle(r.Modes, m)
	if r.Rank > 1 {
		title = fmt.Sprintf("%s %d, %s", r.Traits().Part, k+1, title)
	}
	selected := where(probes, func(c *candidate) bool { return c.choices[m] == asTried(r.Selected[k][m]) })
	if selected != nil {
		return profileFigure(title, m, probes, selected[0])
	}
	byError := func(a, b *candidate) int { return cmp.Compare(floats.Sum(a.errors), floats.Sum(b.errors)) }
	f := profileFigure(title, m, probes, slices.MinFunc(probes, byError))
	f.Note = "The selected λ lies between these; the best of them is ringed."
	return f
}

// mergePasses returns a factor's last pass of probes, and beyond their range those of the first. Each pass begins
// with the same weakest choice, so the first is shifted to agree with the last there.
func mergePasses(probes []*candidate, m int) []*candidate {
	if probes == nil {
		return nil
	}
	first := where(probes, func(c *candidate) bool { return c.pass == probes[0].pass })
	last := where(probes, func(c *candidate) bool { return c.pass == probes[len(probes)-1].pass })
	merged := slices.Clone(last)
	for _, probe := range first {
		if !probe.choices[m].Penalized() || surround(last, probe, m) {
			continue
		}
		shifted := *probe
		shifted.errors = slices.Clone(probe.errors)
		floats.Add(shifted.errors, last[0].errors)
		floats.Sub(shifted.errors, first[0].errors)
		merged = append(merged, &shifted)
	}
	return merged
}

// surround reports whether a probe's strength lies within the range of the others of its penalty.
func surround(others []*candidate, probe *candidate, m int) bool {
	choice := probe.choices[m]
	below, above := false, false
	for _, other := range others {
		if other.choices[m].Penalty == choice.Penalty && other.choices[m].Penalized() {
			below = below || strength(other.choices[m]) <= strength(choice)
			above = above || strength(other.choices[m]) >= strength(choice)
		}
	}
	return below && above
}

package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/result"
)

// probeFigures draws the probes of each factor of the first few components.
func probeFigures(r *result.Result, scores io.ReadSeeker) (figures []figure, err error) {
	const mostComponents = 8
	var probes []*candidate
	err = readCandidates(scores, r, func(c *candidate) {
		if c.mode > 0 {
			probes = append(probes, c)
		}
	})
	if err != nil {
		return nil, err
	}
	for k := range min(r.Rank, mostComponents) {
		for m := range r.Modes {
			own := where(probes, func(c *candidate) bool { return c.component == k+1 && c.mode == m+1 })
			profile := mergePasses(own, m)
			if hasProfile(profile, m) {
				figures = append(figures, probeFigure(r, k, m, profile))
			}
		}
	}
	return figures, nil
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
	byError := func(a, b *candidate) int { return cmp.Compare(a.meanError(), b.meanError()) }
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
			below = below || other.choices[m].Strength() <= choice.Strength()
			above = above || other.choices[m].Strength() >= choice.Strength()
		}
	}
	return below && above
}

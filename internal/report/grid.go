package report

import (
	"cmp"
	"io"
	"slices"

	"github.com/ptd/ptd/internal/result"
)

// gridCuts is the part of a grid that its figures show.
type gridCuts struct {
	// The cuts go through the centre. That is the chosen candidate, or the best in the grid if a race chose another
	// when it looked closer.
	chosen, centre *candidate
	// near has the candidates that differ from the centre in two choices at most.
	near []*candidate
}

// readGridCuts returns nil if the selected candidate has no scores.
func readGridCuts(r *result.Result, scores io.ReadSeeker) (*gridCuts, error) {
	selected := append(slices.Clone(r.Selected[0]), ridgeChoice(r.Ridge))
	var g gridCuts
	err := readCandidates(scores, r, func(c *candidate) {
		if c.stopped {
			return
		}
		if c.differences(selected) == nil {
			g.chosen = c
		}
		if c.isInGrid() && (g.centre == nil || c.meanError() < g.centre.meanError()) {
			g.centre = c
		}
	})
	if err != nil || g.chosen == nil || g.centre == nil {
		return nil, err
	}
	if g.chosen.isInGrid() {
		g.centre = g.chosen
	}
	err = readCandidates(scores, r, func(c *candidate) {
		if len(c.differences(g.centre.choices)) <= 2 {
			g.near = append(g.near, c)
		}
	})
	return &g, err
}

// varying returns the centre, and the candidates that differ from it only in the given modes.
func (g *gridCuts) varying(modes ...int) []*candidate {
	isAnother := func(m int) bool { return !slices.Contains(modes, m) }
	return where(g.near, func(c *candidate) bool {
		return !slices.ContainsFunc(c.differences(g.centre.choices), isAnother)
	})
}

// gridFigures cuts the grid along each mode, along the ridge, and across the two modes with most choices.
func gridFigures(r *result.Result, scores io.ReadSeeker) (figures []figure, err error) {
	g, err := readGridCuts(r, scores)
	if g == nil || err != nil {
		return nil, err
	}
	var tuned []int
	for m := range r.Modes {
		if profile := g.varying(m); hasProfile(profile, m) {
			figures = append(figures, profileFigure(result.ModeTitle(r.Modes, m), m, profile, g.chosen))
			tuned = append(tuned, m)
		}
	}
	ridge := len(r.Modes)
	if profile := g.varying(ridge); hasProfile(profile, ridge) {
		figures = append(figures, profileFigure("Ridge", ridge, profile, g.chosen))
	}
	if len(tuned) < 2 {
		return figures, nil
	}
	choices := func(m int) int { return len(where(g.varying(m), (*candidate).isInGrid)) }
	slices.SortStableFunc(tuned, func(a, b int) int {
		return cmp.Or(cmp.Compare(choices(b), choices(a)), cmp.Compare(r.Shape[b], r.Shape[a]))
	})
	plane := where(g.varying(tuned[0], tuned[1]), (*candidate).isInGrid)
	heat := heatFigure(r, tuned[0], tuned[1], plane, g.centre)
	if g.centre != g.chosen {
		heat.Title = "Held-out error above the grid's best"
	}
	return append(figures, heat), nil
}

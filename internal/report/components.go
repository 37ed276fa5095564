package report

import (
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
)

// component is a row of the model's tables, with a figure for each of its factors.
type component struct {
	Number            int
	Weight, Explained float64
	Agreement         []float64
	Stability         string
	Figures           []figure
}

// HasShares reports whether the model is a plain sum of components, each with a share of the sum of squares.
func (p *page) HasShares() bool { return p.Components != nil && hasShares(p.Result) }

// HasAgreement reports whether the factors were compared between halves of the data.
func (p *page) HasAgreement() bool { return hasAgreement(p.Result) }

func hasShares(r *result.Result) bool {
	return r.Diagnostics != nil && len(r.Diagnostics.Explained) == r.Rank
}

func hasAgreement(r *result.Result) bool {
	return hasShares(r) && len(r.Diagnostics.Agreement) == r.Rank
}

func componentsOf(r *result.Result, display *model.Display) (components []component) {
	if !display.Factors {
		return nil
	}
	for k := range r.Rank {
		c := component{Number: k + 1, Weight: r.Weights[k]}
		if hasShares(r) {
			c.Explained = r.Diagnostics.Explained[k]
		}
		if hasAgreement(r) {
			c.Agreement = r.Diagnostics.Agreement[k]
			c.Stability = describeAgreement(slices.Min(c.Agreement))
		}
		removedByPenalties := c.Weight == 0 && r.Ranks == nil
		if !removedByPenalties {
			c.Figures = componentFigures(r, display, k)
		}
		components = append(components, c)
	}
	return components
}

func componentFigures(r *result.Result, display *model.Display, k int) (figures []figure) {
	for m, columns := range display.Columns {
		if k >= len(columns) { // a Tucker model's modes have ranks of their own
			continue
		}
		f := factorFigure(r.Modes[m], columns[k], colors[k%len(colors)])
		f.Title = result.ModeTitle(r.Modes, m)
		f.Note = strings.TrimSuffix(result.DescribeChoice(r.Selected[k][m])+". "+f.Note, ". ")
		figures = append(figures, f)
	}
	return figures
}

// describeAgreement words a congruence by the bands of Lorenzo-Seva and ten Berge (2006).
func describeAgreement(cosine float64) string {
	switch {
	case cosine >= 0.95:
		return "stable"
	case cosine >= 0.85:
		return "fairly stable"
	}
	return "unstable"
}

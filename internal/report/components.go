package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/format/cells"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/solver/tensor"
)

// component is a row of the model's tables, with a figure for each of its factors.
type component struct {
	Number            int
	Weight, Explained float64
	// Band is the weight's, if it has one.
	Band []float64
	// Agreement has a text for each mode.
	Agreement []string
	Stability string
	Figures   []figure
}

// Doubtful reports whether the component should not be interpreted.
func (c component) Doubtful() bool {
	return c.Stability == model.Unstable || c.Stability == model.Cancelling
}

// HasShares reports whether the model is a plain sum of components, each with a share of the sum of squares.
func (p *page) HasShares() bool { return p.Components != nil && hasShares(p.Result) }

// HasAgreement reports whether the factors were compared between halves of the data.
func (p *page) HasAgreement() bool { return p.Components != nil && p.Components[0].Agreement != nil }

func hasShares(r *result.Result) bool {
	return r.Diagnostics != nil && len(r.Diagnostics.Explained) == r.Rank
}

// factors is a model's, ready to draw.
type factors struct {
	*result.Result
	columns [][][]float64
	// bands is nil if the run had no bootstrap.
	bands *model.Bands
}

func (fs factors) components() (components []component) {
	for k := range fs.Rank {
		c := component{Number: k + 1, Weight: fs.Weights[k]}
		if hasShares(fs.Result) {
			c.Explained = fs.Diagnostics.Explained[k]
		}
		if fs.hasWeightBands() {
			c.Band = []float64{fs.bands.WeightsLower[k], fs.bands.WeightsUpper[k]}
		}
		if fs.Diagnostics != nil {
			c.Stability, c.Agreement = fs.stability(k)
		}
		for m := range fs.Modes {
			if fs.isLive(k, m) {
				c.Figures = append(c.Figures, fs.figure(k, m))
			}
		}
		components = append(components, c)
	}
	return components
}

func (fs factors) stability(k int) (verdict string, agreement []string) {
	d := fs.Diagnostics
	if d.Stability != nil && d.Stability[k] != model.Untested {
		verdict = d.Stability[k]
	}
	for m := 0; d.Agreement != nil && m < len(fs.Modes); m++ {
		text := "–"
		if fs.isLive(k, m) {
			text = fmt.Sprintf("%.3f", d.Agreement[k][m])
		}
		agreement = append(agreement, text)
	}
	return verdict, agreement
}

// isLive reports whether a mode has a factor k that the penalties did not remove. A Tucker model's modes have ranks of
// their own.
func (fs factors) isLive(k, m int) bool {
	return fs.Has(k, m) && (fs.Weights[k] != 0 || fs.Ranks != nil)
}

func (fs factors) hasWeightBands() bool {
	return fs.bands != nil && fs.Ranks == nil &&
		len(fs.bands.WeightsLower) == fs.Rank && len(fs.bands.WeightsUpper) == fs.Rank
}

func (fs factors) mode(m int) namedMode { return namedMode{fs.Modes[m], result.ModeTitle(fs.Modes, m)} }

// isMap reports whether a mode was joined from two.
func (fs factors) isMap(m int) bool {
	grid := fs.Source.Joined
	// The grid of an edited result may not be whole.
	isMisplaced := func(part cells.GridPart) bool { return part.Positions != nil && len(part.Positions) != part.Size }
	isWhole := len(fs.OwnModes()) > len(fs.Modes) && !slices.ContainsFunc(grid, isMisplaced)
	return len(grid) == 2 && isWhole && grid.Index() == m
}

func (fs factors) factor(k, m int) factor {
	u := factor{values: slices.Clone(fs.columns[m][k]), component: k}
	if fs.bands != nil {
		u.level = fs.Bootstrap.Level
		u.lower = slices.Clone(fs.bands.Lower[m][k])
		u.upper = slices.Clone(fs.bands.Upper[m][k])
		u.nonzero = slices.Clone(fs.bands.Nonzero[m][k])
	}
	for _, slice := range fs.Source.EmptySlices[m+1] {
		hasEstimate := u.values[slice-1] != 0 // a penalty has linked it to the data
		for _, numbers := range [][]float64{u.values, u.lower, u.upper, u.nonzero} {
			if numbers != nil && !hasEstimate {
				numbers[slice-1] = math.NaN()
			}
		}
	}
	// Other penalties make zeros too, as a sign constraint does, but they do not choose among the entries.
	choice := fs.Selected[k][m]
	if choice.Penalty != model.L1 || !choice.Penalized() {
		u.nonzero = nil
	}
	return u
}

func (fs factors) figure(k, m int) (f figure) {
	u, grid := fs.factor(k, m), fs.Source.Joined
	switch {
	case !fs.isMap(m):
		f = factorFigure(fs.mode(m), u)
	case grid[0].Ordered && grid[1].Ordered:
		f = gridFigure(grid, fs.Source.EmptySlices[m+1], u)
	default:
		f = crossTableFigure(grid, u)
	}
	f.Title = fs.mode(m).title
	f.Note = result.DescribeChoice(fs.Selected[k][m])
	f.heading = fmt.Sprint(fs.Traits().Part, " ", k+1)
	f.name = fileName(f.heading, modeInName(fs.Modes, m))
	return f
}

// overlays draws each mode's factors together. Maps cannot be laid over each other.
func (fs factors) overlays() (figures []figure) {
	for m := range fs.Modes {
		var live []factor
		for k := range fs.Rank {
			if fs.isLive(k, m) {
				live = append(live, fs.factor(k, m))
			}
		}
		if len(live) > 1 && !fs.isMap(m) {
			f := overlayFigure(fs.mode(m), fs.Traits().Part, live)
			f.name = fileName("overlay", modeInName(fs.Modes, m))
			figures = append(figures, f)
		}
	}
	return figures
}

// weightFigure draws the weights with their bands.
func (fs factors) weightFigure() figure {
	mode := namedMode{tensor.Mode{Size: fs.Rank}, fs.Traits().Part}
	f := barFigure(mode, factor{
		values: fs.Weights, lower: fs.bands.WeightsLower, upper: fs.bands.WeightsUpper, level: fs.Bootstrap.Level,
	})
	f.nameValues("weight")
	f.Title, f.name = "Weights", "weights"
	return f
}

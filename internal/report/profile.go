package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/ptd/ptd/internal/model"
)

// percentAxis is linear within ± so many percent and logarithmic beyond, since the
// differences that decide are thousands of times smaller than those of poor candidates.
type percentAxis float64

// percentAxisFor makes the linear part about as wide as the smallest quarter of the differences from the reference.
// It is kept wide enough that the axis has at most eight decades, and shows no mere rounding.
func percentAxisFor(candidates []*candidate, reference *candidate) percentAxis {
	var sizes []float64
	for _, c := range candidates {
		percent, se := c.above(reference)
		if percent != 0 {
			sizes = append(sizes, max(math.Abs(percent), se))
		}
	}
	if sizes == nil {
		return 1
	}
	slices.Sort(sizes)
	linear := max(sizes[len(sizes)/4], 1e-7*sizes[len(sizes)-1], 1e-4)
	return percentAxis(math.Pow(10, math.Floor(math.Log10(linear))))
}

func (a percentAxis) place(percent float64) float64 { return math.Asinh(percent / float64(a)) }

// Ticks marks 0 and some powers of ten, leaving out those whose labels would touch the 0.
func (a percentAxis) Ticks(low, high float64) []plot.Tick {
	ticks := []plot.Tick{{Label: "0"}}
	factor := math.Pow(10, math.Ceil((high-low)/15)) // a decade is 2.3 long, so this gives up to seven ticks
	for percent := float64(a) * factor / 10; a.place(percent) <= max(high, -low); percent *= factor {
		for _, signed := range []float64{percent, -percent} {
			at := a.place(signed)
			if at >= low && at <= high && math.Abs(at) > (high-low)/12 {
				ticks = append(ticks, plot.Tick{Value: at, Label: compact(signed)})
			}
		}
	}
	return ticks
}

func strengthName(choice model.Choice) string {
	switch {
	case choice.Bound > 0:
		return "bound"
	case choice.Penalty == ridgePenalty:
		return "α"
	}
	return "λ"
}

// strengthAxis is logarithmic from the weakest strength above 0 to the strongest. It has 0 a little to their left.
type strengthAxis struct {
	weakest, strongest float64
	hasZero            bool
}

// strengthAxisFor needs a strength above 0.
func strengthAxisFor(strengths []float64) strengthAxis {
	a := strengthAxis{weakest: math.Inf(1), strongest: slices.Max(strengths), hasZero: slices.Contains(strengths, 0)}
	for _, s := range strengths {
		if s > 0 {
			a.weakest = min(a.weakest, s)
		}
	}
	return a
}

func (a strengthAxis) place(strength float64) float64 {
	low, high := math.Log10(a.weakest), math.Log10(a.strongest)
	zero := low - max(0.3, (high-low)/7)
	return max(zero, math.Log10(strength))
}

func (a strengthAxis) Ticks(_, _ float64) []plot.Tick {
	ticks := decadeTicks(a.place(a.weakest)-0.01, a.place(a.strongest)+0.01)
	if ticks == nil {
		ticks = []plot.Tick{{Value: a.place(a.weakest), Label: compact(a.weakest)}}
	}
	if a.hasZero {
		ticks = append(ticks, plot.Tick{Value: a.place(0), Label: "0"})
	}
	return ticks
}

// penaltyColors follows model.Penalties, and ends with the ridge's.
var penaltyColors = slices.Concat([]color.RGBA{grey}, colors, []color.RGBA{ink, ink})

// hasProfile reports whether there is a curve to draw against a mode's strength.
func hasProfile(candidates []*candidate, m int) bool {
	isPenalized := func(c *candidate) bool { return c.choices[m].Penalized() }
	return len(candidates) > 1 && slices.ContainsFunc(candidates, isPenalized)
}

// profileFigure draws the error against the strength in one mode, with a line for each penalty.
func profileFigure(title string, m int, candidates []*candidate, chosen *candidate) figure {
	strengthOf := func(c *candidate) float64 { return c.choices[m].Strength() }
	slices.SortStableFunc(candidates, func(a, b *candidate) int { return cmp.Compare(strengthOf(a), strengthOf(b)) })
	strengths := []float64{strengthOf(chosen)}
	for _, c := range candidates {
		strengths = append(strengths, strengthOf(c))
	}
	across, up := strengthAxisFor(strengths), percentAxisFor(candidates, chosen)

	f := newFigure(strengthName(candidates[len(candidates)-1].choices[m]), "% above the chosen error")
	f.Title = title
	f.height += 10
	f.plot.X.Tick.Marker, f.plot.Y.Tick.Marker = across, up
	f.addZeroLine(across.place(slices.Min(strengths)), across.place(across.strongest))
	for number, penalty := range append(model.Penalties(), ridgePenalty) {
		var curve []estimate
		for _, c := range where(candidates, func(c *candidate) bool { return c.choices[m].Penalty == penalty }) {
			percent, se := c.above(chosen)
			curve = append(curve, estimate{
				x: across.place(strengthOf(c)), y: up.place(percent),
				low: up.place(percent - se), high: up.place(percent + se), stopped: c.stopped,
			})
		}
		if curve != nil {
			f.addEstimates(curve, penaltyColors[number])
			f.explainLine(penalty, solid(penaltyColors[number], 1.5))
		}
	}
	if slices.ContainsFunc(candidates, func(c *candidate) bool { return c.stopped }) {
		f.explainMark("stopped early", crossMark(ink))
	}
	f.addRing(across.place(strengthOf(chosen)), 0, ink)
	return f
}

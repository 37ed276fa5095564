package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/result"
)

const aboveChoice = "% above the chosen error"

func rankFigure(r *result.Result) (f figure, err error) {
	p := newPlot("rank", "held-out error")
	least, most := math.Inf(1), 0.0
	for _, k := range r.ByRank {
		least, most = min(least, k.MSE, k.UnpenalizedMSE), max(most, k.MSE, k.UnpenalizedMSE)
	}
	scale := func(v float64) float64 { return v }
	if most > 8*least && most > 0 {
		scale, p.Y.Tick.Marker = func(v float64) float64 { return math.Log10(max(v, least/2, most*1e-12)) }, plot.TickerFunc(decadeTicks)
	}
	var tuned, unpenalized plotter.XYs
	var lows, highs, ranks []float64
	var named plot.ConstantTicks
	chosen := float64(r.Rank)
	for i, k := range r.ByRank {
		rank := float64(k.Rank)
		if r.ByRank[len(r.ByRank)-1].Ranks != nil { // such ranks have an order, but no scale
			if rank = float64(i); slices.Equal(k.Ranks, r.Ranks) {
				chosen = rank
			}
			if i%(1+len(r.ByRank)/6) == 0 {
				named = append(named, plot.Tick{Value: rank, Label: result.DescribeRank(k.Rank, k.Ranks)})
			}
		}
		tuned, unpenalized = append(tuned, plotter.XY{X: rank, Y: scale(k.MSE)}), append(unpenalized, plotter.XY{X: rank, Y: scale(k.UnpenalizedMSE)})
		lows, highs, ranks = append(lows, scale(k.MSE-k.SE)), append(highs, scale(k.MSE+k.SE)), append(ranks, rank)
	}
	addLine(p, unpenalized, grey, 1)
	addSeries(p, tuned, lows, highs, colors[0])
	addChoice(p, chosen, scale(r.CV.MSE), ink)
	p.X.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick { return wholeTicks(low, high, ranks) })
	if named != nil {
		p.X.Tick.Marker = named
	}
	f = figure{Title: "Rank", Keys: []key{keyOf("best penalties", colors[0]), keyOf("no penalty", grey)}}
	f.SVG, err = drawn(p, plotWidth, plotHeight)
	return f, err
}

// decadeTicks labels an axis of base-10 logarithms.
func decadeTicks(low, high float64) (ticks []plot.Tick) {
	multiples, step := []float64{1}, math.Ceil((high-low)/5)
	if high-low < 1.7 {
		multiples, step = []float64{1, 2, 5}, 1
	}
	for power := step * math.Floor(low/step); power <= high; power += step {
		for _, multiple := range multiples {
			if at := power + math.Log10(multiple); at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: compact(multiple * math.Pow(10, power))})
			}
		}
	}
	return ticks
}

func compact(v float64) string {
	if size := math.Abs(v); size >= 1e-3 && size < 1e5 {
		return minus(result.Rounded(v, 3))
	}
	return minus(strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(fmt.Sprintf("%.3g", v)))
}

// spread is an axis that is linear within ±unit and logarithmic beyond, since the
// differences that decide are thousands of times smaller than those of poor candidates.
type spread float64

func spreadFor(candidates []*scored, reference *scored) spread {
	var sizes []float64
	for _, candidate := range candidates {
		if percent, se := candidate.above(reference); percent != 0 {
			sizes = append(sizes, max(math.Abs(percent), se))
		}
	}
	if slices.Sort(sizes); sizes == nil {
		return 1
	}
	return spread(math.Pow(10, math.Floor(math.Log10(max(sizes[len(sizes)/4], 1e-7*sizes[len(sizes)-1], 1e-4)))))
}

func (unit spread) at(percent float64) float64 { return math.Asinh(percent / float64(unit)) }

func (unit spread) Ticks(low, high float64) []plot.Tick {
	ticks, factor := []plot.Tick{{Label: "0"}}, math.Pow(10, math.Ceil((high-low)/15))
	for percent := float64(unit) * factor / 10; unit.at(percent) <= max(high, -low); percent *= factor {
		for _, signed := range []float64{percent, -percent} {
			if at := unit.at(signed); at >= low && at <= high && math.Abs(at) > (high-low)/12 {
				ticks = append(ticks, plot.Tick{Value: at, Label: compact(signed)})
			}
		}
	}
	return ticks
}

func strengthOf(choice model.Choice) float64 { return max(choice.Lambda, choice.Bound) }

func strengthName(choice model.Choice) string {
	if choice.Bound > 0 {
		return "bound"
	}
	return "λ"
}

// profileFigure draws the error against the strength in one mode, with a line for each penalty.
func profileFigure(title string, m int, candidates []*scored, chosen *scored) (f figure, err error) {
	slices.SortStableFunc(candidates, func(a, b *scored) int { return cmp.Compare(strengthOf(a.choices[m]), strengthOf(b.choices[m])) })
	strongest := candidates[len(candidates)-1].choices[m]
	weakest := candidates[slices.IndexFunc(candidates, func(s *scored) bool { return s.choices[m].Penalized() })].choices[m]
	low, high := math.Log10(strengthOf(weakest)), math.Log10(strengthOf(strongest))
	zero := low - max(0.3, (high-low)/7)
	across := func(s *scored) float64 { return max(zero, math.Log10(strengthOf(s.choices[m]))) }
	p, unit := newPlot(strengthName(strongest), aboveChoice), spreadFor(candidates, chosen)
	addLine(p, plotter.XYs{{X: across(candidates[0])}, {X: high}}, faint, 0.8)
	for number, penalty := range model.Penalties() {
		var points plotter.XYs
		var lows, highs []float64
		for _, candidate := range candidates {
			if percent, se := candidate.above(chosen); candidate.choices[m].Penalty == penalty {
				points, lows, highs = append(points, plotter.XY{X: across(candidate), Y: unit.at(percent)}), append(lows, unit.at(percent-se)), append(highs, unit.at(percent+se))
			}
		}
		if c := slices.Concat([]color.RGBA{grey}, colors, []color.RGBA{ink})[number]; points != nil {
			addSeries(p, points, lows, highs, c)
			f.Keys = append(f.Keys, keyOf(penalty, c))
		}
	}
	addChoice(p, across(chosen), 0, ink)
	ticks := decadeTicks(low-0.01, high+0.01)
	if len(ticks) == 0 {
		ticks = []plot.Tick{{Value: low, Label: compact(strengthOf(weakest))}}
	}
	if !candidates[0].choices[m].Penalized() {
		ticks = append(ticks, plot.Tick{Value: zero, Label: "0"})
	}
	p.X.Tick.Marker, p.Y.Tick.Marker, f.Title = plot.ConstantTicks(ticks), unit, title
	f.SVG, err = drawn(p, plotWidth, plotHeight+10)
	return f, err
}

func varies(candidates []*scored, m int) bool {
	return len(candidates) > 1 && slices.ContainsFunc(candidates, func(s *scored) bool { return s.choices[m].Penalized() })
}

// gridFigures cuts the grid through the selected candidate: along each mode, and across the two that have the most choices.
func gridFigures(r *result.Result, candidates []*scored) (figures []figure, err error) {
	within := func(modes ...int) []*scored {
		return slices.DeleteFunc(slices.Clone(candidates), func(s *scored) bool {
			return slices.ContainsFunc(s.differences(r.Selected[0]), func(m int) bool { return !slices.Contains(modes, m) })
		})
	}
	var tuned []int
	for m := range r.Modes {
		if profile := within(m); varies(profile, m) && len(within()) > 0 {
			f, err := profileFigure(result.ModeTitle(r.Modes, m), m, profile, within()[0])
			if err != nil {
				return nil, err
			}
			figures, tuned = append(figures, f), append(tuned, m)
		}
	}
	if len(tuned) < 2 {
		return figures, nil
	}
	slices.SortStableFunc(tuned, func(a, b int) int {
		return cmp.Or(cmp.Compare(len(within(b)), len(within(a))), cmp.Compare(r.Shape[b], r.Shape[a]))
	})
	f, err := heatFigure(r, tuned[0], tuned[1], within(tuned[0], tuned[1]), within()[0])
	return append(figures, f), err
}

// probeFigures draws each factor's last probes, and beyond their range the first pass's.
func probeFigures(r *result.Result, probes []*scored) (figures []figure, err error) {
	const mostComponents = 8
	for component, row := range r.Selected[:min(r.Rank, mostComponents)] {
		for m, selected := range row {
			own := slices.DeleteFunc(slices.Clone(probes), func(s *scored) bool { return s.component != component+1 || s.mode != m+1 })
			if own = mergePasses(own, m); !varies(own, m) {
				continue
			}
			chosen := slices.MinFunc(own, func(a, b *scored) int { return cmp.Compare(floats.Sum(a.errors), floats.Sum(b.errors)) })
			note := "The selected λ lies between these; the best of them is ringed."
			if at := slices.IndexFunc(own, func(s *scored) bool { return s.choices[m] == plain(selected) }); at >= 0 {
				chosen, note = own[at], ""
			}
			title := result.ModeTitle(r.Modes, m)
			if r.Rank > 1 {
				title = fmt.Sprintf("%s %d, %s", r.Traits().Part, component+1, title)
			}
			f, err := profileFigure(title, m, own, chosen)
			if f.Note = note; err != nil {
				return nil, err
			}
			figures = append(figures, f)
		}
	}
	return figures, nil
}

// mergePasses shifts the first pass to agree with the last at the weakest choice, which both have.
func mergePasses(probes []*scored, m int) []*scored {
	if len(probes) == 0 {
		return nil
	}
	last := probes[slices.IndexFunc(probes, func(s *scored) bool { return s.pass == probes[len(probes)-1].pass }):]
	merged := slices.Clone(last)
	for _, probe := range probes {
		reaches := func(sign float64) bool {
			return slices.ContainsFunc(last, func(s *scored) bool {
				return s.choices[m].Penalty == probe.choices[m].Penalty && s.choices[m].Penalized() && sign*strengthOf(s.choices[m]) >= sign*strengthOf(probe.choices[m])
			})
		}
		if probe.pass == probes[0].pass && probe.choices[m].Penalized() && (!reaches(1) || !reaches(-1)) {
			shifted := *probe
			shifted.errors = floats.AddTo(make([]float64, len(probe.errors)), probe.errors, last[0].errors)
			floats.Sub(shifted.errors, probes[0].errors)
			merged = append(merged, &shifted)
		}
	}
	return merged
}

package report

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/ptd/ptd/internal/result"
)

// rankFigure draws the held-out error against the rank, with the best penalties and with none.
func rankFigure(r *result.Result) figure {
	f := newFigure("rank", "held-out error")
	f.Title, f.name = "Held-out error by rank", "ranks"
	places, chosen, rankTicker := rankAxis(r)
	height, errorTicker := errorAxis(r.ByRank)
	f.plot.X.Tick.Marker, f.plot.Y.Tick.Marker = rankTicker, errorTicker
	var tuned []estimate
	var unpenalized plotter.XYs
	for i, k := range r.ByRank {
		tuned = append(tuned, estimate{
			x: places[i], y: height(k.MSE), low: height(k.MSE - k.SE), high: height(k.MSE + k.SE), stopped: k.Screened,
		})
		unpenalized = append(unpenalized, plotter.XY{X: places[i], Y: height(k.UnpenalizedMSE)})
	}
	f.addLine(unpenalized, solid(grey, 1))
	f.addEstimates(tuned, blue)
	f.addRing(chosen, height(r.CV.MSE), ink)
	f.explainLine("best penalties", solid(blue, 1))
	f.explainLine("no penalty", solid(grey, 1))
	f.explainMark("chosen", ringMark(ink))
	if slices.ContainsFunc(r.ByRank, func(k result.Rank) bool { return k.Screened }) {
		f.explainMark("not tuned to the end", crossMark(blue))
	}
	return f
}

// rankAxis places the ranks tried and the chosen one. Those of a Tucker model have an order, but no scale.
func rankAxis(r *result.Result) (places []float64, chosen float64, ticker plot.Ticker) {
	if r.ByRank[len(r.ByRank)-1].Ranks == nil {
		for _, k := range r.ByRank {
			places = append(places, float64(k.Rank))
		}
		return places, float64(r.Rank), numberTicks(places)
	}
	var ticks []plot.Tick
	for i, k := range r.ByRank {
		places = append(places, float64(i))
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: result.DescribeRank(k.Rank, k.Ranks)})
		if slices.Equal(k.Ranks, r.Ranks) {
			chosen = float64(i)
		}
	}
	return places, chosen, atMost(5, ticks)
}

// errorAxis is logarithmic if the errors span about a decade or more.
func errorAxis(ranks []result.Rank) (height func(mse float64) float64, ticker plot.TickerFunc) {
	least, most := math.Inf(1), 0.0
	for _, k := range ranks {
		least = min(least, k.MSE, k.UnpenalizedMSE)
		most = max(most, k.MSE, k.UnpenalizedMSE)
	}
	if most <= 8*least {
		return func(mse float64) float64 { return mse }, roundTicks
	}
	floor := max(least/2, most*1e-12) // an error bar may reach below 0, and an exact fit has no error
	return func(mse float64) float64 { return math.Log10(max(mse, floor)) }, decadeTicks
}

// IsChosen reports whether a row of the table by rank is the model's.
func (p *page) IsChosen(row int) bool {
	return p.ByRank[row].Rank == p.Rank && slices.Equal(p.ByRank[row].Ranks, p.Ranks)
}

// ExplainColumn says how to read a column of that table, if it needs saying.
func (*page) ExplainColumn(heading string) string {
	return map[string]string{
		"Share added":      "Share added is of the sum of squares, over the rank before; under 0.1% is too little.",
		"Stability":        "Stability is the least agreement of a factor between halves of the data; 0.85 is enough.",
		"Least cosine":     "Two components cancel if their cosine is under −0.5.",
		"Core consistency": "Core consistency is near 100% where the components do not interact, but decides nothing.",
	}[heading]
}

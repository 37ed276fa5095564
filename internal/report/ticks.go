package report

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot"
)

// mostSteps between ticks fit along an axis.
const mostSteps = 6.9

// roundTicks puts three to seven ticks at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick { return roundTicksWithin(mostSteps)(low, high) }

// roundTicksWithin is roundTicks for an axis that has room for so many steps.
func roundTicksWithin(steps float64) plot.TickerFunc {
	const (
		slack     = 1e-9 // keeps a tick that rounding puts just past an end
		mostTicks = 12   // ends the loop where a step is lost in the numbers' size
	)
	return func(low, high float64) (ticks []plot.Tick) {
		step := roundStep((high - low) / steps)
		for n := math.Ceil(low/step - slack); n*step <= high+slack*step && len(ticks) < mostTicks; n++ {
			ticks = append(ticks, plot.Tick{Value: n * step, Label: tickLabel(n*step, step)})
		}
		return ticks
	}
}

// tickLabel gives all the ticks of an axis the same number of decimals, unless they need an exponent.
func tickLabel(v, step float64) string {
	decimals := math.Ceil(-math.Log10(step) - 1e-9)
	if v == 0 || decimals > 5 || math.Abs(v) >= 1e8 {
		return withMinusSign(shortExponent.Replace(fmt.Sprintf("%.8g", v)))
	}
	return withMinusSign(fmt.Sprintf("%.*f", max(0, int(decimals)), v))
}

// roundStep rounds up to 1, 2 or 5 times a power of ten.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= least {
			return multiple * power
		}
	}
	return 10 * power
}

// numberTicks is roundTicks, but keeps off the fractions if all the labels are whole.
func numberTicks(labels []float64) plot.TickerFunc {
	isFraction := func(v float64) bool { return v != math.Trunc(v) }
	if slices.ContainsFunc(labels, isFraction) {
		return roundTicks
	}
	return func(low, high float64) []plot.Tick {
		return roundTicksWithin(min(mostSteps, high-low))(low, high)
	}
}

// decadeTicks labels an axis of base-10 logarithms. One too short for two powers of ten gets 2 and 5 as well.
func decadeTicks(low, high float64) (ticks []plot.Tick) {
	multiples := []float64{1}
	step := math.Ceil((high - low) / 5)
	if high-low < 1.7 {
		multiples = []float64{1, 2, 5}
		step = 1
	}
	for power := step * math.Floor(low/step); power <= high; power += step {
		for _, multiple := range multiples {
			at := power + math.Log10(multiple)
			if at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: compact(multiple * math.Pow(10, power))})
			}
		}
	}
	return ticks
}

// dateTicks marks the starts of years, months, days or hours. Its axis is in seconds since 1970.
func dateTicks(low, high float64) (ticks []plot.Tick) {
	layout, nth := calendarSteps(time.Unix(int64(low), 0).UTC(), high-low)
	for n := 0; float64(nth(n).Unix()) <= high; n++ {
		if at := float64(nth(n).Unix()); at >= low {
			ticks = append(ticks, plot.Tick{Value: at, Label: nth(n).Format(layout)})
		}
	}
	return ticks
}

// calendarSteps returns round times, from one at or before first, of which about five fall within so many seconds.
// Where their layout is longer, there are fewer.
func calendarSteps(first time.Time, seconds float64) (layout string, nth func(n int) time.Time) {
	days := seconds / (24 * 60 * 60)
	year, month, day := first.Date()
	date := func(year int, month time.Month, day int) time.Time {
		return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	}
	switch {
	case days > 3*365:
		years := int(roundStep(max(1, days/365/5)))
		return "2006", func(n int) time.Time { return date(year/years*years+n*years, 1, 1) }
	case days > 90:
		divisorsOfAYear := []int{1, 2, 3, 6, 6, 6, 12, 12}
		months := divisorsOfAYear[int(days/30/5)]
		return "Jan 2006", func(n int) time.Time { return date(year, time.Month(1+n*months), 1) }
	case days > 2:
		step := int(days/4) + 1
		return "2 Jan 2006", func(n int) time.Time { return date(year, month, day+n*step) }
	}
	step := time.Duration(roundStep(max(1, seconds/60/3))) * time.Minute
	if step > 30*time.Minute {
		step = (step + time.Hour - 1).Truncate(time.Hour)
	}
	return "2 Jan 15:04", func(n int) time.Time { return first.Truncate(step).Add(time.Duration(n) * step) }
}

// ceilDiv divides, rounding up.
func ceilDiv(a, b int) int { return (a + b - 1) / b }

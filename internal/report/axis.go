package report

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"

	"github.com/ptd/ptd/solver/tensor"
)

// axisOf returns where an ordered mode's slices lie along an axis, and how to mark it.
func axisOf(mode tensor.Mode) ([]float64, plot.Ticker) {
	if dates := parseLabels(mode, secondsOf); dates != nil {
		return dates, plot.TickerFunc(dateTicks)
	}
	if mode.Labels == nil && mode.Positions != nil {
		return mode.Positions, plot.TickerFunc(roundTicks)
	}
	// Uneven numbers with no positions, such as 202052 and 202101, were fitted as evenly spaced.
	numbers := parseLabels(mode, numberOf)
	if numbers != nil && (mode.Positions != nil || evenlySpaced(numbers)) {
		return numbers, numberTicks(numbers)
	}
	places := mode.Positions
	if places == nil {
		for i := range mode.Size {
			places = append(places, float64(i+1))
		}
	}
	return places, labelTicks(mode, places)
}

// parseLabels returns the labels as numbers, or nil unless all of them parse and they rise or fall throughout.
func parseLabels(mode tensor.Mode, parse func(label string) (float64, bool)) []float64 {
	values := make([]float64, mode.Size)
	rises, falls := false, false
	for i := range values {
		value, ok := parse(mode.Label(i))
		if !ok {
			return nil
		}
		values[i] = value
		rises = rises || i > 0 && value > values[i-1]
		falls = falls || i > 0 && value < values[i-1]
	}
	if rises && falls {
		return nil
	}
	return values
}

// secondsOf reads a date or a time. It drops any time zone, so that the axis shows the label's own clock.
func secondsOf(label string) (float64, bool) {
	const layout = "2006-01-02T15:04:05"
	if _, err := time.Parse(time.RFC3339, label); err == nil {
		label = label[:strings.LastIndexAny(label, "Z+-")]
	}
	date, err := time.Parse(layout[:min(len(label), len(layout))], label)
	return float64(date.Unix()), err == nil && len(label) >= len(time.DateOnly)
}

// numberOf reads a number that is small enough to draw.
func numberOf(label string) (float64, bool) {
	number, err := strconv.ParseFloat(label, 64)
	return number, err == nil && math.Abs(number) < 1e100
}

// evenlySpaced allows steps to differ by 1%, as those of rounded labels do.
func evenlySpaced(values []float64) bool {
	step := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	for i := 1; i < len(values); i++ {
		if math.Abs(values[i]-values[i-1]-step) > 0.01*math.Abs(step) {
			return false
		}
	}
	return true
}

// labelTicks marks where the first part of a joined label changes, such as the year, or else a few labels.
func labelTicks(mode tensor.Mode, places []float64) plot.ConstantTicks {
	var changes, labels []plot.Tick
	previous := ""
	for i, place := range places {
		first, _, joined := strings.Cut(mode.Label(i), "+")
		if i > 0 && joined && first != previous {
			changes = append(changes, plot.Tick{Value: place, Label: shorten(first, 10)})
		}
		previous = first
		labels = append(labels, plot.Tick{Value: place, Label: shorten(mode.Label(i), 13)})
	}
	// An axis has room for six labels as short as a year, or four longer ones.
	if len(changes) >= 3 && len(changes[0].Label) <= 5 {
		return atMost(6, roundYears(changes))
	}
	return atMost(4, labels)
}

// roundYears keeps the ticks at multiples of 1, 2, 5 or 10, or all of them if too few are such numbers.
func roundYears(ticks []plot.Tick) []plot.Tick {
	step := int(roundStep(max(1, float64(len(ticks))/6)))
	round := slices.DeleteFunc(slices.Clone(ticks), func(tick plot.Tick) bool {
		year, err := strconv.Atoi(tick.Label)
		return err != nil || year%step != 0
	})
	if len(round) < 3 {
		return ticks
	}
	return round
}

// atMost keeps evenly spaced ticks, from the first.
func atMost(most int, ticks []plot.Tick) (kept plot.ConstantTicks) {
	for stretch := range slices.Chunk(ticks, ceilDiv(len(ticks), most)) {
		kept = append(kept, stretch[0])
	}
	return kept
}

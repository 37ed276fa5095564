package labels

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/format/numbers"
)

// This file writes the typed values of binary files as labels, in spellings that the rest of the package reads.

const isoTime = "2006-01-02T15:04:05.999999"

// OfTime writes an instant in UTC, with no zone, and with no time of day at midnight.
func OfTime(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format(isoTime), "T00:00:00")
}

// OfZonedTime writes an instant with its own zone's offset.
func OfZonedTime(t time.Time) string { return t.Format(isoTime + "-07:00") }

// Units has the length of NumPy's units of time, but for months and years.
var Units = map[string]time.Duration{
	"W": 7 * day, "D": day, "h": time.Hour, "m": time.Minute, "s": time.Second,
	"ms": time.Millisecond, "us": time.Microsecond, "ns": time.Nanosecond,
}

// SinceEpoch returns the time that is a count of units after 1970 began.
func SinceEpoch(count int64, unit time.Duration) time.Time {
	if unit >= time.Second {
		return time.Unix(count*int64(unit/time.Second), 0).UTC()
	}
	perSecond := int64(time.Second / unit)
	return time.Unix(count/perSecond, count%perSecond*int64(unit)).UTC()
}

// OfSeconds writes a time of day or a duration as 06:00:00 or 120:00:00, to the microsecond.
func OfSeconds(seconds float64) string {
	sign := ""
	if seconds < 0 {
		sign = "-"
	}
	micro := int64(math.Round(math.Abs(seconds) * 1e6))
	whole := micro / 1e6
	fraction := strings.TrimRight(fmt.Sprintf(".%06d", micro%1e6), ".0")
	return fmt.Sprintf("%s%02d:%02d:%02d%s", sign, whole/3600, whole/60%60, whole%60, fraction)
}

// OfNumbers drops the digits that only single precision or summed steps put there.
func OfNumbers(values []float64) ([]string, error) {
	single := all(values, func(v float64) bool { return float64(float32(v)) == v })
	labels := make([]string, len(values))
	for i, v := range values {
		switch {
		case math.IsNaN(v) || math.IsInf(v, 0):
			return nil, fmt.Errorf("label %d is missing or infinite", i+1)
		case v == math.Trunc(v):
			labels[i] = numbers.Format(v)
		case single:
			labels[i] = strconv.FormatFloat(v, 'g', -1, 32)
		default:
			labels[i] = strconv.FormatFloat(v, 'g', 14, 64)
		}
	}
	return labels, nil
}

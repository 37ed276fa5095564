// Command generate prints visits.csv: simulated weekly clinic visits, the sum of three known patterns and noise.
package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"time"
)

const weeks = 104

var (
	districts = []string{
		"Airport", "Centre", "Docks", "East", "Hills", "Lakeside", "North", "Old Town", "South", "West",
	}
	syndromes = []string{"respiratory", "fever", "stomach", "rash"}
)

// pattern is one component of log(1 + visits).
type pattern struct {
	district, syndrome []float64
	week               func(int) float64
}

var patterns = []pattern{
	{ // each district's steady level
		[]float64{0.8, 1.2, 0.9, 1, 0.7, 0.9, 1.1, 1, 1.1, 1}, []float64{4.2, 3.8, 3.5, 3},
		func(int) float64 { return 1 },
	},
	{ // a smooth winter wave, strongest inland
		[]float64{0.5, 0.8, 0.3, 1, 1.6, 0.4, 1.4, 0.9, 0.6, 1.1}, []float64{0.8, 0.5, 0, 0},
		func(week int) float64 { return math.Cos(2 * math.Pi * float64(week-2) / 52) },
	},
	{ // a twelve-week outbreak in the two districts by the water
		[]float64{0, 0, 1, 0, 0, 0.8, 0, 0, 0, 0}, []float64{0, 0.4, 1.5, 0},
		func(week int) float64 {
			if week >= 70 && week < 82 {
				return 1
			}
			return 0
		},
	},
}

// visits draws one cell. A twentieth of them are X, which marks a gap.
func visits(rng *rand.Rand, district, week, syndrome int) string {
	level := 0.25 * rng.NormFloat64()
	for _, p := range patterns {
		level += p.district[district] * p.week(week) * p.syndrome[syndrome]
	}
	if rng.Float64() < 0.05 {
		return "X"
	}
	return fmt.Sprintf("%.0f", math.Expm1(level))
}

func table() string {
	var csv strings.Builder
	csv.WriteString("SIMULATED weekly clinic visits. These are not real data.\n")
	csv.WriteString("district,week," + strings.Join(syndromes, ",") + "\n")
	rng := rand.New(rand.NewPCG(1, 1))
	for week := range weeks {
		monday := time.Date(2022, 1, 3+7*week, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		for district, name := range districts {
			row := []string{name, monday}
			for syndrome := range syndromes {
				row = append(row, visits(rng, district, week, syndrome))
			}
			csv.WriteString(strings.Join(row, ",") + "\n")
		}
	}
	return csv.String()
}

func main() {
	if _, err := os.Stdout.WriteString(table()); err != nil {
		os.Exit(1)
	}
}

package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fitted"
)

type table struct {
	name, title string
	columns     []column
	rows        []row
	// mostSeeds, if set, limits them.
	mostSeeds int
	// counts says that its figures are successes, and not measures.
	counts bool
}

type column struct {
	name       string
	structures []int
	sigma      float64
}

type row struct {
	name   string
	method method
	// paper has the figure that the paper gives for each column, if any.
	paper []float64
}

// sums returns columns for sums of structures, written like 1+2.
func sums(names ...string) (columns []column) {
	for _, name := range names {
		c := column{name: name, sigma: 1}
		for field := range strings.SplitSeq(name, "+") {
			if number, err := strconv.Atoi(field); err == nil {
				c.structures = append(c.structures, number)
			}
		}
		columns = append(columns, c)
	}
	return columns
}

func noiseLevels(sigmas ...float64) (columns []column) {
	for _, sigma := range sigmas {
		columns = append(columns, column{fmt.Sprintf("σ = %.2f", sigma), []int{2}, sigma})
	}
	return columns
}

// The rungs of each ladder. The paper does not give its grids.
const paperGrid, paperSmallGrid = 8, 5

func ptd(rungs int, penalties string, paper ...float64) row {
	return row{"PTD(" + penalties + ")", whole(rungs, strings.Split(penalties, ", ")), paper}
}

func pmd(penalties string, paper ...float64) row {
	return row{"PMD(" + penalties + ")", bySlice(paperGrid, strings.Split(penalties, ", ")), paper}
}

var automatic = row{name: "**ptd's default**", method: tuned("")}

// adaptive takes the penalties of the paper's best row for each structure.
func adaptive(structure int) method {
	best := [][]string{
		{"l1", "fused", "fused"},
		{"l1", "trend1", "trend1"},
		{"l1", "trend1", "fused"},
		{"l1", "trend1", "fused"},
		{"l1", "l1", "l1"},
	}
	return tuned("search: adaptive\n" + modes(best[structure-1]...))
}

var tables = []table{
	{name: "1", title: "Table 1: one structure, σ = 1", columns: sums("1", "2", "3", "4", "5"), rows: []row{
		automatic,
		{name: "`adaptive`, the paper's best penalties", method: func(ctx context.Context, s *sample) (float64, error) {
			return adaptive(s.structures[0])(ctx, s)
		}},
		ptd(paperGrid, "l1, l1, l1", 37.37, 47.63, 46.16, 39.91, 40.58),
		ptd(paperGrid, "l1, fused, fused", 6.31, 27.54, 11.76, 10.30, 57.15),
		ptd(paperGrid, "l1, trend1, fused", 15.07, 20.49, 11.55, 9.00, 70.32),
		ptd(paperGrid, "l1, trend1, trend1", 17.61, 14.40, 11.85, 12.40, 79.25),
		pmd("l1, l1", 85.05, 89.10, 100.70, 91.89, 72.87),
		pmd("l1, fused", 49.09, 50.14, 52.70, 22.73, 92.20),
		pmd("fused, fused", 15.05, 43.17, 25.64, 33.95, 114.09),
	}},
	{name: "2", title: "Table 2: structure 2 under more noise", columns: noisier, rows: []row{
		automatic,
		ptd(paperGrid, "l1, l1, l1", 62.66, 81.66, 80.46, 99.50, 94.37),
		ptd(paperGrid, "l1, fused, fused", 32.61, 38.80, 41.63, 46.32, 49.33),
		ptd(paperGrid, "l1, trend1, fused", 24.55, 28.55, 32.35, 37.87, 38.43),
		ptd(paperGrid, "l1, trend1, trend1", 17.00, 21.35, 22.27, 27.09, 27.36),
		pmd("l1, l1", 116.19, 139.57, 158.71, 185.05, 209.45),
		pmd("l1, fused", 66.80, 76.81, 83.65, 98.18, 111.09),
		pmd("fused, fused", 52.43, 57.52, 65.36, 83.98, 92.71),
	}},
	{name: "3", title: "Table 3: sums of structures, σ = 1", columns: pairsAndTriples, rows: []row{
		automatic,
		{"Plain CP by deflation", byDeflation, []float64{
			544.0, 310.5, 85.4, 121.0, 128.9, 273.4, 534.9, 555.3, 346.6, 350.3,
		}},
		ptd(paperSmallGrid, "l1, fused, fused", 55.3, 46.5, 27.1, 71.2, 59.7, 107.3, 184.2, 48.3, 102.8, 126.1),
		ptd(paperSmallGrid, "l1, trend1, trend1", 51.7, 71.6, 67.8, 49.2, 50.9, 94.0, 120.3, 75.2, 141.6, 120.8),
	}},
	{name: "rank", title: "Finding the rank", mostSeeds: 10, counts: true, columns: ranks0To3, rows: []row{
		{
			name:   "Seeds in which `ptd tune`, with nothing given, chose the true rank",
			method: findsTheRank(func(run *fitted.Stored) int { return run.Rank }),
		},
		{
			name:   "Seeds in which it was also the rank to interpret, which `rank: stable` selects",
			method: findsTheRank(func(run *fitted.Stored) int { return *run.StableRank }),
		},
	}},
	{
		name: "bands", title: "The percentage of true factor entries in the 90% bands of 200 replicates, over 3 seeds",
		mostSeeds: 3, columns: sums("1", "2", "3", "4", "5", "1+2+4"), rows: []row{
			{name: "Independent noise", method: coverage(2, 0)},
			{name: "A correlation of 0.7 along the second mode", method: coverage(2, 0.7)},
		},
	},
}

// The tables' columns.
var (
	noisier         = noiseLevels(1.25, 1.5, 1.75, 2, 2.25)
	pairsAndTriples = sums("1+2", "1+3", "1+4", "2+3", "2+4", "3+4", "1+2+3", "1+2+4", "1+3+4", "2+3+4")
	ranks0To3       = sums("noise alone", "2", "1+3", "1+2+4")
)

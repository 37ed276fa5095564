//go:build linux

package main

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	aminoGrid = "tune amino.npy --rank 3 --grid 10 --penalty l1,trend2,trend2"
	// sampleStep picks the fits that the peers repeat. It is prime, so that they spread over all rungs and folds.
	sampleStep = 199
)

const realGridText = `Amino-acid fluorescence (Bro 1997; 5×201×61), with l1, trend2 and trend2 on a 10×10×10 grid and
5 folds. The peers have no trend filter, so they are not charged for one, nor for starts or scoring. They run %d of
the fits, masked, each for the sweeps that ptd's exhaustive grid needed to meet its tolerance. Their times are scaled
to all of that grid's sweeps.
`

func (b *benchmark) writeAmino() { b.ptd("convert data/classic/claus.mat --out amino.npy") }

func (b *benchmark) realGrid() {
	b.writeAmino()
	b.prepareFold("amino.npy", 3)
	race := b.job("", 1, aminoGrid)
	raceSweeps := b.sweeps()
	grid := b.job("", 1, aminoGrid+" --search grid")
	gridSweeps := b.sweeps()
	sample := []string{"--sweeps"}
	sampled := 0.0
	for i := sampleStep / 2; i < len(gridSweeps); i += sampleStep {
		sample = append(sample, fmt.Sprint(gridSweeps[i]))
		sampled += gridSweeps[i]
	}
	peers := b.peers("grid", "amino.npy", sample...)
	scale := floats.Sum(gridSweeps) / sampled

	b.printf(realGridText, len(sample)-1)
	b.table("", "CPU", "Multiple of the race's", "Sweeps a fit", "Held-out error of the choice")
	row := func(title string, cpu float64, sweeps []float64, mse string) {
		b.printf("| %s | %.1f s | %.1f | %.1f | %s |\n", title, cpu, cpu/race.CPU, stat.Mean(sweeps, nil), mse)
	}
	row("TensorLy's `parafac`", scale*peers["tensorly"].CPU, gridSweeps, "")
	row("A NumPy loop", scale*peers["numpy"].CPU, gridSweeps, "")
	row("ptd, `--search grid`", grid.CPU, gridSweeps, fmt.Sprintf("%.4g", grid.CV.MSE))
	row("**ptd**, `race` (the default)", race.CPU, raceSweeps, fmt.Sprintf("%.4g", race.CV.MSE))
}

// writeBeijing writes station × day × hour × pollutant, in standardized logarithms. It also
// writes October 2015 to January 2016, with day and hour as one mode.
func (b *benchmark) writeBeijing() {
	b.ptd("convert data/beijing/*.csv.gz --modes station,year+month+day,hour --values PM2.5,PM10,SO2,NO2,CO,O3 " +
		"--out beijing.npy")
	all := b.load("beijing.npy")
	if b.err != nil {
		return
	}
	dayOf := func(year int, month time.Month) int {
		first := time.Date(2013, time.March, 1, 0, 0, 0, 0, time.UTC)
		return int(time.Date(year, month, 1, 0, 0, 0, 0, time.UTC).Sub(first).Hours()) / 24
	}
	first, end := dayOf(2015, time.October), dayOf(2016, time.February)
	stations, days, hours, pollutants := all.Shape[0], all.Shape[1], all.Shape[2], all.Shape[3]
	winter := array.Array{Shape: []int{stations, (end - first) * hours, pollutants}}
	for station := range stations {
		series := all.Values[station*days*hours*pollutants:]
		winter.Values = append(winter.Values, series[first*hours*pollutants:end*hours*pollutants]...)
	}
	for name, a := range map[string]array.Array{"beijing.npy": all, "winter.npy": winter} {
		last := []int{len(a.Shape) - 1}
		_, err := preprocess.Apply(&tensor.Dense{Modes: tensor.Unlabelled(a.Shape), Values: a.Values}, "log1p", last, last)
		b.fail(err)
		b.save(name, a)
	}
}

// writeHangzhou writes the metro's flows without the cells that the task rm30 hides.
func (b *benchmark) writeHangzhou() {
	b.ptd("convert data/benchmarks/hangzhou.npz --variable X --out flows.npy")
	b.ptd("convert data/benchmarks/hangzhou.npz --variable hide_rm30 --out hidden.npy")
	flows := b.load("flows.npy")
	for cell, hidden := range b.load("hidden.npy").Values {
		if hidden != 0 {
			flows.Values[cell] = math.NaN()
		}
	}
	b.save("hangzhou.npy", flows)
}

func (b *benchmark) writeSubtypes() {
	_, _, err := b.execute("", b.path("ptd"), "convert", "data/flu/WHO_NREVSS_Combined_prior_to_2015_16_states.csv",
		"--modes", "REGION,YEAR+WEEK", "--values", "A (2009 H1N1),A (H3),A (Subtyping not Performed),B",
		"--out", "subtypes.npy")
	b.fail(err)
}

func (b *benchmark) realSearches() {
	b.writeAmino()
	b.writeSubtypes()
	b.writeHangzhou()
	b.writeBeijing()
	b.printf("`ptd tune` is told only which modes have no order. It chooses the rank, the ridge, and each factor's\n" +
		"penalty and λ, on 5 folds.\n")
	b.table("Data", "Shape", "CPU", "Rank chosen")
	row := func(title, shape, line string) {
		j := b.job("", 1, line)
		b.printf("| %s | %s | %.1f s | %d |\n", title, shape, j.CPU, j.Rank)
	}
	row("Amino acids", "5×201×61", "tune amino.npy --unordered 1")
	row("Flu subtypes by state and week, in logarithms", "54×261×4", "tune subtypes.npy --unordered 1,3 --transform log1p")
	row("Hangzhou's metro, with 30% of the cells hidden", "80×25×108", "tune hangzhou.npy --unordered 1")
	row("Four months of Beijing's air, hourly", "12×2952×6", "tune winter.npy --unordered 1,3")
}

const plainFitsText = `Both programs read the same array. TensorLy runs from its own start until it is within 0.1%% of
ptd's loss, for 300 sweeps at most; its time leaves out Python's start and the reading. Beijing's pollutants are in
standardized logarithms.
`

func (b *benchmark) plainFits() {
	b.writeAmino()
	b.writeBeijing()
	b.printf(plainFitsText)
	b.table("", "ptd's CPU", "TensorLy's", "Its sweeps", "Its loss over ptd's", "Times faster")
	row := func(title, file string, rank int) {
		ours := math.Inf(1)
		for range 3 {
			ours = min(ours, b.fitPlain(file, rank).CPU)
		}
		peer := b.peers("same-loss", file)["tensorly"]
		b.printf("| %s | %.3f s | %.3f s | %.0f | %.4f | %.1f |\n",
			title, ours, peer.CPU, peer.Sweeps, peer.Loss, peer.CPU/ours)
	}
	row("Amino acids, rank 3", "amino.npy", 3)
	row("Four months of Beijing's air, rank 5, with gaps", "winter.npy", 5)
	if b.long {
		row("Four years of it, 12×1461×24×6", "beijing.npy", 5)
	}
}

//go:build linux

package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/simulate"
	"github.com/ptd/ptd/solver/tensor"
)

const (
	penalties  = " --penalty l1,trend1,trend1"
	gridSearch = "tune y.npy --rank 1 --grid 10" + penalties
	peerSweeps = 3
)

// simulate writes the data, and for the peers its first fold and its unpenalized fit.
func (b *benchmark) simulate(structures string, rank, seed int) {
	b.ptd("simulate --structure %s --seed %d --out y.npy --truth truth.npy", structures, seed)
	folds, err := tensor.RandomFolds(5, 0.1, 1)
	if b.fail(err); err != nil {
		return
	}
	cells, _ := tensor.Cells(simulate.PaperShape())
	held, mask := make([]bool, cells), array.Array{Shape: simulate.PaperShape(), Values: make([]float64, cells)}
	tensor.HeldOut(folds, 1)(0, held)
	for cell := range held {
		if held[cell] {
			mask.Values[cell] = 1
		}
	}
	b.save("held_out.npy", mask)
	b.job("", 1, fmt.Sprint("fit y.npy --rank ", rank))
}

// sweeps is the mean number that the last job's fits took.
func (b *benchmark) sweeps() (mean float64) {
	file, err := os.Open(b.path("run/" + result.ScoresFile))
	if b.fail(err); err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	for i := 1; i < len(rows); i++ {
		sweeps, _ := strconv.ParseFloat(rows[i][slices.Index(rows[0], "sweeps")], 64) // a failed fit has none
		mean += sweeps / float64(len(rows)-1)
	}
	b.fail(err)
	return mean
}

func (b *benchmark) grid() {
	b.printf("The paper's structure 2 (10×1000×400, simulated), with l1, trend1 and trend1 on a 10×10×10 grid and 5 folds; the mean of %d seeds.\n"+
		"Each peer takes %d sweeps of one masked fit from ptd's start, with no penalty, start or scoring. The limit is OpenBLAS's time for\n"+
		"the dense products of %[2]d sweeps alone, 128 candidates wide. The last column, and the portable kernel, are of the first seed.\n\n", b.seeds, peerSweeps)
	names := []string{"tensorly", "numpy", "limit"}
	for _, path := range kernel.Paths() {
		names = append(names, path.Name)
	}
	perFit, allCores, distances, sweeps := map[string][]float64{}, map[string]float64{}, []float64(nil), 0.0
	for seed := 1; seed <= b.seeds && b.err == nil; seed++ {
		b.simulate("2", 1, seed)
		for name, used := range b.peers("warm", "y.npy", 1) {
			perFit[name] = append(perFit[name], used.CPU)
		}
		if seed == 1 {
			for name, used := range b.peers("warm", "y.npy", runtime.NumCPU()) {
				allCores[name] = used.Wall
			}
			allCores[names[3]] = b.job("", runtime.NumCPU(), gridSearch).Wall / 5000
		}
		for _, name := range slices.Backward(names[3:]) {
			if name != "portable" || seed == 1 || len(names) == 4 {
				perFit[name] = append(perFit[name], b.job(name, 1, gridSearch).CPU/5000)
			}
		}
		if b.ptd("predict run --out fitted.npy"); b.err == nil {
			distances, sweeps = append(distances, floats.Distance(b.load("fitted.npy").Values, b.load("truth.npy").Values, 2)), sweeps+b.sweeps()/float64(b.seeds)
		}
	}
	b.printf("| | CPU per fit | Times faster than NumPy | than TensorLy | Multiple of the limit | Wall time per fit, on %d cores |\n|---|---|---|---|---|---|\n", runtime.NumCPU())
	mean := func(name string) float64 { return stat.Mean(perFit[name], nil) }
	for _, name := range names {
		title, wall := map[string]string{"tensorly": "TensorLy's `parafac`", "numpy": "A NumPy loop", "limit": "The limit"}[name], ""
		if title == "" {
			title = "**ptd**, " + name
		}
		if allCores[name] > 0 {
			wall = fmt.Sprintf("%.2f ms", 1000*allCores[name])
		}
		b.printf("| %s | %.2f ms | %.1f | %.1f | %.1f | %s |\n", title, 1000*mean(name), mean("numpy")/mean(name), mean("tensorly")/mean(name), mean(name)/mean("limit"), wall)
	}
	distance, deviation := stat.MeanStdDev(distances, nil)
	b.printf("\nptd runs every fit to its tolerance, which took %.1f sweeps on average: about 3, but tens where a λ near λ_max erases the signal.\n"+
		"Its choice lies %.2f ± %.2f from the true tensor.\n", sweeps, distance, stat.StdErr(deviation, float64(len(distances))))
}

func (b *benchmark) rankThree() {
	b.simulate("1+2+4", 3, 1)
	limit := b.peers("warm", "y.npy", 1)["limit"].CPU / peerSweeps
	j := b.job("", 1, "tune y.npy --rank 3 --grid 6"+penalties)
	perSweep := j.CPU / float64(j.CV.Fits) / b.sweeps()
	b.printf("Structures 1+2+4, with the same penalties on a 6×6×6 grid.\n\n| Fits | Sweeps a fit | CPU | CPU per sweep | The limit | Multiple of it |\n|---|---|---|---|---|---|\n"+
		"| %d | %.1f | %.1f s | %.2f ms | %.2f ms | %.1f |\n", j.CV.Fits, b.sweeps(), j.CPU, 1000*perSweep, 1000*limit, perSweep/limit)
}

func (b *benchmark) defaultSearch() {
	b.simulate("2", 1, 1)
	peer, ours := b.peers("cold", "y.npy", 1)["tensorly"].CPU, b.job("", 1, "tune y.npy --rank 1").CPU
	b.printf("Structure 2 with only the rank given, which chooses each mode's penalty and λ on 5 folds.\n\n"+
		"| ptd's CPU | One cold, untuned, masked TensorLy fit | ptd, in such fits |\n|---|---|---|\n| %.2f s | %.2f s | %.2f |\n", ours, peer, ours/peer)
}

func (b *benchmark) realData() {
	if b.data == "" {
		b.printf("Not measured, since no `--data` was given.\n")
		return
	}
	folder, err := filepath.Abs(b.data)
	b.fail(err)
	b.ptd("convert %s/classic/claus.mat --out amino.npy", folder)
	b.ptd("convert %s/beijing/*.csv.gz --modes station,year+month+day,hour --values PM2.5,PM10,SO2,NO2,CO,O3 --out beijing.npy", folder)
	if array := b.load("beijing.npy"); b.err == nil {
		_, b.err = preprocess.Apply(&tensor.Dense{Modes: tensor.Unlabelled(array.Shape), Values: array.Values}, "log1p", []int{3}, []int{3})
		b.save("beijing.npy", array)
	}
	b.printf("Both programs read the same array. TensorLy runs from its own start until it is within 0.1%% of ptd's loss, for 300 sweeps at most;\n" +
		"its time leaves out Python's start and the reading. Beijing's pollutants are in standardized logarithms.\n\n" +
		"| | ptd's CPU | TensorLy's | Its sweeps | Its loss over ptd's | Times faster |\n|---|---|---|---|---|---|\n")
	for _, c := range []struct {
		title, file string
		rank        int
	}{{"Amino acids, rank 3", "amino.npy", 3}, {"Beijing air quality, rank 5, with gaps", "beijing.npy", 5}} {
		ours := math.Inf(1)
		for range 3 {
			ours = min(ours, b.job("", 1, fmt.Sprint("fit ", c.file, " --rank ", c.rank)).CPU)
		}
		peer := b.peers("same-loss", c.file, 1)["tensorly"]
		b.printf("| %s | %.3f s | %.3f s | %.0f | %.4f | %.1f |\n", c.title, ours, peer.CPU, peer.Sweeps, peer.Loss, peer.CPU/ours)
	}
}

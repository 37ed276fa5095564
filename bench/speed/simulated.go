//go:build linux

package main

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/kernel"
)

const (
	penalties   = " --penalty l1,trend1,trend1"
	exhaustive  = " --search grid"
	rankOneRace = "tune y.npy --rank 1 --grid 10" + penalties
	rankOneFits = 10 * 10 * 10 * 5
	// peerSweeps is SWEEPS in peers.py. Most fits of rank 1 need about so many.
	peerSweeps = 3
)

func (b *benchmark) simulate(structures string, seed int) {
	b.ptd("simulate --structure %s --seed %d --out y.npy --truth truth.npy", structures, seed)
}

// distanceFromTruth is that of the last job's model.
func (b *benchmark) distanceFromTruth() float64 {
	b.ptd("predict run --out fitted.npy")
	fitted, truth := b.load("fitted.npy"), b.load("truth.npy")
	if b.err != nil {
		return 0
	}
	return floats.Distance(fitted.Values, truth.Values, 2)
}

const rankOneText = `The paper's structure 2 (10×1000×400, simulated), with l1, trend1 and trend1 on a 10×10×10 grid
and 5 folds; the mean of %d seeds. Each peer takes %d sweeps of one masked fit from ptd's start, with no penalty,
start or scoring. The limit is OpenBLAS's time for the dense products of %[2]d sweeps alone, 128 candidates wide.
`

// contestant is a row of the table of rank 1: a peer, or else one of ptd's searches on one of its kernels.
type contestant struct {
	title, peer, kernel, search string
	perFit, distances           []float64 // by seed
}

func (b *benchmark) contestants() []*contestant {
	all := []*contestant{
		{title: "TensorLy's `parafac`", peer: "tensorly"},
		{title: "A NumPy loop", peer: "numpy"},
		{title: "The limit", peer: "limit"},
	}
	for i, path := range kernel.Paths() {
		if path.Name != "portable" || i == 0 || b.long {
			all = append(all,
				&contestant{title: "ptd, `grid`, " + path.Name, kernel: path.Name, search: exhaustive},
				&contestant{title: "**ptd**, `race`, " + path.Name, kernel: path.Name})
		}
	}
	return all
}

func (b *benchmark) rankOne() {
	b.printf(rankOneText, b.seeds, peerSweeps)
	all := b.contestants()
	for seed := 1; seed <= b.seeds; seed++ {
		b.simulate("2", seed)
		b.prepareFold("y.npy", 1)
		peers := b.peers("warm", "y.npy")
		for _, c := range all {
			if c.peer != "" {
				c.perFit = append(c.perFit, peers[c.peer].CPU)
				continue
			}
			c.perFit = append(c.perFit, b.job(c.kernel, 1, rankOneRace+c.search).CPU/rankOneFits)
			c.distances = append(c.distances, b.distanceFromTruth())
		}
	}
	tensorly, numpy, limit := stat.Mean(all[0].perFit, nil), stat.Mean(all[1].perFit, nil), stat.Mean(all[2].perFit, nil)
	b.table("", "CPU per fit", "Times faster than NumPy", "than TensorLy", "Multiple of the limit",
		"The choice's distance from the truth")
	for _, c := range all {
		own := stat.Mean(c.perFit, nil)
		b.printf("| %s | %.2f ms | %.1f | %.1f | %.1f | ", c.title, 1000*own, numpy/own, tensorly/own, own/limit)
		if c.distances != nil {
			b.printf("%.2f", stat.Mean(c.distances, nil))
		}
		b.printf(" |\n")
	}
	ours := b.job("", 1, "tune y.npy --rank 1").CPU
	b.printf("\nWith only the rank given, the default search takes %.1f s. "+
		"One cold, untuned, masked TensorLy fit takes %.1f s.\n",
		ours, b.peers("cold", "y.npy")["tensorly"].CPU)
	if b.long {
		b.scaling()
	}
}

func (b *benchmark) rankThree() {
	b.simulate("1+2+4", 1)
	b.printf("Structures 1+2+4 (10×1000×400, simulated), with the same penalties on a 6×6×6 grid and 5 folds.\n")
	b.table("Search", "Fits", "Sweeps a fit", "CPU", "The choice's distance from the truth")
	searches := []string{"race"}
	if b.long {
		searches = append(searches, "grid")
	}
	for _, search := range searches {
		j := b.job("", 1, "tune y.npy --rank 3 --grid 6 --search "+search+penalties)
		b.printf("| `%s` | %d | %.1f | %.1f s | %.2f |\n",
			search, j.CV.Fits, stat.Mean(b.sweeps(), nil), j.CPU, b.distanceFromTruth())
	}
}

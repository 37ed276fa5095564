//go:build linux

package main

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/solver/penalty"
)

// forgetPeak resets this program's peak memory, since a child's is reported as at least that.
func (b *benchmark) forgetPeak() {
	debug.FreeOSMemory()
	b.fail(os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
}

func (b *benchmark) scaling() {
	b.ptd("simulate --structure 2 --out y.npy")
	b.ptd("simulate --structure 2 --shape 10,10000,400 --out long.npy")
	var pair errgroup.Group
	began := time.Now()
	for _, out := range []string{"first", "second"} {
		pair.Go(func() error { _, err := b.tryJob("", 1, out, gridSearch); return err })
	}
	b.fail(pair.Wait())
	both := time.Since(began).Seconds()
	b.printf("The first table's job on two cores has %.0f%% of the throughput of two separate one-core runs.\n\n", 100*both/2/b.job("", 2, gridSearch).Wall)
	b.printf("| On two cores | Fits | CPU | Multiple of the first | Peak memory | The tensor |\n|---|---|---|---|---|---|\n")
	b.forgetPeak()
	first := 0.0
	for _, c := range []struct {
		title, line string
		cells       float64
	}{
		{"10×1000×400, a grid of 10", gridSearch, 4e6}, {"10×10000×400", "tune long.npy --rank 1 --grid 10" + penalties, 4e7}, {"A grid of 22", "tune y.npy --rank 1 --grid 22" + penalties, 4e6},
	} {
		j := b.job("", 2, c.line)
		if first == 0 {
			first = j.CPU
		}
		b.printf("| %s | %d | %.1f s | %.1f | %.0f MB | %.0f MB |\n", c.title, j.CV.Fits, j.CPU, j.CPU/first, j.Peak/1e6, 8*c.cells/1e6)
	}
}

// writeSparse writes 2 million cells of a 5000×5000×100 tensor of rank 3, with noise of 0.3.
func writeSparse(w io.Writer, header, separator string) error {
	rng, buffered := rand.New(rand.NewPCG(1, 2)), bufio.NewWriter(w)
	_, _ = buffered.WriteString(header) // Flush reports any error
	for stretch := range 2_000_000 {
		cell := 1250*stretch + rng.IntN(1250)
		i, j, k, v := cell/500_000, cell/100%5000, cell%100, 0.3*rng.NormFloat64()
		for r := 1.0; r <= 3; r++ {
			v += math.Cos(r*float64(i)/300) * math.Cos(r*float64(j)/500+r) * math.Cos(r*float64(k)/10)
		}
		_, _ = fmt.Fprint(buffered, i+1, separator, j+1, separator, k+1, separator, math.Round(1e4*v)/1e4, "\n")
	}
	return buffered.Flush()
}

func (b *benchmark) large() {
	b.ptd("simulate --structure 2 --shape 10,10000,2500 --out large.npy")
	b.write("sparse.csv", func(w io.Writer) error { return writeSparse(w, "i,j,k,v\n", ",") })
	b.write("sparse.tns", func(w io.Writer) error { return writeSparse(w, "", " ") })
	b.forgetPeak()
	b.printf("The default search on two cores, with the rank given. The data is simulated. Peak memory counts the mapped tensor.\n\n" +
		"| Data | Wall time | Peak memory | Held-out error over the noise's |\n|---|---|---|---|\n")
	for _, c := range []struct {
		title, line string
		noise       float64
	}{
		{"Dense, 10×10000×2500 (2 GB), rank 1", "tune large.npy --rank 1", 1},
		{"5000×5000×100 with 2 million cells observed, rank 3", "tune sparse.csv --modes i,j,k --values v --rank 3", 0.09},
		{"The same cells as .tns, the rest being zeros; rank 1, `holdout_by` the first mode", "tune sparse.tns --rank 1 --holdout-by 1", 0},
	} {
		j, excess := b.job("", 2, c.line), ""
		if c.noise > 0 {
			excess = fmt.Sprintf("%.3f", j.CV.MSE/c.noise)
		}
		b.printf("| %s | %.0f s | %.0f MB | %s |\n", c.title, j.Wall, j.Peak/1e6, excess)
	}
	b.fail(os.Remove(b.path("large.npy")))
}

func (b *benchmark) proximalMaps() {
	b.printf("On a noisy cosine, with unequal weights. Once warm, they allocate nothing.\n\n| Penalty | Work | Time |\n|---|---|---|\n")
	b.printf("| `fused` | 1,000,000 points | %.0f ns a point |\n", 1000*b.timePath(penalty.Fused(), 1_000_000, 1))
	for degree := 1; degree <= 3; degree++ {
		b.printf("| `trend%d` | 1,000 points, on a path of 20 λ from λ_max down five decades | %.1f ms |\n", degree, 1000*b.timePath(penalty.Trend(degree), 1000, 20))
	}
}

// timePath returns the least of several times for a path of λ, or for λ = 5 alone.
func (b *benchmark) timePath(p penalty.Penalty, size, rungs int) float64 {
	rng, x, w, z := rand.New(rand.NewPCG(1, 2)), make([]float64, size), make([]float64, size), make([]float64, size)
	for i := range x {
		x[i], w[i] = 10*math.Cos(12*math.Pi*float64(i)/float64(size))+rng.NormFloat64(), 0.5+rng.Float64()
	}
	var ws penalty.Workspace
	ladder, least := []float64{5}, math.Inf(1)
	if top, err := ws.LambdaMax(p, x, w); rungs > 1 {
		b.fail(err)
		ladder = floats.LogSpan(make([]float64, rungs), top/1e5, top)
	}
	for range 10 {
		warm, began := penalty.Warm{}, time.Now()
		for _, lambda := range slices.Backward(ladder) {
			b.fail(ws.Prox(p, z, x, w, lambda, &warm))
		}
		least = min(least, time.Since(began).Seconds())
	}
	return least
}

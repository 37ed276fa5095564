//go:build linux

package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"syscall"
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

// scaling times the exhaustive grid of rank 1 on more cores, cells and candidates.
func (b *benchmark) scaling() {
	const grid = rankOneRace + exhaustive
	b.ptd("simulate --structure 2 --shape 10,10000,400 --out long.npy")
	var pair errgroup.Group
	began := time.Now()
	for _, out := range []string{"first", "second"} {
		pair.Go(func() error {
			_, err := b.tryJob("", 1, out, grid)
			return err
		})
	}
	b.fail(pair.Wait())
	each := time.Since(began).Seconds() / 2
	b.printf("\nThe exhaustive grid on two cores has %.0f%% of the throughput of two separate one-core runs.\n",
		100*each/b.job("", 2, grid).Wall)
	b.table("On two cores", "Fits", "CPU", "Multiple of the first", "Peak memory", "The tensor")
	b.forgetPeak()
	first := 0.0
	row := func(title, line string, cells float64) {
		j := b.job("", 2, line+penalties+exhaustive)
		first = cmp.Or(first, j.CPU)
		b.printf("| %s | %d | %.1f s | %.1f | %.0f MB | %.0f MB |\n",
			title, j.CV.Fits, j.CPU, j.CPU/first, j.Peak/1e6, 8*cells/1e6)
	}
	row("10×1000×400, a grid of 10", "tune y.npy --rank 1 --grid 10", 4e6)
	row("10×10000×400", "tune long.npy --rank 1 --grid 10", 4e7)
	row("A grid of 22", "tune y.npy --rank 1 --grid 22", 4e6)
}

// sparseNoise is the standard deviation of the sparse tensor's noise.
const sparseNoise = 0.3

// writeSparse writes 2 million cells of a 5000×5000×100 tensor of rank 3: one from each stretch of 1,250.
func writeSparse(w io.Writer, header, separator string) error {
	rng := rand.New(rand.NewPCG(1, 2))
	buffered := bufio.NewWriter(w)
	_, _ = buffered.WriteString(header) // Flush reports any error
	for stretch := range 2_000_000 {
		cell := 1250*stretch + rng.IntN(1250)
		i, j, k := cell/500_000, cell/100%5000, cell%100
		v := sparseNoise * rng.NormFloat64()
		for r := 1.0; r <= 3; r++ {
			v += math.Cos(r*float64(i)/300) * math.Cos(r*float64(j)/500+r) * math.Cos(r*float64(k)/10)
		}
		_, _ = fmt.Fprint(buffered, i+1, separator, j+1, separator, k+1, separator, math.Round(1e4*v)/1e4, "\n")
	}
	return buffered.Flush()
}

func (b *benchmark) large() {
	b.write("sparse.csv", func(w io.Writer) error { return writeSparse(w, "i,j,k,v\n", ",") })
	b.write("sparse.tns", func(w io.Writer) error { return writeSparse(w, "", " ") })
	b.forgetPeak()
	b.printf("The default search on two cores, with the rank given. The data is simulated. " +
		"Peak memory counts the mapped tensor.\n")
	b.table("Data", "CPU", "Peak memory", "Held-out error over the noise's")
	row := func(title, line string, variance float64) {
		j := b.job("", 2, line)
		excess := ""
		if variance > 0 {
			excess = fmt.Sprintf("%.3f", j.CV.MSE/variance)
		}
		b.printf("| %s | %.0f s | %.0f MB | %s |\n", title, j.CPU, j.Peak/1e6, excess)
	}
	if b.long {
		b.ptd("simulate --structure 2 --shape 10,10000,2500 --out large.npy")
		row("Dense, 10×10000×2500 (2 GB), rank 1", "tune large.npy --rank 1", 1)
		b.fail(os.Remove(b.path("large.npy")))
	}
	row("5000×5000×100 with 2 million cells observed, rank 3",
		"tune sparse.csv --modes i,j,k --values v --rank 3", sparseNoise*sparseNoise)
	row("The same cells as .tns, the rest being zeros; rank 1, `holdout_by` the first mode",
		"tune sparse.tns --rank 1 --holdout-by 1", 0)
}

func (b *benchmark) proximalMaps() {
	b.printf("On a noisy cosine, with unequal weights; the least time of ten. Once warm, they allocate nothing.\n")
	b.table("Penalty", "Work", "Time")
	b.printf("| `fused` | 1,000,000 points | %.0f ns a point |\n", 1000*b.timePath(penalty.Fused(), 1_000_000, 1))
	for degree := 1; degree <= 3; degree++ {
		b.printf("| `trend%d` | 1,000 points, on a path of 20 λ from λ_max down five decades | %.1f ms |\n",
			degree, 1000*b.timePath(penalty.Trend(degree), 1000, 20))
	}
}

// timePath returns the least of several times for a path of λ, or for λ = 5 alone.
func (b *benchmark) timePath(p penalty.Penalty, size, rungs int) float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	x, w, z := make([]float64, size), make([]float64, size), make([]float64, size)
	for i := range x {
		x[i] = 10*math.Cos(12*math.Pi*float64(i)/float64(size)) + rng.NormFloat64()
		w[i] = 0.5 + rng.Float64()
	}
	var ws penalty.Workspace
	ladder := []float64{5}
	if rungs > 1 {
		top, err := ws.LambdaMax(p, x, w)
		b.fail(err)
		ladder = floats.LogSpan(make([]float64, rungs), top/1e5, top)
	}
	least := math.Inf(1)
	for range 10 {
		var warm penalty.Warm
		began := cpuSeconds()
		for _, lambda := range slices.Backward(ladder) {
			b.fail(ws.Prox(p, z, x, w, lambda, &warm))
		}
		least = min(least, cpuSeconds()-began)
	}
	return least
}

// cpuSeconds is the time that this program has used.
func cpuSeconds() float64 {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // which cannot fail with these arguments
	return time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
}

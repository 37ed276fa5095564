// Command speed times ptd's grid search on the paper's structure 2 against a plain
// NumPy loop, in one run, and measures its accuracy. Run it from the top of the
// source tree, with a python3 that has NumPy and threadpoolctl on PATH.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/servers"
)

type benchmark struct {
	seeds, cores int
	kernels      []string
	folder       string
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use: "speed", Short: "Time a 5,000-fit search against a NumPy loop", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	var kernels []string
	for _, path := range kernel.Paths() {
		kernels = append(kernels, path.Name)
	}
	command.Flags().IntVar(&b.seeds, "seeds", 5, "simulated tensors to tune")
	command.Flags().IntVar(&b.cores, "cores", 1, "cores for ptd; NumPy has one")
	command.Flags().StringSliceVar(&b.kernels, "kernels", kernels[:max(1, len(kernels)-1)], "kernel paths to time")
	cli.Main(command)
}

// sample is one seed's measurements of one kernel.
type sample struct{ secondsPerFit, distance float64 }

func (b *benchmark) run(ctx context.Context) (err error) {
	if b.folder, err = os.MkdirTemp("", "ptd-bench"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	if err := servers.Build(ctx, b.folder); err != nil {
		return err
	}
	var numpy []float64
	var library string
	samples := map[string][]sample{}
	for seed := 1; seed <= b.seeds; seed++ {
		fmt.Fprintln(os.Stderr, "seed", seed)
		if _, _, err := b.ptd(ctx, "", "simulate --structure 2 --out y.npy --truth truth.npy --seed "+strconv.Itoa(seed)); err != nil {
			return err
		}
		seconds, name, err := b.baseline(ctx)
		if err != nil {
			return err
		}
		numpy, library = append(numpy, seconds), name
		for _, name := range b.kernels {
			s, err := b.tune(ctx, name)
			if err != nil {
				return err
			}
			samples[name] = append(samples[name], s)
		}
	}
	fmt.Println("| | CPU per fit | NumPy's time over this | Distance from the true tensor |\n|---|---|---|---|")
	fmt.Printf("| %s | %.2f ms | 1 | |\n", library, 1000*stat.Mean(numpy, nil))
	for _, name := range b.kernels {
		var seconds, distances []float64
		for _, s := range samples[name] {
			seconds, distances = append(seconds, s.secondsPerFit), append(distances, s.distance)
		}
		mean, deviation := stat.MeanStdDev(distances, nil)
		fmt.Printf("| ptd, %s | %.2f ms | %.1f | %.2f ± %.2f |\n", name, 1000*stat.Mean(seconds, nil), floats.Sum(numpy)/floats.Sum(seconds),
			mean, stat.StdErr(deviation, float64(len(distances))))
	}
	return nil
}

func output(command *exec.Cmd) ([]byte, error) {
	var stderr strings.Builder
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil || strings.Contains(stderr.String(), "PTD_KERNEL") {
		return nil, fmt.Errorf("%v (%v): %s", command.Args, command.ProcessState, stderr.String())
	}
	return stdout, nil
}

// ptd returns a command's output and all its CPU time.
func (b *benchmark) ptd(ctx context.Context, kernelName, line string) ([]byte, time.Duration, error) {
	command := exec.CommandContext(ctx, filepath.Join(b.folder, servers.Executable("ptd")), strings.Fields(line)...)
	command.Dir, command.Env = b.folder, append(os.Environ(), "PTD_KERNEL="+kernelName)
	stdout, err := output(command)
	if err != nil {
		return nil, 0, err
	}
	return stdout, command.ProcessState.UserTime() + command.ProcessState.SystemTime(), nil
}

// baseline lets OpenBLAS choose its best kernel.
func (b *benchmark) baseline(ctx context.Context) (secondsPerFit float64, library string, err error) {
	command := exec.CommandContext(ctx, "python3", filepath.Join("bench", "baseline.py"), filepath.Join(b.folder, "y.npy"))
	command.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "OPENBLAS_") })
	stdout, err := output(command)
	if err != nil {
		return 0, "", err
	}
	var measured struct {
		SecondsPerFit float64 `json:"seconds_per_fit"`
		Library       string  `json:"library"`
	}
	err = json.Unmarshal(stdout, &measured)
	return measured.SecondsPerFit, measured.Library, err
}

func (b *benchmark) tune(ctx context.Context, kernelName string) (sample, error) {
	if err := os.RemoveAll(filepath.Join(b.folder, "run")); err != nil {
		return sample{}, err
	}
	stdout, cpu, err := b.ptd(ctx, kernelName, "tune y.npy --rank 1 --penalty l1,trend1,trend1 --grid 10 --folds 5 --out run --json --cores "+strconv.Itoa(b.cores))
	if err != nil {
		return sample{}, err
	}
	var r result.Result
	if err := json.Unmarshal(stdout, &r); err != nil {
		return sample{}, err
	}
	if _, _, err := b.ptd(ctx, "", "predict run --out fitted.npy"); err != nil {
		return sample{}, err
	}
	var tensors [2]format.Array
	for i, name := range []string{"fitted.npy", "truth.npy"} {
		contents, err := os.ReadFile(filepath.Join(b.folder, name))
		if err == nil {
			tensors[i], err = format.ReadNPY(format.InMemory(name, contents))
		}
		if err != nil {
			return sample{}, err
		}
	}
	return sample{cpu.Seconds() / float64(r.CV.Fits), floats.Distance(tensors[0].Values, tensors[1].Values, 2)}, nil
}

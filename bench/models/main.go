// Command models measures, on simulated data, what the penalties gain in the models other than CP.
// It prints the tables of docs/models.md.
package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/stat"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

const seeds = 10

// study runs jobs in a folder.
type study struct {
	ctx    context.Context
	folder string
}

func main() {
	cli.Main(&cobra.Command{
		Use: "models", Short: "Measure the further models on simulated data", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			s := study{ctx: command.Context()}
			s.folder, err = os.MkdirTemp("", "ptd-models")
			if err != nil {
				return err
			}
			defer func() { _ = os.RemoveAll(s.folder) }()
			return cmp.Or(
				table("| σ | Plain | Penalized |", []float64{1, 2}, s.pca),
				table("| σ | Response alone, plain | Response alone, tuned | Coupled, plain | Coupled, tuned |",
					[]float64{0.5, 1, 2, 3}, s.coupled),
				table("| σ | Plain | Tuned |", []float64{1}, s.tucker),
				table("| Samples | Maximum likelihood | Tuned |", []float64{10, 30, 100}, s.covariance),
			)
		},
	})
}

// table prints a row for each level, with each method's mean error and its standard error.
func table(header string, levels []float64, measure func(level float64, seed uint64) ([]float64, error)) error {
	fmt.Println("\n" + header)
	for _, level := range levels {
		var byMethod [][]float64
		for seed := range uint64(seeds) {
			errs, err := measure(level, seed+1)
			if err != nil {
				return err
			}
			byMethod = append(byMethod, make([][]float64, len(errs)-len(byMethod))...)
			for method, e := range errs {
				byMethod[method] = append(byMethod[method], e)
			}
		}
		fmt.Printf("| %g |", level)
		for _, errs := range byMethod {
			mean, deviation := stat.MeanStdDev(errs, nil)
			fmt.Printf(" %.3g ± %.2g |", mean, stat.StdErr(deviation, seeds))
		}
		fmt.Println()
	}
	return nil
}

func (s study) save(name string, t *tensor.Dense) error {
	return store.Write(s.ctx, store.Files{}, filepath.Join(s.folder, name), func(w io.Writer) error {
		return array.WriteNPY(w, array.Array{Shape: t.Shape(), Values: t.Values})
	})
}

// plainAndTuned returns the errors of the unpenalized fit of a spec, and of its default search.
func (s study) plainAndTuned(keys string, miss func(*fitted.Stored) (float64, error)) (errs []float64, err error) {
	for _, command := range []spec.Command{spec.Fit, spec.Tune} {
		run, err := s.run(command, keys)
		if err != nil {
			return nil, err
		}
		e, err := miss(run)
		if err != nil {
			return nil, err
		}
		errs = append(errs, e)
	}
	return errs, nil
}

func (s study) run(command spec.Command, keys string) (*fitted.Stored, error) {
	sp, err := spec.Parse("the study", []byte("{out: run, force: true, "+keys+"}"))
	if err != nil {
		return nil, err
	}
	sp.Anchor(s.folder)
	steps := job.NewSteps(store.Files{}, job.Limits{})
	defer steps.Close()
	local := job.Local{Steps: steps, Cores: 1, Report: func(job.Progress, int) {}}
	if _, err := local.Run(s.ctx, command, sp); err != nil {
		return nil, err
	}
	return fitted.Open(s.ctx, store.Files{}, sp.Out)
}

package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/simulate"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

type simulateOptions struct {
	design          simulate.Design
	structures      string
	model           string
	truth, response string
	output          tensorOutput
}

func newSimulate(s store.Store) *cobra.Command {
	var o simulateOptions
	command := &cobra.Command{
		Use:   "simulate --out FILE",
		Short: "Simulate the paper's test tensors, with the true tensor",
		Long: `Simulate adds Gaussian noise to the structures of Madrid-Padilla and Scott. The first
mode is sparse in all of them. The other two are:

  1  piecewise constant     3  piecewise quadratic                5  sparse
  2  periodic               4  smooth, and piecewise constant

--model simulates for another model instead: a smooth tucker tensor of the ranks 2x3x3; coupled
covariates, with their --response and its --truth; or samples of a covariance along the first mode.`,
		Example: `  ptd simulate --structure 2 --out y.npy --truth truth.npy
  ptd simulate --structure 1+2+4 --sigma 1.5 --seed 7 --out y.npy`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return o.run(command, s) },
	}
	flags := command.Flags()
	flags.StringVar(&o.structures, "structure", "1",
		"the `numbers` of the structures to sum, such as 1+2, or none for pure noise")
	flags.StringVar(&o.model, "model", "cp", "the `model` to simulate for: cp, tucker, coupled or covariance")
	flags.StringVar(&o.response, "response", "", "for coupled, the `file` to write the response to")
	flags.IntSliceVar(&o.design.Shape, "shape", simulate.PaperShape(), "the three modes' `sizes`")
	flags.Float64Var(&o.design.Sigma, "sigma", 1, "the noise's standard `deviation`")
	flags.Float64Var(&o.design.Gaps, "gaps", 0, "the `share` of cells to leave out, at random")
	flags.Uint64Var(&o.design.Seed, "seed", 1, "the random `number` seed")
	flags.StringVar(&o.truth, "truth", "", "also write the tensor without noise to this `file`")
	o.output.addFlags(command)
	return command
}

// parseStructures reads a sum such as 1+2, or none.
func parseStructures(sum string) ([]int, error) {
	var structures []int
	isSeparator := func(r rune) bool { return r == '+' || r == ',' }
	for _, field := range strings.FieldsFunc(strings.TrimPrefix(sum, "none"), isSeparator) {
		number, err := strconv.Atoi(strings.TrimSpace(field))
		if err != nil {
			return nil, fault.Inputf("--structure takes numbers from 1 to %d joined by +, or none; not %q",
				simulate.Structures, sum)
		}
		structures = append(structures, number)
	}
	return structures, nil
}

// check refuses, before any work, a shape that will not fit and files that cannot be written.
func (o *simulateOptions) check() error {
	twoTensors := append([]int{2}, o.design.Shape...)
	if slices.Min(twoTensors) > 0 { // the design refuses other sizes, in its own words
		if _, err := array.CheckSize(twoTensors); err != nil {
			return fault.Inputf("--shape is too large for the noisy and the true tensor together: %w", err)
		}
	}
	if err := checkOutput("--out", o.output.location); err != nil {
		return err
	}
	if o.truth != "" {
		if err := checkOutput("--truth", o.truth, o.output.location); err != nil {
			return err
		}
	}
	if o.model == "coupled" {
		return checkOutput("--response", o.response, o.output.location, o.truth)
	}
	return nil
}

func (o *simulateOptions) run(command *cobra.Command, s store.Store) error {
	structures, err := parseStructures(o.structures)
	if err != nil {
		return err
	}
	o.design.Structures = structures
	if err := o.check(); err != nil {
		return err
	}
	observed, response, truth, err := o.generate()
	if err != nil {
		return fault.Inputf("%w", err)
	}
	if o.truth != "" && truth == nil || o.response != "" && response == nil {
		return fault.Inputf("only coupled has a --response, and covariance has no --truth; leave that flag out")
	}
	for location, t := range map[string]*tensor.Dense{o.truth: truth, o.response: response} {
		if location == "" {
			continue
		}
		if err := writeTensor(command, s, location, t); err != nil {
			return err
		}
	}
	return o.output.write(command, s, observed)
}

func (o *simulateOptions) generate() (observed, response, truth *tensor.Dense, err error) {
	switch o.model {
	case "cp":
		observed, truth, err = o.design.Generate()
	case "tucker":
		observed, truth, err = o.design.Tucker()
	case "coupled":
		observed, response, truth, err = o.design.Coupled()
	case "covariance":
		observed, _, err = o.design.Covariance()
	default:
		err = fmt.Errorf("--model must be cp, tucker, coupled or covariance, not %q", o.model)
	}
	return observed, response, truth, err
}

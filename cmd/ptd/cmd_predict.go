package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/store"
)

type predictOptions struct {
	output   tensorOutput
	response bool
	fresh    fitted.Fresh
}

func newPredict(s store.Store) *cobra.Command {
	var o predictOptions
	command := &cobra.Command{
		Use:   "predict RUN [COVARIATES...] --out FILE",
		Short: "Write a run's model at every cell, in the data's units",
		Long: `Predict leaves gaps in slices that had no data and that no penalty links to any.
Under a transform, data with no negative value gets no negative prediction.
Given new covariates, it writes the response that a coupled model predicts from them.`,
		Example: `  ptd predict run --out fitted.npy
  ptd predict s3://lab/runs/flu --out fitted.csv
  ptd predict coupled new_covariates.npy --out response.npy`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0], args[1:]) },
	}
	o.output.addFlags(command)
	command.Flags().BoolVar(&o.response, "response", false,
		"write a coupled model's fitted response, in place of its covariates")
	command.Flags().StringArrayVar(&o.fresh.Data, "data", nil, "a `file` of new covariates, as in the arguments")
	addFreshFlags(command, &o.fresh)
	return command
}

func (o *predictOptions) run(command *cobra.Command, s store.Store, out string, covariates []string) error {
	o.fresh.Data = slices.Concat(o.fresh.Data, covariates)
	run, err := openFor(command, s, out, o.output.location, o.fresh)
	if err != nil {
		return err
	}
	var p *fitted.Predicted
	if o.response || o.fresh.Data != nil {
		p, err = run.Respond(command.Context(), o.fresh)
	} else {
		p, err = run.Predict()
	}
	if err != nil {
		return err
	}
	t, _ := run.Source.Unjoined(p.Dense)
	return o.output.write(command, s, t, p.Warnings...)
}

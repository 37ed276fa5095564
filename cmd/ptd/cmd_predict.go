package main

import (
	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/store"
)

func newPredict(s store.Store) *cobra.Command {
	var output tensorOutput
	command := &cobra.Command{
		Use:   "predict RUN --out FILE",
		Short: "Write a run's model at every cell, in the data's units",
		Long:  "Predict leaves gaps in slices that had no data and that no penalty links to any.\nUnder a transform, data with no negative value gets no negative prediction.",
		Example: `  ptd predict run --out fitted.npy
  ptd predict s3://lab/runs/flu --out fitted.csv`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			run, err := job.Open(command.Context(), s, args[0])
			if err != nil {
				return err
			}
			if err := checkOutput("--out", output.location, run.InUse()...); err != nil {
				return err
			}
			p, err := run.Predict()
			if err != nil {
				return err
			}
			return output.write(command, s, p.Dense, p.Warnings...)
		},
	}
	output.addFlags(command)
	return command
}

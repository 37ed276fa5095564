package main

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/store"
)

func newPredict(s store.Store) *cobra.Command {
	var output tensorOutput
	command := &cobra.Command{
		Use:   "predict RUN --out FILE",
		Short: "Write a run's model at every cell, in the data's units",
		Example: `  ptd predict run --out fitted.npy
  ptd predict s3://lab/runs/flu --out fitted.csv`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			run := args[0]
			t, r, err := job.Predict(command.Context(), s, run)
			if err != nil {
				return err
			}
			inUse := slices.Collect(maps.Keys(r.Inputs))
			for name := range r.Outputs {
				inUse = append(inUse, store.Join(run, name))
			}
			if err := checkOutput("--out", output.location, inUse...); err != nil {
				return err
			}
			return output.write(command, s, t)
		},
	}
	output.addFlags(command)
	return command
}

package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/store"
)

func newConvert(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use:   "convert [DATA...] --out FILE",
		Short: "Write the tensor as it is read, before any transform",
		Long: "Convert writes the tensor as it is read, before any transform. Gaps are NaN.\n" +
			"With --json it also prints each mode's labels, in order.",
		Example: `  ptd convert --spec job.yaml --out y.npy
  ptd convert flu.csv --modes REGION,YEAR+WEEK --values ILITOTAL --out y.npy`,
	}
	flags := cli.AddDataFlags(command)
	var output tensorOutput
	output.addFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		sp, err := flags.Spec(s, args)
		if err != nil {
			return err
		}
		if err := sp.CheckData(); err != nil {
			return err
		}
		sp.Data, err = dataset.DataFiles(command.Context(), s, sp.Data)
		if err != nil {
			return err
		}
		if err := checkOutput("--out", output.location, slices.Concat(sp.Data, sp.Sides())...); err != nil {
			return err
		}
		in, err := dataset.FetchInputs(command.Context(), s, sp.DataOnly())
		if err != nil {
			return err
		}
		defer in.Close()
		read, err := in.Read()
		if err != nil {
			return err
		}
		return output.write(command, s, read.Dense, read.Warnings...)
	}
	return command
}

package main

import (
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

func newShow(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use:   "show RUN [FILE]",
		Short: "Print a finished run's summary again, or one of its files",
		Example: `  ptd show run
  ptd show s3://lab/runs/flu factors.csv > factors.csv`,
		Args: cobra.RangeArgs(1, 2),
	}
	asJSON := command.Flags().Bool("json", false, "print the result as JSON, with the summary's lines")
	command.RunE = func(command *cobra.Command, args []string) error {
		run, err := fitted.Open(command.Context(), s, args[0])
		switch {
		case err != nil:
			return err
		case len(args) > 1:
			return printFile(command, run, args[1])
		case *asJSON:
			return cli.PrintJSON(command.OutOrStdout(), struct {
				Out     string   `json:"out"`
				Summary []string `json:"summary"`
				*result.Result
			}{run.Out, cli.SummaryLines(run.Result), run.Result})
		}
		return cli.PrintResult(command.OutOrStdout(), run.Out, run.Result, false)
	}
	return command
}

func printFile(command *cobra.Command, run *fitted.Stored, name string) error {
	if run.Outputs[name] == "" {
		return fault.Inputf("the result in %s lists no file %q; %s",
			run.Out, name, fault.Suggest(name, slices.Sorted(maps.Keys(run.Outputs))))
	}
	blob, err := run.Fetch(command.Context(), name)
	if err != nil {
		return err
	}
	defer blob.Close()
	_, err = io.Copy(command.OutOrStdout(), blob.Reader())
	return err
}

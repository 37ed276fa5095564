package main

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

func newReport(s store.Store) *cobra.Command {
	var out string
	var asJSON bool
	command := &cobra.Command{
		Use:   "report RUN",
		Short: "Write a run's report again, from its stored results alone",
		Example: `  ptd report run
  ptd report s3://lab/runs/flu --out flu.html`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx, location := command.Context(), cmp.Or(out, store.Join(args[0], result.ReportFile))
			if !strings.HasPrefix(strings.ToLower(path.Ext(location)), ".htm") {
				return fault.Inputf("--out must name a file that ends in .html, not %q", location)
			}
			run, err := job.Open(ctx, s, args[0])
			if err != nil {
				return err
			}
			scores, err := run.Fetch(ctx, result.ScoresFile)
			if err != nil {
				return err
			}
			defer scores.Close()
			if err := store.Write(ctx, s, location, func(w io.Writer) error { return report.Write(w, run.Result, run.Display, scores.Reader()) }); err != nil {
				return err
			}
			if asJSON {
				return cli.PrintJSON(command.OutOrStdout(), map[string]string{"out": location})
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), "Wrote", location)
			return err
		},
	}
	command.Flags().StringVar(&out, "out", "", "the `file` to write (default: report.html in the run)")
	command.Flags().BoolVar(&asJSON, "json", false, "say what was written as JSON")
	return command
}

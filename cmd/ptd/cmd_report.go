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
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/report"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

type reportOptions struct {
	out    string
	asJSON bool
}

func newReport(s store.Store) *cobra.Command {
	var o reportOptions
	command := &cobra.Command{
		Use:   "report RUN",
		Short: "Write a run's report again, from its stored results alone",
		Example: `  ptd report run
  ptd report s3://lab/runs/flu --out flu.html`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0]) },
	}
	command.Flags().StringVar(&o.out, "out", "", "the `file` to write (default: report.html in the run)")
	command.Flags().BoolVar(&o.asJSON, "json", false, "say what was written as JSON")
	return command
}

func (o *reportOptions) run(command *cobra.Command, s store.Store, folder string) error {
	ctx := command.Context()
	location := cmp.Or(o.out, store.Join(folder, result.ReportFile))
	if !strings.HasPrefix(strings.ToLower(path.Ext(location)), ".htm") {
		return fault.Inputf("--out must name a file that ends in .html, not %q", location)
	}
	run, err := fitted.Open(ctx, s, folder)
	if err != nil {
		return err
	}
	scores, err := run.Fetch(ctx, result.ScoresFile)
	if err != nil {
		return err
	}
	defer scores.Close()
	filled, err := run.Examples(ctx)
	if err != nil {
		return err
	}
	writePage := func(w io.Writer) error { return report.Write(w, run.Result, run.Display, scores.Reader(), filled...) }
	if err := store.Write(ctx, s, location, writePage); err != nil {
		return err
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]string{"out": location})
	}
	_, err = fmt.Fprintln(command.OutOrStdout(), "Wrote", location)
	return err
}

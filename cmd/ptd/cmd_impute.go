package main

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fill"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

type imputeOptions struct {
	output tensorOutput
	data   []string
}

func newImpute(s store.Store) *cobra.Command {
	var o imputeOptions
	command := &cobra.Command{
		Use:   "impute RUN --out FILE",
		Short: "Write a run's data with its gaps filled",
		Long: `Impute reads the run's data again, and fills each gap with the model's value plus its smoothed
residuals. Observed cells are untouched. It states the error to expect, from hiding observed cells
in the shape of the real gaps. A .csv has the columns filled and basis, which mark the estimates.`,
		Example: `  ptd impute run --out filled.csv
  ptd impute s3://lab/runs/flu --data flu.csv --out filled.npy`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0]) },
	}
	o.output.addFlags(command)
	command.Flags().StringArrayVar(&o.data, "data", nil, "the data's `file` or pattern, if it has moved; may be repeated")
	return command
}

func (o *imputeOptions) run(command *cobra.Command, s store.Store, out string) error {
	run, err := job.Open(command.Context(), s, out)
	if err != nil {
		return err
	}
	if err := checkOutput("--out", o.output.location, append(run.InUse(), expanded(command, s, o.data)...)...); err != nil {
		return err
	}
	imputed, err := run.Impute(command.Context(), o.data, runtime.GOMAXPROCS(0))
	if err != nil {
		return err
	}
	filled := format.Column{Name: "filled", Text: func(cell int) string {
		return strconv.FormatBool(imputed.Basis(cell) != fill.Observed && imputed.Basis(cell) != fill.Unlinked)
	}}
	basis := format.Column{Name: "basis", Text: func(cell int) string { return imputed.Basis(cell).String() }}
	if err := writeTensor(command, s, o.output.location, imputed.Data, filled, basis); err != nil {
		return err
	}
	if o.output.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), struct {
			Out string `json:"out"`
			*job.Imputed
		}{o.output.location, imputed})
	}
	lines := []string{fmt.Sprintf("Wrote %s. The data was %s.", o.output.location, result.DescribeTensor(run.Modes, run.Observed))}
	return cli.PrintLines(command.OutOrStdout(), append(lines, describeFilling(imputed)...), imputed.Warnings)
}

func describeFilling(imputed *job.Imputed) []string {
	if len(imputed.Groups) == 0 {
		return nil
	}
	lines := []string{"", "Expected root mean square error, from hidden cells shaped like the gaps. The last three are on the model's scale.",
		"Gaps\tCells\tIn the data's units\tAs filled\tModel alone\tInterpolation"}
	for _, group := range imputed.Groups {
		line := fmt.Sprintf("%s\t%d\t", group.Basis, group.Cells)
		switch e := group.Expected; {
		case group.Basis == fill.Unlinked.String():
			line += "not filled"
		case e == nil:
			line += "unknown"
		case imputed.Along == nil:
			line += fmt.Sprintf("%.3g\t%.3g\t%.3g", e.InDataUnits, e.Filled, e.ModelAlone)
		default:
			line += fmt.Sprintf("%.3g\t%.3g\t%.3g\t%.3g", e.InDataUnits, e.Filled, e.ModelAlone, e.Interpolation)
		}
		lines = append(lines, line)
	}
	if imputed.Along != nil {
		lines = append(lines, "Interpolation is along mode "+cli.Printable(strings.Join(imputed.Along, " and "))+".")
	}
	return lines
}

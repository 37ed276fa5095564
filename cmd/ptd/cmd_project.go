package main

import (
	"encoding/csv"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/store"
)

type projectOptions struct {
	output tensorOutput
	mode   string
	fresh  fitted.Fresh
}

func newProject(s store.Store) *cobra.Command {
	var o projectOptions
	command := &cobra.Command{
		Use:   "project RUN DATA... --mode MODE --out FILE",
		Short: "Score new slices of one mode against a run's model",
		Long: `Project writes slices × rank scores, on the scale of that mode's stored factor. The new data
must match the model in every other mode, and may have gaps. A table is read as the run's was,
but with no keep or drop on that mode's columns.
A .csv also has each slice's label and its residual root mean square.`,
		Example: `  ptd project run new.npy --mode 1 --out scores.npy
  ptd project run new.mat --mode 1 --mask m.npy --out scores.csv
  ptd project run later_weeks.csv --mode YEAR+WEEK --out scores.csv`,
		Args: cobra.MinimumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0], args[1:]) },
	}
	o.output.addFlags(command)
	command.Flags().StringVar(&o.mode, "mode", "1", "the `mode` that the slices belong to, by name or position")
	command.Flags().StringVar(&o.fresh.Mask, "mask", "", "an array `file` of the new data's shape: 0 makes a cell a gap")
	addFreshFlags(command, &o.fresh)
	return command
}

func (o *projectOptions) run(command *cobra.Command, s store.Store, out string, data []string) error {
	ctx := command.Context()
	o.fresh.Data = data
	run, err := openFor(command, s, out, o.output.location, o.fresh)
	if err != nil {
		return err
	}
	if err := checkUnused("--out", o.output.location, o.fresh.Mask); err != nil {
		return err
	}
	p, err := run.Project(ctx, o.fresh, o.mode)
	if err != nil {
		return err
	}
	err = store.Write(ctx, s, o.output.location, func(w io.Writer) error {
		if isCSV(o.output.location) {
			return writeScores(w, p)
		}
		return array.WriteNPY(w, p.Scores)
	})
	if err != nil {
		return err
	}
	if o.output.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]any{
			"out": o.output.location, "shape": p.Scores.Shape, "mode": p.Modes[p.Mode], "warnings": p.Warnings,
		})
	}
	wrote := fmt.Sprintf("Wrote %s: the scores of %d slices on %d components",
		o.output.location, p.Scores.Shape[0], p.Scores.Shape[1])
	return cli.PrintLines(command.OutOrStdout(), []string{wrote}, p.Warnings)
}

func writeScores(w io.Writer, p *fitted.Projected) error {
	rank := p.Scores.Shape[1]
	rows := [][]string{{"label"}}
	for r := range rank {
		rows[0] = append(rows[0], fmt.Sprint("component_", r+1))
	}
	rows[0] = append(rows[0], "residual")
	for i, residual := range p.Residuals {
		row := []string{format.Text(p.Modes[p.Mode].Label(i))}
		for _, score := range p.Scores.Values[i*rank:][:rank] {
			row = append(row, format.Number(score))
		}
		rows = append(rows, append(row, format.Number(residual)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

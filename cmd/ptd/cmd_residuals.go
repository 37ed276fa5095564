package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/residual"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

type residualsOptions struct {
	output tensorOutput
	data   []string
}

func newResiduals(s store.Store) *cobra.Command {
	var o residualsOptions
	command := &cobra.Command{
		Use:   "residuals RUN --out FILE",
		Short: "Write how far each observed cell lies from a run's model, and name the most unusual",
		Long: `Residuals reads the run's data again. A .csv has a row for each observed cell: its labels, then value,
fitted and residual in the data's units, and z. That is the residual after the run's transform and
scale, in robust standard deviations. A .npz has those four as arrays of the data's shape,
and a .npy has only the residuals.`,
		Example: `  ptd residuals run --out residuals.csv
  ptd residuals s3://lab/runs/flu --data ILINet.csv --out residuals.npz`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, s, args[0]) },
	}
	o.output.addFlags(command)
	command.Flags().Lookup("out").Usage = "the `file` to write: .csv, .npz or .npy"
	command.Flags().StringArrayVar(&o.data, "data", nil,
		"the data's `file` or pattern, if it has moved; may be repeated")
	return command
}

func (o *residualsOptions) run(command *cobra.Command, s store.Store, out string) error {
	run, err := fitted.Open(command.Context(), s, out)
	if err != nil {
		return err
	}
	write, err := residualsWriter(o.output.location, run.Shape)
	if err != nil {
		return err
	}
	inUse := append(run.InUse(), expanded(command, s, o.data)...)
	if err := checkUnused("--out", o.output.location, inUse...); err != nil {
		return err
	}
	residuals, err := run.Residuals(command.Context(), o.data)
	if err != nil {
		return err
	}
	err = store.Write(command.Context(), s, o.output.location, func(w io.Writer) error { return write(w, residuals) })
	if err != nil {
		return err
	}
	summary := residuals.Summary
	if o.output.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]any{
			"out": o.output.location, "modes": residuals.Modes, "shape": tensor.Shape(residuals.Modes),
			"compared": summary.Compared, "unusual": summary.Unusual, "scale": summary.Scale,
			"warnings": residuals.Warnings,
		})
	}
	wrote := fmt.Sprintf("Wrote %s: %d cells, of which %d have a z beyond ±%g.",
		o.output.location, summary.Compared, summary.Unusual, residual.UnusualZ)
	lines := append([]string{cli.Printable(wrote)}, unusualCellsTable(run.Result, summary.Cells)...)
	return cli.PrintLines(command.OutOrStdout(), lines, residuals.Warnings)
}

// residualsWriter returns the one for a file's format.
func residualsWriter(location string, shape []int) (func(io.Writer, *fitted.Residuals) error, error) {
	extension := strings.ToLower(path.Ext(location))
	switch extension {
	case ".csv":
		return writeResidualTable, nil
	case ".npy", ".npz":
	default:
		return nil, fault.Inputf("--out must name a file that ends in .csv, .npz or .npy, not %q", location)
	}
	if _, err := array.CheckSize(append(slices.Clone(shape), len(residualColumns))); err != nil {
		return nil, fault.Inputf("a %s needs every cell in memory, but %w; write a .csv instead", extension, err)
	}
	if extension == ".npy" {
		return func(w io.Writer, r *fitted.Residuals) error {
			return array.WriteNPY(w, residualArrays(r)["residual"])
		}, nil
	}
	return func(w io.Writer, r *fitted.Residuals) error { return array.WriteNPZ(w, residualArrays(r)) }, nil
}

var residualColumns = [...]string{"value", "fitted", "residual", "z"}

func residualNumbers(cell fitted.Residual) [len(residualColumns)]float64 {
	return [...]float64{cell.Value, cell.Fitted, cell.Value - cell.Fitted, cell.Z}
}

func residualArrays(residuals *fitted.Residuals) map[string]array.Array {
	shape := tensor.Shape(residuals.Modes)
	cells, _ := tensor.Cells(shape) // the data was valid
	arrays := map[string]array.Array{}
	for n, name := range residualColumns {
		values := slices.Repeat([]float64{math.NaN()}, cells)
		for _, cell := range residuals.Cells {
			values[cell.Offset] = residualNumbers(cell)[n]
		}
		arrays[name] = array.Array{Shape: shape, Values: values}
	}
	return arrays
}

func writeResidualTable(w io.Writer, residuals *fitted.Residuals) error {
	modes := residuals.Modes
	var row []string
	for m := range modes {
		row = append(row, format.Heading(modes, m))
	}
	for _, heading := range residualColumns {
		for slices.Contains(row, heading) {
			heading += "_"
		}
		row = append(row, heading)
	}
	out := csv.NewWriter(w)
	if err := out.Write(row); err != nil {
		return err
	}
	for _, cell := range residuals.Cells {
		rest := cell.Offset
		for m, mode := range slices.Backward(modes) {
			row[m] = format.Text(mode.Label(rest % mode.Size))
			rest /= mode.Size
		}
		for n, v := range residualNumbers(cell) {
			row[len(modes)+n] = format.Number(v)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func unusualCellsTable(r *result.Result, unusual []residual.UnusualCell) []string {
	const mostRows = 10
	if len(unusual) == 0 {
		return nil
	}
	var headings []string
	modes := r.OwnModes()
	for m := range modes {
		headings = append(headings, cli.Printable(result.ModeTitle(modes, m)))
	}
	lines := []string{"", "The furthest from the model:", strings.Join(headings, "\t") + "\tValue\tFitted\tz"}
	for _, cell := range unusual[:min(len(unusual), mostRows)] {
		line := ""
		for _, label := range r.LabelsAt(cell.Slices) {
			line += cli.Printable(label) + "\t"
		}
		lines = append(lines,
			fmt.Sprintf("%s%s\t%s\t%.1f", line, result.Rounded(cell.Value, 6), result.Rounded(cell.Fitted, 4), cell.Z))
	}
	return lines
}

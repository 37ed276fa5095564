package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// newPython holds the commands that spare the Python package a spec parser and a reader of its own. They ship with
// that package, and are no part of the interface.
func newPython(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use:     "python",
		Short:   "Answer the Python package's questions",
		Example: "  ptd python spec y.npy --rank 2",
		Hidden:  true,
	}
	command.AddCommand(newPythonSpec(s), newPythonLayout(s), newPythonNewLayout(s))
	return command
}

func newPythonSpec(s store.Store) *cobra.Command {
	command := &cobra.Command{Use: "spec", Short: "Print the spec that --spec and --keywords make"}
	flags := cli.AddJobFlags(command, spec.Tune)
	command.RunE = func(command *cobra.Command, args []string) error {
		sp, err := flags.Spec(s, args)
		if err != nil {
			return err
		}
		return cli.PrintJSON(command.OutOrStdout(), sp)
	}
	return command
}

func newPythonLayout(s store.Store) *cobra.Command {
	command := &cobra.Command{Use: "layout DATA", Short: "Say which slices the labels of a job's data become"}
	flags := cli.AddJobFlags(command, spec.Tune)
	rows := addRowsFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		sp, err := flags.Spec(s, args)
		if err != nil {
			return err
		}
		if err := sp.CheckData(); err != nil {
			return err
		}
		in, err := dataset.FetchInputs(command.Context(), s, sp.DataOnly())
		if err != nil {
			return err
		}
		defer in.Close()
		layout, err := in.Layout()
		if err != nil {
			return err
		}
		return printLayout(command, s, layout, *rows)
	}
	return command
}

func newPythonNewLayout(s store.Store) *cobra.Command {
	command := &cobra.Command{
		Use: "new-layout RUN DATA", Short: "Say the same of new data for a run", Args: cobra.ExactArgs(2),
	}
	var fresh fitted.Fresh
	addFreshFlags(command, &fresh)
	free := command.Flags().StringArray("mode", nil, "a `mode` in which the data may have other slices")
	rows := addRowsFlag(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		fresh.Data = args[1:]
		run, err := openFor(command, s, args[0], *rows, fresh)
		if err != nil {
			return err
		}
		layout, err := run.Layout(command.Context(), fresh, *free)
		if err != nil {
			return err
		}
		return printLayout(command, s, layout, *rows)
	}
	return command
}

func addRowsFlag(command *cobra.Command) *string {
	return command.Flags().String("rows", "", "the .npy `file` for the position and the slices of each row of a table")
}

func printLayout(command *cobra.Command, s store.Store, layout *format.Layout, rowsFile string) error {
	if table := layout.Table; table != nil {
		width := 1 + len(table.Keys)
		rows := array.Array{Shape: []int{len(table.Rows) / width, width}, Values: make([]float64, len(table.Rows))}
		for i, v := range table.Rows {
			rows.Values[i] = float64(v)
		}
		write := func(w io.Writer) error { return array.WriteNPY(w, rows) }
		if err := store.Write(command.Context(), s, rowsFile, write); err != nil {
			return err
		}
	}
	return cli.PrintJSON(command.OutOrStdout(), layout)
}

package main

import (
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/array"
	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// tensorOutput is the --out and --json of a command that writes a tensor.
type tensorOutput struct {
	location string
	asJSON   bool
}

func (o *tensorOutput) addFlags(command *cobra.Command) {
	command.Flags().StringVar(&o.location, "out", "", "the `file` to write: .npy, or .csv for a long table with labels")
	command.Flags().BoolVar(&o.asJSON, "json", false, "describe what was written as JSON")
}

// checkOutput refuses a name of unknown format, and one that would overwrite a file in use.
func checkOutput(flag, location string, inUse ...string) error {
	if extension := strings.ToLower(path.Ext(location)); extension != ".npy" && extension != ".csv" {
		return fault.Inputf("%s must name a file that ends in .npy or .csv, not %q", flag, location)
	}
	return checkUnused(flag, location, inUse...)
}

func checkUnused(flag, location string, inUse ...string) error {
	if slices.ContainsFunc(inUse, func(other string) bool { return sameFile(location, other) }) {
		return fault.Inputf("%s would overwrite %s, which is in use; choose another name", flag, location)
	}
	return nil
}

func isCSV(location string) bool { return strings.EqualFold(path.Ext(location), ".csv") }

// expanded returns the files that some patterns and folders stand for. Reading them reports any error.
func expanded(command *cobra.Command, s store.Store, patterns []string) (locations []string) {
	for _, pattern := range patterns {
		matches, _ := dataset.DataFiles(command.Context(), s, []string{pattern})
		locations = append(locations, matches...)
	}
	return locations
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return path.Clean(a) == path.Clean(b) || (firstErr == nil && secondErr == nil && os.SameFile(first, second))
}

// writeTensor writes an array or, with any more columns, a table.
func writeTensor(command *cobra.Command, s store.Store, location string, t *tensor.Dense, more ...format.Column) error {
	return store.Write(command.Context(), s, location, func(w io.Writer) error {
		if isCSV(location) {
			return format.WriteLongCSV(w, t, more...)
		}
		return array.WriteNPY(w, array.Array{Shape: t.Shape(), Values: t.Values})
	})
}

// write stores t, and says so.
func (o *tensorOutput) write(command *cobra.Command, s store.Store, t *tensor.Dense, warnings ...string) error {
	if err := writeTensor(command, s, o.location, t); err != nil {
		return err
	}
	observed := 0
	for _, count := range t.Observed()[0] {
		observed += count
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]any{
			"out": o.location, "shape": t.Shape(), "observed": observed, "modes": t.Modes,
			"warnings": append([]string{}, warnings...),
		})
	}
	wrote := fmt.Sprintf("Wrote %s: %s", o.location, result.DescribeTensor(t.Modes, observed))
	return cli.PrintLines(command.OutOrStdout(), []string{cli.Printable(wrote)}, warnings)
}

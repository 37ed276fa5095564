package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/fitted"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/store"
)

var dateOrders = strings.Join(labels.DateOrders, ", ")

// addFreshFlags gives a command the flags that say how to read new data.
func addFreshFlags(command *cobra.Command, fresh *fitted.Fresh) {
	command.Flags().StringVar(&fresh.Variable, "variable", "", "the `name` of the array or sheet to read")
	command.Flags().StringVar(&fresh.Dates, "dates", "",
		"the `order` of dates, if it is not the run's: "+dateOrders)
	command.Flags().StringVar(&fresh.Decimal, "decimal", "",
		"the decimal `mark`, if it is not the run's: point or comma")
	command.Flags().StringVar(&fresh.Encoding, "encoding", "", "the `name` of the text's encoding, if it is not the run's")
}

// openFor opens a run, once those flags and the place for the output are known to be sound.
func openFor(command *cobra.Command, s store.Store, out, output string, fresh fitted.Fresh) (*fitted.Stored, error) {
	if fresh.Dates != "" && !slices.Contains(labels.DateOrders, fresh.Dates) {
		return nil, fault.Inputf("--dates must be one of %s, not %q", dateOrders, fresh.Dates)
	}
	if !slices.Contains([]string{"", numbers.Point, numbers.Comma}, fresh.Decimal) {
		return nil, fault.Inputf("--decimal must be point or comma, not %q", fresh.Decimal)
	}
	run, err := fitted.Open(command.Context(), s, out)
	if err != nil {
		return nil, err
	}
	return run, checkOutput("--out", output, append(run.InUse(), expanded(command, s, fresh.Data)...)...)
}

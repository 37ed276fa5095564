// Package cli holds what the programs share: exit statuses, a job's flags, and printing.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/version"
)

// The exit statuses.
const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// ExitStatuses ends each program's help.
const ExitStatuses = "Exit status: 0 done, 2 bad input or usage, 130 interrupted, 1 anything else."

// Main runs a program's root command, and exits.
func Main(root *cobra.Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills at once
	os.Exit(Execute(ctx, root))
}

// Execute runs a root command, prints its error, and returns the exit status.
func Execute(ctx context.Context, root *cobra.Command) int {
	began := false // cobra refuses bad flags and arguments before this is set
	root.PersistentPreRun = func(*cobra.Command, []string) { began = true }
	root.SilenceErrors, root.SilenceUsage = true, true
	root.Version = version.String()
	command, err := root.ExecuteContextC(ctx)
	status := exitFailed
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		status = exitInterrupted
		if !errors.As(err, new(Interrupted)) {
			err = Interrupted("interrupted")
		}
	case !began:
		status = exitBadInput
		err = fmt.Errorf("%w\nSee '%s --help'", err, command.CommandPath())
	case fault.IsInput(err):
		status = exitBadInput
	}
	root.PrintErrf("%s: %v\n", root.Name(), err)
	return status
}

// Interrupted is an error that tells the user what became of interrupted work.
type Interrupted string

func (i Interrupted) Error() string { return string(i) }

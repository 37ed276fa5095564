package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/wire"
)

type cleanOptions struct{ dryRun, force, asJSON bool }

// cleaned is what became of one out.
type cleaned struct {
	Out     string `json:"out"`
	Removed int    `json:"removed"`
	// Kept says why nothing was removed.
	Kept string `json:"kept,omitempty"`
}

func newClean() *cobra.Command {
	var o cleanOptions
	command := &cobra.Command{
		Use:   "clean PREFIX",
		Short: "Remove the working files of abandoned jobs under an S3 prefix",
		Long: `Clean removes the working files and claims of jobs that failed or were stopped, which then can no
longer resume. It keeps results and uploaded inputs, and never touches a running workflow's files.`,
		Example: "  starter clean s3://lab/runs --dry-run",
		Args:    cobra.ExactArgs(1),
		RunE:    o.run,
	}
	command.Flags().BoolVar(&o.dryRun, "dry-run", false, "only say what would be removed")
	command.Flags().BoolVar(&o.force, "force", false,
		"also clean where the owner cannot be asked: a ptd process, or a workflow that this namespace does not know")
	command.Flags().BoolVar(&o.asJSON, "json", false, "print as JSON")
	return command
}

func (o *cleanOptions) run(command *cobra.Command, args []string) error {
	ctx := command.Context()
	if err := requireS3("the prefix", args[0]); err != nil {
		return err
	}
	e, err := connect(command, "")
	if err != nil {
		return err
	}
	defer e.close()
	outs, err := job.Leftovers(ctx, objects, args[0])
	if err != nil {
		return err
	}
	running, err := listWorkflows(ctx, e.temporal, runningRuns, 0)
	if err != nil {
		return err
	}
	all := []cleaned{}
	steps := job.NewSteps(objects, job.Limits{})
	for _, out := range outs {
		c := cleaned{Out: out}
		isAbandoned := func(owner string) (_ bool, err error) {
			c.Kept, err = o.reasonToKeep(ctx, e, running, out, owner)
			return c.Kept == "", err
		}
		c.Removed, err = steps.RemoveAbandoned(ctx, out, isAbandoned)
		if err != nil {
			return err
		}
		all = append(all, c)
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), all)
	}
	return cli.PrintLines(command.OutOrStdout(), describeCleaned(all), nil)
}

func describeCleaned(all []cleaned) []string {
	lines := []string{fmt.Sprintf("Places with working files: %d", len(all))}
	for _, c := range all {
		outcome := fmt.Sprintf("removed %d files", c.Removed)
		if c.Kept != "" {
			outcome = "kept: " + c.Kept
		}
		lines = append(lines, cli.Printable(c.Out)+"\t"+cli.Printable(outcome))
	}
	return lines
}

// reasonToKeep asks after the claim's owner and the out's usual workflow directly, since Temporal's list lags.
func (o *cleanOptions) reasonToKeep(
	ctx context.Context, e *execution, running []status, out, owner string,
) (string, error) {
	if at := slices.IndexFunc(running, func(s status) bool { return s.Out == out }); at >= 0 {
		return "workflow " + running[at].ID + " is running", nil
	}
	ids := []string{wire.DefaultID(out)}
	if id, isWorkflow := strings.CutPrefix(owner, wire.OwnerPrefix); isWorkflow {
		ids = append(ids, id)
	}
	ownerHasEnded := owner == ""
	for _, id := range ids {
		described, err := e.describe(ctx, id)
		if err != nil {
			return "unknown", err
		}
		if isRunning(described.GetWorkflowExecutionInfo()) {
			return "workflow " + id + " is running", nil
		}
		if described != nil && wire.OwnerPrefix+id == owner {
			ownerHasEnded = true
		}
	}
	switch {
	case !ownerHasEnded && !o.force:
		return "it is claimed by " + owner + ", which may be running; if it is not, use --force", nil
	case o.dryRun:
		return "it is abandoned, but this is a dry run", nil
	}
	return "", nil
}

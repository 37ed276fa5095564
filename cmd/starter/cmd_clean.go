package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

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
	command.Flags().BoolVar(&o.force, "force", false, "also clean where the owner cannot be asked: a ptd process, or a workflow that this namespace does not know")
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
	running, err := listWorkflows(ctx, e.temporal, isRunning, 0)
	if err != nil {
		return err
	}
	all, lines := []cleaned{}, []string{fmt.Sprintf("%d places have working files.", len(outs))}
	for _, out := range outs {
		c := cleaned{Out: out}
		if c.Removed, err = job.NewSteps(objects, job.Limits{}).RemoveAbandoned(ctx, out, func(owner string) (_ bool, err error) {
			c.Kept, err = o.reasonToKeep(ctx, e, running, out, owner)
			return c.Kept == "", err
		}); err != nil {
			return err
		}
		line := fmt.Sprintf("removed %d files", c.Removed)
		if c.Kept != "" {
			line = "kept: " + c.Kept
		}
		all, lines = append(all, c), append(lines, cli.Printable(out)+"\t"+cli.Printable(line))
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), all)
	}
	return cli.PrintLines(command.OutOrStdout(), lines, nil)
}

// reasonToKeep asks after the claim's owner and the out's usual workflow directly, since Temporal's list lags.
func (o *cleanOptions) reasonToKeep(ctx context.Context, e *execution, running []status, out, owner string) (string, error) {
	if at := slices.IndexFunc(running, func(s status) bool { return s.Out == out }); at >= 0 {
		return "workflow " + running[at].ID + " is running", nil
	}
	ids, accounted := []string{wire.DefaultID(out)}, owner == ""
	if id, isWorkflow := strings.CutPrefix(owner, wire.OwnerPrefix); isWorkflow {
		ids = append(ids, id)
	}
	for _, id := range ids {
		switch described, err := e.temporal.DescribeWorkflow(ctx, id, ""); {
		case errors.As(err, new(*serviceerror.NotFound)):
		case err != nil:
			return "unknown", refusalOr(err, "asking after workflow "+id)
		case described.Status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
			return "workflow " + id + " is running", nil
		default:
			accounted = accounted || wire.OwnerPrefix+id == owner
		}
	}
	switch {
	case !accounted && !o.force:
		return "it is claimed by " + owner + ", which may be running; if it is not, use --force", nil
	case o.dryRun:
		return "it is abandoned, but this is a dry run", nil
	}
	return "", nil
}

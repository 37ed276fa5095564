package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
)

func newCancel() *cobra.Command {
	command := &cobra.Command{
		Use: "cancel ID|OUT", Short: "Stop a job or sweep; started again, it resumes",
		Example: "  starter cancel s3://lab/runs/flu\n  starter cancel --schedule s3://lab/runs/nightly",
	}
	schedule := command.Flags().Bool("schedule", false, "delete a sweep's schedule instead, and let a run that has begun go on")
	return newFollower(command, func(command *cobra.Command, e *execution, asJSON bool) error {
		stop := e.cancel
		if *schedule {
			stop = e.deleteSchedule
		}
		outcome, err := stop(command.Context())
		if err != nil {
			return err
		}
		if asJSON {
			return cli.PrintJSON(command.OutOrStdout(), map[string]string{"id": e.id, "status": outcome})
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "%s: %s\n", cli.Printable(e.id), outcome)
		return err
	})
}

func (e *execution) cancel(ctx context.Context) (string, error) {
	info, err := e.find(ctx)
	if err != nil || info.GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
		return statusOf(info).Status, err
	}
	if err := e.temporal.CancelWorkflow(ctx, e.id, ""); err != nil && !errors.As(err, new(*serviceerror.NotFound)) {
		return "", refusalOr(err, "cancelling workflow "+e.id)
	}
	const patience = 15 * time.Second
	waiting, stop := context.WithTimeout(ctx, patience)
	defer stop()
	_ = e.run.Get(waiting, nil) // how it ended is read next
	if info, err = e.find(ctx); err == nil && info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
		e.meter.Note("The workflow has been told to stop, and will when a worker next takes it up.")
		return "canceling", nil
	}
	return statusOf(info).Status, err
}

func (e *execution) deleteSchedule(ctx context.Context) (string, error) {
	err := e.temporal.ScheduleClient().GetHandle(ctx, e.id).Delete(ctx)
	if errors.As(err, new(*serviceerror.NotFound)) {
		return "", fault.Inputf("there is no schedule %s; `temporal schedule list` shows those there are", e.id)
	}
	return "deleted", refusalOr(err, "deleting schedule "+e.id)
}

package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
)

// cancelPatience is how long cancel waits for the workflow to stop.
const cancelPatience = 20 * time.Second

func newCancel() *cobra.Command {
	command := &cobra.Command{
		Use:     "cancel ID|OUT",
		Short:   "Stop a job or sweep; started again, it resumes",
		Example: "  starter cancel s3://lab/runs/flu\n  starter cancel --schedule s3://lab/runs/nightly",
	}
	schedule := command.Flags().Bool("schedule", false,
		"delete a sweep's schedule instead, and let a run that has begun go on")
	return actingOnWorkflow(command, func(command *cobra.Command, e *execution, asJSON bool) error {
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
	if err != nil || !isRunning(info) {
		return statusOf(info).Status, err
	}
	if err := e.requestCancel(ctx); err != nil {
		return "", err
	}
	waiting, stop := context.WithTimeout(ctx, cancelPatience)
	defer stop()
	_ = e.run.Get(waiting, nil) // how it ended is read next
	info, err = e.takeUp(ctx)
	if isRunning(info) {
		e.meter.Note("The workflow has been told to stop, and will when a worker next takes it up.")
		return "canceling", nil
	}
	return statusOf(info).Status, err
}

func (e *execution) deleteSchedule(ctx context.Context) (string, error) {
	err := e.temporal.ScheduleClient().GetHandle(ctx, e.id).Delete(ctx)
	if isNotFound(err) {
		return "", fault.Inputf("there is no schedule %s; `temporal schedule list` shows those there are", e.id)
	}
	return "deleted", refusalOr(err, "deleting schedule "+e.id)
}

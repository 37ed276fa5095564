package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

// status is what Temporal knows of a workflow without asking a worker.
type status struct {
	ID      string    `json:"id"`
	Type    string    `json:"type"`
	Status  string    `json:"status"`
	Started time.Time `json:"started"`
	Out     string    `json:"out"`
	workflows.Progress
	Error string `json:"error,omitempty"`
}

func statusOf(info *workflowpb.WorkflowExecutionInfo) status {
	s := status{
		ID: info.GetExecution().GetWorkflowId(), Type: info.GetType().GetName(), Status: strings.ToLower(info.GetStatus().String()),
		Started: info.GetStartTime().AsTime(), Progress: workflows.Progress{Phase: job.PhasePrepare},
	}
	var identity wire.Identity
	readMemo(info, wire.MemoJob, &identity)
	readMemo(info, wire.MemoProgress, &s.Progress)
	s.Out = identity.Out
	return s
}

func (s status) count() string {
	unit := "fits"
	if s.Type == workflows.Sweep {
		unit = "data sets"
	}
	if s.UpTo {
		return fmt.Sprintf("%d of at most %d %s", s.Done, s.Total, unit)
	}
	return fmt.Sprintf("%d of %d %s", s.Done, s.Total, unit)
}

// newFollower returns a command that acts on the workflow that its argument names.
func newFollower(command *cobra.Command, run func(command *cobra.Command, e *execution, asJSON bool) error) *cobra.Command {
	asJSON := command.Flags().Bool("json", false, "print as JSON")
	command.Args = cobra.ExactArgs(1)
	command.RunE = func(command *cobra.Command, args []string) error {
		e, err := connect(command, args[0])
		if err != nil {
			return err
		}
		defer e.close()
		return run(command, e, *asJSON)
	}
	return command
}

func newStatus() *cobra.Command {
	return newFollower(&cobra.Command{
		Use: "status ID|OUT", Short: "Show how far a job or sweep has come, even when no worker is up",
		Example: "  starter status s3://lab/runs/flu\n  starter status flu --json",
	}, printStatus)
}

func printStatus(command *cobra.Command, e *execution, asJSON bool) error {
	info, err := e.find(command.Context())
	if err != nil {
		return err
	}
	s := statusOf(info)
	if info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
		e.warnIfNoWorker(command.Context())
	} else if err := e.outcome(command.Context()); err != nil {
		s.Error = err.Error()
	}
	if asJSON {
		return cli.PrintJSON(command.OutOrStdout(), s)
	}
	lines := []string{"Workflow\t" + cli.Printable(s.ID) + " (" + s.Type + ")", "Status\t" + s.Status, "Out\t" + cli.Printable(s.Out), "Phase\t" + s.Phase, "Done\t" + s.count()}
	if s.Best != nil {
		lines = append(lines, fmt.Sprintf("Best\trank %d, with a held-out error of %s", s.Best.Rank, result.Rounded(s.Best.MSE, 6)))
		for _, row := range s.Best.Selected {
			var choices []string
			for _, choice := range row {
				choices = append(choices, result.DescribeChoice(choice))
			}
			lines = append(lines, "\t"+strings.Join(choices, ", "))
		}
	}
	if s.Error != "" {
		lines = append(lines, "Error\t"+cli.Printable(s.Error))
	}
	return cli.PrintLines(command.OutOrStdout(), lines, nil)
}

func newWait() *cobra.Command {
	return newFollower(&cobra.Command{
		Use: "wait ID|OUT", Short: "Follow a job or sweep to its end, and print its result", Example: "  starter wait s3://lab/runs/flu",
	}, func(command *cobra.Command, e *execution, asJSON bool) error {
		if _, err := e.find(command.Context()); err != nil {
			return err
		}
		return e.waitAndPrint(command, asJSON)
	})
}

const ownWorkflows = "WorkflowType IN ('" + workflows.Tune + "', '" + workflows.Fit + "', '" + workflows.Sweep + "')"

// listWorkflows returns up to so many of ptd's workflows that meet a condition, or all if most is 0.
func listWorkflows(ctx context.Context, temporal client.Client, condition string, most int) ([]status, error) {
	statuses, request := []status{}, &workflowservice.ListWorkflowExecutionsRequest{Query: ownWorkflows + " AND " + condition, PageSize: 500}
	for {
		page, err := temporal.ListWorkflow(ctx, request)
		if err != nil {
			return nil, refusalOr(err, "listing the workflows")
		}
		for _, info := range page.GetExecutions() {
			if statuses = append(statuses, statusOf(info)); len(statuses) == most {
				return statuses, nil
			}
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			return statuses, nil
		}
	}
}

const isRunning = "ExecutionStatus = 'Running'"

func newList() *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "List the latest jobs and sweeps", Example: "  starter list --running", Args: cobra.NoArgs}
	running := command.Flags().Bool("running", false, "list only those that are running")
	limit := command.Flags().Uint("limit", 50, "list at most this `number`; 0 lists all")
	asJSON := command.Flags().Bool("json", false, "print as JSON")
	command.RunE = func(command *cobra.Command, _ []string) error {
		e, err := connect(command, "")
		if err != nil {
			return err
		}
		defer e.close()
		condition := "ExecutionStatus != 'ContinuedAsNew'"
		if *running {
			condition = isRunning
		}
		statuses, err := listWorkflows(command.Context(), e.temporal, condition, int(*limit))
		if err != nil {
			return err
		}
		if *asJSON {
			return cli.PrintJSON(command.OutOrStdout(), statuses)
		}
		lines := []string{"ID\tType\tStatus\tPhase\tDone\tOut"}
		for _, s := range statuses {
			lines = append(lines, strings.Join([]string{cli.Printable(s.ID), s.Type, s.Status, s.Phase, s.count(), cli.Printable(s.Out)}, "\t"))
		}
		return cli.PrintLines(command.OutOrStdout(), lines, nil)
	}
	return command
}

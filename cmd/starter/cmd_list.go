package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/workflows"
)

// Conditions in Temporal's query language.
const (
	ownWorkflows = "WorkflowType IN ('" + workflows.Tune + "', '" + workflows.Fit + "', '" + workflows.Sweep + "')"
	runningRuns  = "ExecutionStatus = 'Running'"
	latestRuns   = "ExecutionStatus != 'ContinuedAsNew'"
)

type listOptions struct {
	running, asJSON bool
	limit           uint
}

func newList() *cobra.Command {
	var o listOptions
	command := &cobra.Command{
		Use:     "list",
		Short:   "List the latest jobs and sweeps",
		Example: "  starter list --running",
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	command.Flags().BoolVar(&o.running, "running", false, "list only those that are running")
	command.Flags().UintVar(&o.limit, "limit", 50, "list at most this `number`; 0 lists all")
	command.Flags().BoolVar(&o.asJSON, "json", false, "print as JSON")
	return command
}

func (o *listOptions) run(command *cobra.Command, _ []string) error {
	e, err := connect(command, "")
	if err != nil {
		return err
	}
	defer e.close()
	condition := latestRuns
	if o.running {
		condition = runningRuns
	}
	statuses, err := listWorkflows(command.Context(), e.temporal, condition, int(o.limit))
	if err != nil {
		return err
	}
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), statuses)
	}
	lines := []string{"ID\tType\tStatus\tPhase\tDone\tOut"}
	for _, s := range statuses {
		fields := []string{cli.Printable(s.ID), s.Type, s.Status, s.Phase, s.count(), cli.Printable(s.Out)}
		lines = append(lines, strings.Join(fields, "\t"))
	}
	return cli.PrintLines(command.OutOrStdout(), lines, nil)
}

// listWorkflows returns up to so many of ptd's workflows that meet a condition, or all if most is 0.
func listWorkflows(ctx context.Context, temporal client.Client, condition string, most int) ([]status, error) {
	statuses := []status{}
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: ownWorkflows + " AND " + condition, PageSize: 500}
	for {
		page, err := temporal.ListWorkflow(ctx, request)
		if err != nil {
			return nil, refusalOr(err, "listing the workflows")
		}
		for _, info := range page.GetExecutions() {
			statuses = append(statuses, statusOf(info))
			if len(statuses) == most {
				return statuses, nil
			}
		}
		request.NextPageToken = page.GetNextPageToken()
		if len(request.NextPageToken) == 0 {
			return statuses, nil
		}
	}
}

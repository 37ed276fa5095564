package activities

import (
	"context"
	"encoding/json"
	"errors"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/activity"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
)

func (a *activities) list(ctx context.Context, step wire.SweepStep) (wire.Listed, error) {
	sw, err := spec.ParseSweep(specName, step.Sweep)
	if err != nil {
		return wire.Listed{}, permanent(err)
	}
	identity, err := wire.SweepIdentity(sw)
	if err != nil {
		return wire.Listed{}, permanent(err)
	}
	routing := a.routing(sw.Spec)
	owner := sweep.Owner{Workflow: activity.GetInfo(ctx).WorkflowExecution.ID, Run: step.Listing.Run}
	return attempt(ctx, a, routing.Deadline, func(ctx context.Context) (wire.Listed, error) {
		listing, err := a.sweeps.List(ctx, sw, owner, isRunning)
		return wire.Listed{Listing: listing, Routing: routing, Job: identity.Job}, err
	})
}

func isRunning(ctx context.Context, workflowID string) (bool, error) {
	described, err := activity.GetClient(ctx).DescribeWorkflow(ctx, workflowID, "")
	if errors.As(err, new(*serviceerror.NotFound)) {
		return false, nil
	}
	if err != nil {
		return false, fault.Outagef("asking Temporal after workflow %s: %w", workflowID, err)
	}
	return described.Status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING, nil
}

func (a *activities) pending(ctx context.Context, step wire.SweepStep) (wire.Page, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (page wire.Page, err error) {
		sw, err := spec.ParseSweep(specName, step.Sweep)
		if err != nil {
			return page, err
		}
		keys, err := sw.Spec.Brief()
		if err != nil {
			return page, err
		}
		if err := json.Unmarshal(keys, &page.Spec); err != nil {
			return page, err
		}
		page.Page, err = a.sweeps.Pending(ctx, sw, step.Listing, step.Page)
		return page, err
	})
}

func (a *activities) record(ctx context.Context, step wire.SweepStep) (sweep.Counts, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (sweep.Counts, error) {
		return a.sweeps.Record(ctx, step.Listing, step.Page, step.Outcomes)
	})
}

func (a *activities) summarize(ctx context.Context, step wire.SweepStep) (none, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (none, error) {
		return none{}, a.sweeps.Summarize(ctx, step.Listing)
	})
}

func (a *activities) cleanSweep(ctx context.Context, step wire.SweepStep) (none, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (none, error) {
		return none{}, a.sweeps.Clean(ctx, step.Listing)
	})
}

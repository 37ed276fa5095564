package main

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

// startOrAttach starts the workflow, unless its ID is running. The SDK would attach to
// whatever runs under an ID, so that is first checked to be the same job.
func (e *execution) startOrAttach(ctx context.Context, workflow string, identity wire.Identity, force bool, input func() (any, error)) error {
	for e.workflow = workflow; ; {
		latest, err := e.describe(ctx)
		if err != nil {
			return err
		}
		switch {
		case latest.GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
			if err := e.start(ctx, identity, input); !errors.As(err, new(*serviceerror.WorkflowExecutionAlreadyStarted)) {
				return err
			}
			continue
		case e.identityOf(ctx, latest) == identity:
			e.taskQueue = latest.GetTaskQueue()
			e.meter.Note("This job is already running as workflow %s; attaching to it.", e.id)
			return nil
		case !force:
			return fault.Inputf("workflow %s is running a different job; wait for it, choose another out or --id, or replace it with --force", e.id)
		}
		e.meter.Note("Cancelling the different job that runs as workflow %s.", e.id)
		if err := e.temporal.CancelWorkflow(ctx, e.id, ""); err != nil && !errors.As(err, new(*serviceerror.NotFound)) {
			return refusalOr(err, "cancelling workflow "+e.id)
		}
		e.warnIfNoWorker(ctx)
		_ = e.run.Get(ctx, nil) // how it ended does not matter, and the next pass sees whether it has
	}
}

func inputOf(value any) (json.RawMessage, error) {
	const largest = 1 << 20 // Temporal refuses an input of 2 MB, and the workflow passes the spec on
	document, err := json.Marshal(value)
	if len(document) > largest {
		return nil, fault.Inputf("the spec has %d bytes, above the cluster's limit of %d; shorten its lists", len(document), largest)
	}
	return document, err
}

func (e *execution) start(ctx context.Context, identity wire.Identity, input func() (any, error)) error {
	value, err := input()
	if err != nil {
		return err
	}
	document, err := inputOf(value)
	if err != nil {
		return err
	}
	e.run, err = e.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: e.id, TaskQueue: e.taskQueue, WorkflowExecutionErrorWhenAlreadyStarted: true, Memo: map[string]any{wire.MemoJob: identity},
	}, e.workflow, document)
	if err == nil {
		e.meter.Note("Started workflow %s.", e.id)
	}
	return refusalOr(err, "starting workflow "+e.id)
}

// identityOf tells which job a workflow runs, or returns the zero value if it runs none.
// One that another client started has no memo until it is prepared, so its input is read.
func (e *execution) identityOf(ctx context.Context, info *workflowpb.WorkflowExecutionInfo) (identity wire.Identity) {
	if readMemo(info, wire.MemoJob, &identity) {
		return identity
	}
	first, err := e.temporal.GetWorkflowHistory(ctx, e.id, info.GetExecution().GetRunId(), false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT).Next()
	var document json.RawMessage
	if err != nil || converter.GetDefaultDataConverter().FromPayloads(first.GetWorkflowExecutionStartedEventAttributes().GetInput(), &document) != nil {
		return identity
	}
	if sw, err := spec.ParseSweep(e.id, document); err == nil {
		identity, _ = wire.SweepIdentity(sw) // left empty, it matches no sweep
		return identity
	}
	command := spec.Command(strings.ToLower(info.GetType().GetName()))
	sp, err := spec.Parse(e.id, document)
	if err != nil || sp.Normalize(command) != nil {
		return identity
	}
	// Someone else chose these locations, so no local path is opened for them.
	in, err := job.FetchInputs(ctx, store.New(store.Policy{}), sp)
	if err != nil {
		return identity
	}
	defer in.Close()
	identity.Job, _ = in.Identify(command) // left empty, it matches no job
	identity.Out = sp.Out
	return identity
}

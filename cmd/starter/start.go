package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

// execution is a job's workflow, as the starter sees it.
type execution struct {
	temporal      client.Client
	meter         *cli.Meter
	id, taskQueue string
	run           client.WorkflowRun
	warned        map[string]bool
}

// startOrAttach starts the job, unless its ID is running. The SDK would attach to
// whatever runs under an ID, so that is first checked to be the same job.
func (e *execution) startOrAttach(ctx context.Context, workflow string, identity wire.Identity, force bool, upload func() (*spec.Spec, error)) error {
	for {
		running, err := e.running(ctx)
		if err != nil {
			return err
		}
		if running == nil {
			if err := e.start(ctx, workflow, identity, upload); !errors.As(err, new(*serviceerror.WorkflowExecutionAlreadyStarted)) {
				return err
			}
			continue
		}
		e.run = e.temporal.GetWorkflow(ctx, e.id, running.GetExecution().GetRunId())
		switch {
		case e.identityOf(ctx, running) == identity:
			e.taskQueue = running.GetTaskQueue()
			e.meter.Note("This job is already running as workflow %s; attaching to it.", e.id)
			return nil
		case !force:
			return fault.Inputf("workflow %s is running a different job; wait for it, choose another out or --id, or replace it with --force", e.id)
		}
		e.meter.Note("Cancelling the different job that runs as workflow %s.", e.id)
		if err := e.temporal.CancelWorkflow(ctx, e.id, ""); err != nil && !errors.As(err, new(*serviceerror.NotFound)) {
			return fmt.Errorf("cancelling workflow %s: %w", e.id, err)
		}
		e.warnIfNoWorker(ctx)
		_ = e.run.Get(ctx, nil) // how it ended does not matter, and the next pass sees whether it has
	}
}

// isRefusal reports whether asking Temporal again would be futile.
func isRefusal(err error) bool {
	return errors.As(err, new(*serviceerror.NotFound)) || errors.As(err, new(*serviceerror.NamespaceNotFound)) ||
		errors.As(err, new(*serviceerror.PermissionDenied)) || errors.As(err, new(*serviceerror.InvalidArgument))
}

// running describes the open workflow with this ID, or returns nil.
func (e *execution) running(ctx context.Context) (*workflowpb.WorkflowExecutionInfo, error) {
	described, err := e.temporal.DescribeWorkflow(ctx, e.id, "")
	switch {
	case errors.As(err, new(*serviceerror.NotFound)):
		return nil, nil
	case isRefusal(err):
		return nil, fault.Inputf("Temporal refused (check TEMPORAL_NAMESPACE, the credentials and --id): %w", err)
	case err != nil:
		return nil, fmt.Errorf("asking Temporal about workflow %s: %w", e.id, err)
	case described.Status != enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		return nil, nil
	}
	return described.RawResponse.GetWorkflowExecutionInfo(), nil
}

func (e *execution) start(ctx context.Context, workflow string, identity wire.Identity, upload func() (*spec.Spec, error)) error {
	sp, err := upload()
	if err != nil {
		return err
	}
	document, err := sp.JSON()
	if err != nil {
		return err
	}
	const largestSpec = 1 << 20 // Temporal refuses an input of 2 MB, and the workflow passes the spec on
	if len(document) > largestSpec {
		return fault.Inputf("the spec has %d bytes, above the cluster's limit of %d; shorten its lists", len(document), largestSpec)
	}
	e.run, err = e.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: e.id, TaskQueue: e.taskQueue, WorkflowExecutionErrorWhenAlreadyStarted: true, Memo: map[string]any{wire.MemoJob: identity},
	}, workflow, document)
	if err != nil {
		return fmt.Errorf("starting workflow %s: %w", e.id, err)
	}
	e.meter.Note("Started workflow %s.", e.id)
	return nil
}

func readMemo(info *workflowpb.WorkflowExecutionInfo, key string, into any) bool {
	payload := info.GetMemo().GetFields()[key]
	return payload != nil && converter.GetDefaultDataConverter().FromPayload(payload, into) == nil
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

package main

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/wire"
)

// launch is a workflow to be started.
type launch struct {
	workflow string
	identity wire.Identity
	spec     *spec.Spec
	// input is called only if the workflow is not running already, since it may upload files.
	input func() (any, error)
}

// startOrAttach starts the workflow, unless its ID is running. The SDK would attach to
// whatever runs under an ID, so that is first checked to be the same job.
func (e *execution) startOrAttach(ctx context.Context, l launch) error {
	e.workflow = l.workflow
	for {
		if attached, err := e.attachOrMakeWay(ctx, l); attached || err != nil {
			return err
		}
		if err := e.start(ctx, l); !errors.As(err, new(*serviceerror.WorkflowExecutionAlreadyStarted)) {
			return err
		}
	}
}

// attachOrMakeWay attaches to the workflow that runs under this ID if it does the same job.
// If it does another, it refuses, or with force cancels that and waits for its end.
func (e *execution) attachOrMakeWay(ctx context.Context, l launch) (attached bool, err error) {
	latest, err := e.takeUp(ctx)
	if err != nil || !isRunning(latest) {
		return false, err
	}
	if e.identityOf(ctx, latest) == l.identity {
		e.taskQueue = latest.GetTaskQueue()
		e.meter.Note("This job is already running as workflow %s; attaching to it.", e.id)
		return true, nil
	}
	if !l.spec.Force {
		return false, fault.Inputf("workflow %s is running a different job; "+
			"wait for it, choose another out or --id, or replace it with --force", e.id)
	}
	e.meter.Note("Cancelling the different job that runs as workflow %s.", e.id)
	if err := e.requestCancel(ctx); err != nil {
		return false, err
	}
	e.warnOfDelay(ctx)
	_ = e.run.Get(ctx, nil) // how it ended does not matter, and starting shows whether it has
	return false, nil
}

func inputOf(value any) (json.RawMessage, error) {
	const largest = 1 << 20 // Temporal refuses an input of 2 MB, and the workflow passes the spec on
	document, err := json.Marshal(value)
	if len(document) > largest {
		return nil, fault.Inputf("the spec has %d bytes, above the cluster's limit of %d; shorten its lists",
			len(document), largest)
	}
	return document, err
}

func (e *execution) start(ctx context.Context, l launch) error {
	value, err := l.input()
	if err != nil {
		return err
	}
	document, err := inputOf(value)
	if err != nil {
		return err
	}
	e.run, err = e.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                                       e.id,
		TaskQueue:                                e.taskQueue,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		Memo:                                     map[string]any{wire.MemoJob: l.identity},
		StaticSummary:                            wire.Summary(l.workflow, l.identity.Out),
		Priority:                                 temporal.Priority{PriorityKey: l.spec.Priority},
	}, l.workflow, document)
	if err != nil {
		return refusalOr(err, "starting workflow "+e.id)
	}
	e.firstRun = e.run.GetRunID()
	e.meter.Note("Started workflow %s.", e.id)
	return nil
}

// identityOf tells which job a workflow runs, or returns the zero value, which matches none.
// One that another client started has no memo until it is prepared, so its input is read.
func (e *execution) identityOf(ctx context.Context, info *workflowInfo) wire.Identity {
	var identity wire.Identity
	if readMemo(info, wire.MemoJob, &identity) {
		return identity
	}
	document, err := e.startedWith(ctx, info)
	if err != nil {
		return wire.Identity{}
	}
	if sw, parseErr := spec.ParseSweep(e.id, document); parseErr == nil {
		identity, err = wire.SweepIdentity(sw)
	} else {
		identity, err = jobIdentity(ctx, spec.Command(strings.ToLower(info.GetType().GetName())), document)
	}
	if err != nil {
		return wire.Identity{}
	}
	return identity
}

// startedWith returns a workflow's input.
func (e *execution) startedWith(ctx context.Context, info *workflowInfo) (json.RawMessage, error) {
	runID := info.GetExecution().GetRunId()
	first, err := e.temporal.GetWorkflowHistory(ctx, e.id, runID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT).Next()
	if err != nil {
		return nil, err
	}
	var document json.RawMessage
	input := first.GetWorkflowExecutionStartedEventAttributes().GetInput()
	err = converter.GetDefaultDataConverter().FromPayloads(input, &document)
	return document, err
}

func jobIdentity(ctx context.Context, command spec.Command, document json.RawMessage) (wire.Identity, error) {
	sp, err := spec.Parse("the workflow's input", document)
	if err != nil {
		return wire.Identity{}, err
	}
	if err := sp.Normalize(command); err != nil {
		return wire.Identity{}, err
	}
	in, err := dataset.FetchInputs(ctx, remoteObjects, sp)
	if err != nil {
		return wire.Identity{}, err
	}
	defer in.Close()
	digest, err := in.Identify(command)
	return wire.Identity{Job: digest, Out: sp.Out}, err
}

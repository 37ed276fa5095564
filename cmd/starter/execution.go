package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"google.golang.org/grpc/codes"
	grpcstatus "google.golang.org/grpc/status"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

const dialTimeout = 10 * time.Second

type (
	description  = workflowservice.DescribeWorkflowExecutionResponse
	workflowInfo = workflowpb.WorkflowExecutionInfo
)

// execution is a workflow, as the starter sees it.
type execution struct {
	temporal  client.Client
	namespace string
	meter     *cli.Meter
	// id is the workflow's, and out the location that it was derived from, if it was.
	id, out             string
	workflow, taskQueue string
	run                 client.WorkflowRun
	// firstRun is shared by the runs that follow from one start, through continue-as-new or a reset.
	firstRun string
	// expected is the job that the user asked for, if this command did.
	expected string
	// remark, if set, may have a warning about the command line once the result is known.
	remark func(*result.Result) string
	warned map[string]bool
}

// connect returns the execution with an ID, or with the default ID of an s3:// out. Close it after use.
func connect(command *cobra.Command, name string) (*execution, error) {
	settings, err := wire.ClientOptions()
	if err != nil {
		return nil, err
	}
	settings.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithTimeout(command.Context(), dialTimeout)
	defer cancel()
	temporal, err := client.DialContext(ctx, settings)
	if err != nil {
		return nil, fault.Outagef("cannot reach Temporal (check TEMPORAL_ADDRESS): %w", err)
	}
	e := &execution{temporal: temporal, meter: cli.NewMeter(command.ErrOrStderr()), id: name, warned: map[string]bool{}}
	e.namespace = cmp.Or(settings.Namespace, client.DefaultNamespace)
	if store.IsS3(name) {
		e.out = strings.TrimRight(name, "/")
		e.id = wire.DefaultID(e.out)
	}
	return e, nil
}

func (e *execution) close() {
	e.meter.Close()
	e.temporal.Close()
}

// describe returns the latest workflow with an ID, or nil if there is none.
func (e *execution) describe(ctx context.Context, id string) (*description, error) {
	described, err := e.temporal.DescribeWorkflow(ctx, id, "")
	if isNotFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, refusalOr(err, "asking after workflow "+id)
	}
	return described.RawResponse, nil
}

// takeUp makes the latest workflow with this ID the one to follow. It returns nil if there is none.
func (e *execution) takeUp(ctx context.Context) (*workflowInfo, error) {
	described, err := e.describe(ctx, e.id)
	if described == nil {
		return nil, err
	}
	info := described.GetWorkflowExecutionInfo()
	e.run = e.temporal.GetWorkflow(ctx, e.id, info.GetExecution().GetRunId())
	e.firstRun = info.GetFirstRunId()
	return info, nil
}

// find is takeUp for a workflow that must exist. Given an out, it also looks among those with IDs of their own.
func (e *execution) find(ctx context.Context) (*workflowInfo, error) {
	info, err := e.takeUp(ctx)
	if err == nil && e.out != "" && !isRunning(info) {
		if id := e.laterWorkflowOfOut(ctx, info); id != "" {
			e.id = id
			e.out = ""
			info, err = e.takeUp(ctx)
		}
	}
	if err != nil {
		return nil, err
	}
	if info == nil {
		return nil, fault.Inputf("Temporal knows no workflow %s; `starter list` shows those it does", e.id)
	}
	e.workflow = info.GetType().GetName()
	e.taskQueue = info.GetTaskQueue()
	return info, nil
}

// laterWorkflowOfOut returns the ID of one that is running or began after the given one, which may be nil.
func (e *execution) laterWorkflowOfOut(ctx context.Context, than *workflowInfo) string {
	const searched = 5000
	latest, _ := listWorkflows(ctx, e.temporal, latestRuns, searched) // without the list, the default ID must do
	latest = slices.DeleteFunc(latest, func(s status) bool { return s.Out != e.out })
	if at := slices.IndexFunc(latest, func(s status) bool { return s.Status == "running" }); at >= 0 {
		return latest[at].ID
	}
	if len(latest) > 0 && latest[0].Started.After(than.GetStartTime().AsTime()) {
		return latest[0].ID
	}
	return ""
}

// requestCancel takes a workflow that has just ended as cancelled.
func (e *execution) requestCancel(ctx context.Context) error {
	err := e.temporal.CancelWorkflow(ctx, e.id, "")
	if isNotFound(err) {
		return nil
	}
	return refusalOr(err, "cancelling workflow "+e.id)
}

func isRunning(info *workflowInfo) bool {
	return info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING
}

func isNotFound(err error) bool { return errors.As(err, new(*serviceerror.NotFound)) }

// isRefusal reports whether asking Temporal again would be futile.
func isRefusal(err error) bool {
	return isNotFound(err) ||
		errors.As(err, new(*serviceerror.NamespaceNotFound)) ||
		errors.As(err, new(*serviceerror.PermissionDenied)) ||
		errors.As(err, new(*serviceerror.InvalidArgument)) ||
		grpcstatus.Code(err) == codes.Unauthenticated // the SDK has no type for it
}

func refusalOr(err error, doing string) error {
	switch {
	case err == nil:
		return nil
	case isRefusal(err):
		return fault.Inputf("%s: Temporal refused (check TEMPORAL_NAMESPACE, the credentials and the ID): %w", doing, err)
	}
	return fmt.Errorf("%s: %w", doing, err)
}

func readMemo(info *workflowInfo, key string, into any) bool {
	payload := info.GetMemo().GetFields()[key]
	return payload != nil && converter.GetDefaultDataConverter().FromPayload(payload, into) == nil
}

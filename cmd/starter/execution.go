package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
)

// execution is a workflow, as the starter sees it.
type execution struct {
	temporal client.Client
	meter    *cli.Meter
	// id is the workflow's, and out the location that it was derived from, if it was.
	id, out             string
	workflow, taskQueue string
	run                 client.WorkflowRun
	// expected is the job that the user asked for, if this command did.
	expected string
	// remark, if set, may have a warning about the command line once the result is known.
	remark func(*result.Result) string
	warned map[string]bool
}

// connect returns the execution with an ID, or with the default ID of an s3:// out. Close it after use.
func connect(command *cobra.Command, name string) (*execution, error) {
	settings, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return nil, fault.Inputf("reading the Temporal settings: %w", err)
	}
	settings.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithTimeout(command.Context(), 10*time.Second)
	defer cancel()
	e := &execution{meter: cli.NewMeter(command.ErrOrStderr()), id: name, warned: map[string]bool{}}
	if e.temporal, err = client.DialContext(ctx, settings); err != nil {
		return nil, fault.Outagef("cannot reach Temporal (check TEMPORAL_ADDRESS): %w", err)
	}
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

// describe takes up the latest workflow with this ID, or returns nil if there is none.
func (e *execution) describe(ctx context.Context) (*workflowpb.WorkflowExecutionInfo, error) {
	described, err := e.temporal.DescribeWorkflow(ctx, e.id, "")
	if errors.As(err, new(*serviceerror.NotFound)) {
		return nil, nil
	} else if err != nil {
		return nil, refusalOr(err, "asking after workflow "+e.id)
	}
	info := described.RawResponse.GetWorkflowExecutionInfo()
	e.run = e.temporal.GetWorkflow(ctx, e.id, info.GetExecution().GetRunId())
	return info, nil
}

// find is describe for a workflow that must exist. Given an out, it also looks among those with IDs of their own.
func (e *execution) find(ctx context.Context) (*workflowpb.WorkflowExecutionInfo, error) {
	info, err := e.describe(ctx)
	if err == nil && e.out != "" && statusOf(info).Status != "running" {
		const searched = 5000
		latest, listErr := listWorkflows(ctx, e.temporal, "ExecutionStatus != 'ContinuedAsNew'", searched)
		if at := slices.IndexFunc(latest, func(s status) bool { return s.Out == e.out }); listErr == nil && at >= 0 && (info == nil || latest[at].Started.After(statusOf(info).Started)) {
			e.id, e.out = latest[at].ID, ""
			info, err = e.describe(ctx)
		}
	}
	if err == nil && info == nil {
		return nil, fault.Inputf("Temporal knows no workflow %s; `starter list` shows those it does", e.id)
	}
	e.workflow, e.taskQueue = info.GetType().GetName(), info.GetTaskQueue()
	return info, err
}

// isRefusal reports whether asking Temporal again would be futile.
func isRefusal(err error) bool {
	return errors.As(err, new(*serviceerror.NotFound)) || errors.As(err, new(*serviceerror.NamespaceNotFound)) ||
		errors.As(err, new(*serviceerror.PermissionDenied)) || errors.As(err, new(*serviceerror.InvalidArgument))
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

func readMemo(info *workflowpb.WorkflowExecutionInfo, key string, into any) bool {
	payload := info.GetMemo().GetFields()[key]
	return payload != nil && converter.GetDefaultDataConverter().FromPayload(payload, into) == nil
}

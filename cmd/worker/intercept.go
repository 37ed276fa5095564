package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/ptd/ptd/activities"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

// The outcomes that are not the type of an application error.
const (
	outcomeOK       = "ok"
	outcomeCanceled = "canceled" // of a job
	outcomeStopped  = "stopped"  // of a step
)

// startOutcomesAtZero lets Prometheus see a job's first failure as an increase.
func (m *metrics) startOutcomesAtZero() {
	for _, workflowType := range []string{workflows.Tune, workflows.Fit, workflows.Sweep} {
		for _, outcome := range []string{
			outcomeOK, outcomeCanceled, activities.ErrorBadInput, activities.ErrorOutage, activities.ErrorFailed,
		} {
			m.jobs.WithLabelValues(workflowType, outcome)
		}
	}
}

func outcomeOf(err error, ifCancelled string) string {
	var failure *temporal.ApplicationError
	switch {
	case err == nil:
		return outcomeOK
	case errors.As(err, &failure):
		return failure.Type()
	case temporal.IsCanceledError(err):
		return ifCancelled
	}
	return activities.ErrorFailed
}

func (m *metrics) InterceptActivity(
	_ context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	return &countedStep{interceptor.ActivityInboundInterceptorBase{Next: next}, m}
}

type countedStep struct {
	interceptor.ActivityInboundInterceptorBase
	*metrics
}

func (c *countedStep) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	began := time.Now()
	info := activity.GetInfo(ctx)
	step := info.ActivityType.Name
	if info.Attempt == 1 {
		c.queueWait.WithLabelValues(step).Observe(wire.TimingOf(ctx, began).Waited.Seconds())
	}
	c.running.Inc()
	defer c.running.Dec()

	value, err := c.Next.ExecuteActivity(store.WithObserver(ctx, c.observeS3), in)

	outcome := outcomeOf(err, outcomeStopped)
	seconds := time.Since(began).Seconds()
	c.steps.WithLabelValues(step, outcome).Inc()
	c.stepSeconds.WithLabelValues(step).Observe(seconds)
	if ran, isRun := value.(wire.Ran); isRun && !ran.Reused {
		c.fits.Add(float64(ran.Fits))
	}
	level := slog.LevelInfo
	if step == wire.Run || step == wire.Plan || step == wire.Probe { // a job may have thousands
		level = slog.LevelDebug
	}
	slog.Log(ctx, level, "step ended", "step", step, "outcome", outcome, "workflow", info.WorkflowExecution.ID,
		"attempt", info.Attempt, "seconds", seconds)
	return value, err
}

func (m *metrics) InterceptWorkflow(
	_ workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	return &countedJob{interceptor.WorkflowInboundInterceptorBase{Next: next}, m}
}

type countedJob struct {
	interceptor.WorkflowInboundInterceptorBase
	*metrics
}

func (c *countedJob) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	value, err := c.Next.ExecuteWorkflow(ctx, in)
	if !workflow.IsReplaying(ctx) && !workflow.IsContinueAsNewError(err) {
		c.jobs.WithLabelValues(workflow.GetInfo(ctx).WorkflowType.Name, outcomeOf(err, outcomeCanceled)).Inc()
	}
	return value, err
}

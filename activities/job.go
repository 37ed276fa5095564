package activities

import (
	"context"
	"errors"
	"time"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/redact"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/wire"
)

// specName stands for a file's name in the errors of a spec.
const specName = "the workflow's input"

// none is the output of a step that has nothing to say.
type none = struct{}

func (a *activities) routing(sp *spec.Spec) wire.Routing {
	deadline, _ := time.ParseDuration(sp.Deadline) // parsing the spec has checked it
	routing := wire.Routing{Deadline: deadline, Priority: sp.Priority}
	if a.host != nil {
		routing.QuickQueue = wire.QuickQueue(a.host.TaskQueue)
	}
	return routing
}

func (a *activities) prepare(ctx context.Context, request wire.Request) (wire.Prepared, error) {
	began := time.Now()
	sp, err := spec.Parse(specName, request.Spec)
	if err != nil {
		return wire.Prepared{}, permanent(err)
	}
	routing := a.routing(sp)
	return attempt(ctx, a, routing.Deadline, func(ctx context.Context) (wire.Prepared, error) {
		status, err := a.steps.Prepare(ctx, request.Command, sp, job.Owner{Name: request.Owner, Sweep: request.Sweep})
		if a.mayQuoteData(err) {
			err = fault.Inputf("%s", redact.Conceal(ctx, a.objects, sp.Out, err.Error(), request.Spec))
		}
		return wire.Prepared{Status: status, Routing: routing, Timing: wire.TimingOf(ctx, began)}, err
	})
}

// mayQuoteData leaves out what befell the worker while it read the data, so that such an error keeps its kind.
func (a *activities) mayQuoteData(err error) bool {
	_, isWorkers := a.setbackOf(err)
	return errors.Is(err, job.ErrData) && !isWorkers && !fault.IsOutage(err)
}

func (a *activities) plan(ctx context.Context, step wire.Step) (job.Status, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (job.Status, error) {
		return a.steps.Plan(ctx, step.Ref)
	})
}

func (a *activities) run(ctx context.Context, step wire.Step) (wire.Ran, error) {
	began := time.Now()
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (wire.Ran, error) {
		ran, err := a.steps.Run(ctx, step.Ref, step.Task)
		return wire.Ran{Ran: ran, Timing: wire.TimingOf(ctx, began)}, err
	})
}

func (a *activities) finish(ctx context.Context, step wire.Step) (*Result, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (*Result, error) {
		r, err := a.steps.Finish(ctx, step.Ref)
		if err != nil {
			return nil, err
		}
		return &Result{Out: step.Ref.Out, Rank: r.Rank, Selected: r.Selected, CV: r.CV}, nil
	})
}

func (a *activities) clean(ctx context.Context, step wire.Step) (none, error) {
	return attempt(ctx, a, step.Deadline, func(ctx context.Context) (none, error) {
		return none{}, a.steps.Clean(ctx, step.Ref)
	})
}

// release takes the spec, since a Prepare that failed may have claimed out without saying so.
func (a *activities) release(ctx context.Context, request wire.Request) (none, error) {
	sp, err := spec.Parse(specName, request.Spec)
	if err != nil || sp.Normalize(request.Command) != nil {
		return none{}, nil // a bad spec has claimed nothing
	}
	deadline := min(a.routing(sp).Deadline, time.Minute) // the job has ended, and its error should not be held up
	return attempt(ctx, a, deadline, func(ctx context.Context) (none, error) {
		return none{}, a.steps.Release(ctx, job.Ref{Out: sp.Out, Owner: request.Owner})
	})
}

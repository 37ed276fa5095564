package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/sweep"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

type sweepOptions struct {
	launchOptions
	parallel int
	schedule string
}

func newSweep() *cobra.Command {
	var o sweepOptions
	command := &cobra.Command{
		Use:   "sweep PREFIX",
		Short: "Tune every data set under an S3 prefix or pattern",
		Long: `Sweep runs one spec on each data set, and writes its result to out/<its key under the prefix>/.
Run again, it does only what is new, changed or failed. out/summary.csv has a row for each.
One bad file does not stop the rest, but makes the exit status 1.`,
		Example: `  starter sweep s3://lab/tensors/ --spec job.yaml --out s3://lab/runs/nightly
  starter sweep 's3://lab/tensors/*.npy' --rank 2 --out s3://lab/runs/nightly --schedule '0 2 * * *'`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	o.addFlags(command, spec.Tune)
	command.Flags().IntVar(&o.parallel, "parallel", spec.DefaultParallel, "the most `jobs` to run at once")
	command.Flags().StringVar(&o.schedule, "schedule", "",
		"do not run now, but make or update a Temporal Schedule with this `cron` expression, in UTC")
	return command
}

func (o *sweepOptions) run(command *cobra.Command, args []string) error {
	ctx := command.Context()
	sp, err := o.flags.Spec(objects, nil)
	if err != nil {
		return err
	}
	sw := &spec.Sweep{Prefix: args[0], Out: sp.Out, Spec: sp, Parallel: o.parallel}
	// Without these, one job's spec can be swept as it is.
	sp.Data = nil
	sp.Out = ""
	if err := sw.Normalize(); err != nil {
		return err
	}
	if err := errors.Join(requireS3("the prefix", sw.Prefix), requireS3("out", sw.Out)); err != nil {
		return err
	}
	in, err := dataset.FetchInputs(ctx, objects, sp)
	if err != nil {
		return err
	}
	defer in.Close()
	e, err := o.connect(command, sw.Out)
	if err != nil {
		return err
	}
	defer e.close()
	sw.Spec, err = uploadInputs(ctx, sp, in, sw.Out)
	if err != nil {
		return err
	}
	identity, err := wire.SweepIdentity(sw)
	if err != nil {
		return err
	}
	if command.Flags().Changed("schedule") {
		return o.makeSchedule(command, e, sw, identity)
	}
	err = e.startOrAttachSweep(ctx, launch{
		workflow: workflows.Sweep,
		identity: identity,
		spec:     sw.Spec,
		input:    func() (any, error) { return sw, nil },
	})
	if err != nil {
		return err
	}
	return o.finish(command, e, sw.Out)
}

// startOrAttachSweep first deals with a sweep that holds out under another ID, as a schedule's does.
func (e *execution) startOrAttachSweep(ctx context.Context, l launch) error {
	e.workflow = l.workflow
	owner, err := sweep.Steps{Store: objects}.Owner(ctx, l.identity.Out)
	if err != nil {
		return err
	}
	if ownID := e.id; owner.Workflow != "" && owner.Workflow != ownID {
		e.id = owner.Workflow
		if attached, err := e.attachOrMakeWay(ctx, l); attached || err != nil {
			return err
		}
		e.id = ownID
	}
	return e.startOrAttach(ctx, l)
}

func (o *sweepOptions) makeSchedule(command *cobra.Command, e *execution, sw *spec.Sweep, id wire.Identity) error {
	document, err := inputOf(sw)
	if err != nil {
		return err
	}
	err = upsertSchedule(command.Context(), e.temporal.ScheduleClient(), client.ScheduleOptions{
		ID:      e.id,
		Spec:    client.ScheduleSpec{CronExpressions: []string{o.schedule}},
		Overlap: enums.SCHEDULE_OVERLAP_POLICY_SKIP,
		Action: &client.ScheduleWorkflowAction{
			ID:            e.id,
			Workflow:      workflows.Sweep,
			Args:          []any{document},
			TaskQueue:     e.taskQueue,
			Memo:          map[string]any{wire.MemoJob: id},
			StaticSummary: wire.Summary(workflows.Sweep, sw.Out),
		},
	})
	switch {
	case errors.As(err, new(*serviceerror.InvalidArgument)):
		return fault.Inputf("--schedule takes a cron expression, such as '0 2 * * *': %w", err)
	case err != nil:
		return refusalOr(err, "making schedule "+e.id)
	case o.asJSON:
		return cli.PrintJSON(command.OutOrStdout(), map[string]string{"id": e.id, "out": sw.Out, "schedule": o.schedule})
	}
	e.meter.Note("The sweep is scheduled, and skips a run while the last is still going. To end that: %s",
		cli.ShellLine("starter", "cancel", "--schedule", e.id))
	_, err = fmt.Fprintln(command.OutOrStdout(), e.id)
	return err
}

func upsertSchedule(ctx context.Context, schedules client.ScheduleClient, options client.ScheduleOptions) error {
	if _, err := schedules.Create(ctx, options); !errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
		return err
	}
	replace := func(input client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
		schedule := input.Description.Schedule
		schedule.Spec = &options.Spec
		schedule.Action = options.Action
		return &client.ScheduleUpdate{Schedule: &schedule}, nil
	}
	return schedules.GetHandle(ctx, options.ID).Update(ctx, client.ScheduleUpdateOptions{DoUpdate: replace})
}

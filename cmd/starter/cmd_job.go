package main

import (
	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/wire"
)

type jobOptions struct {
	launchOptions
	kind     spec.Command
	workflow string
}

func newJob(kind spec.Command, workflow, short, example string) *cobra.Command {
	o := &jobOptions{kind: kind, workflow: workflow}
	command := &cobra.Command{
		Use:   string(kind) + " [DATA...]",
		Short: short,
		Long: short + `.

out must be in S3, and local inputs are uploaded under it. If the same job is already
running, this attaches to it. Ctrl-C detaches, and leaves the job running.`,
		Example: example,
		RunE:    o.run,
	}
	o.addFlags(command, kind)
	return command
}

func (o *jobOptions) run(command *cobra.Command, args []string) error {
	ctx := command.Context()
	sp, err := o.flags.Spec(objects, args)
	if err != nil {
		return err
	}
	if err := sp.Normalize(o.kind); err != nil {
		return err
	}
	if err := requireS3("out", sp.Out); err != nil {
		return err
	}
	in, err := dataset.FetchInputs(ctx, objects, sp)
	if err != nil {
		return err
	}
	defer in.Close()
	e, err := o.connect(command, sp.Out)
	if err != nil {
		return err
	}
	defer e.close()
	e.expected, err = in.Identify(o.kind)
	if err != nil {
		return err
	}
	err = e.startOrAttach(ctx, launch{
		workflow: o.workflow,
		identity: wire.Identity{Job: e.expected, Out: sp.Out},
		spec:     sp,
		input:    func() (any, error) { return uploadInputs(ctx, sp, in, sp.Out) },
	})
	if err != nil {
		return err
	}
	e.remark = func(r *result.Result) string { return o.flags.ShortPenalties(o.kind, sp, r.Modes) }
	return o.finish(command, e, sp.Out)
}

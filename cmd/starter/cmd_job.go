package main

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

type jobOptions struct {
	kind           spec.Command
	workflow       string
	flags          *cli.SpecFlags
	id, taskQueue  string
	detach, asJSON bool
}

func newJob(kind spec.Command, workflow, short, example string) *cobra.Command {
	command := &cobra.Command{
		Use: string(kind) + " [DATA...]", Short: short, Example: example,
		Long: short + ".\n\nout must be in S3, and local inputs are uploaded under it. If the same job is already\nrunning, this attaches to it. Ctrl-C detaches, and leaves the job running.",
	}
	o := &jobOptions{kind: kind, workflow: workflow, flags: cli.AddJobFlags(command, kind)}
	flags := command.Flags()
	flags.StringVar(&o.id, "id", "", "the workflow's `ID` (default: one derived from out)")
	flags.StringVar(&o.taskQueue, "task-queue", workflows.TaskQueue, "the workers' `queue`")
	flags.BoolVar(&o.detach, "detach", false, "print the workflow's ID, and do not wait")
	flags.BoolVar(&o.asJSON, "json", false, "print the result as JSON")
	command.RunE = o.run
	return command
}

func (o *jobOptions) run(command *cobra.Command, args []string) error {
	ctx, objects := command.Context(), store.New(store.Policy{AnyPath: true})
	sp, err := o.flags.Spec(objects, args)
	if err != nil {
		return err
	}
	if err := sp.Normalize(o.kind); err != nil {
		return err
	}
	if !store.IsS3(sp.Out) {
		return fault.Inputf("out must be an s3:// location, which every worker can reach, not %s; for a local folder, use ptd", sp.Out)
	}
	in, err := job.FetchInputs(ctx, objects, sp)
	if err != nil {
		return err
	}
	defer in.Close()
	temporal, err := dial(ctx)
	if err != nil {
		return err
	}
	defer temporal.Close()
	meter := cli.NewMeter(command.ErrOrStderr())
	defer meter.Close()
	e := &execution{temporal: temporal, meter: meter, id: o.id, taskQueue: o.taskQueue, warned: map[string]bool{}}
	if e.id == "" {
		e.id = defaultID(sp.Out)
	}
	identity := wire.Identity{Out: sp.Out}
	if identity.Job, err = in.Identify(o.kind); err != nil {
		return err
	}
	upload := func() (*spec.Spec, error) { return uploadInputs(ctx, objects, sp, in) }
	if err := e.startOrAttach(ctx, o.workflow, identity, sp.Force, upload); err != nil {
		return err
	}
	if o.detach {
		e.warnIfNoWorker(ctx)
		return o.printID(command, e.id, sp.Out)
	}
	if err := e.wait(ctx); err != nil {
		return err
	}
	r, err := result.Read(ctx, objects, sp.Out)
	if err != nil {
		return err
	}
	if r.Job != identity.Job {
		meter.Note("Warning: the result is not that of the inputs as they were when this command began.")
	}
	meter.Close()
	return cli.PrintResult(command.OutOrStdout(), sp.Out, r, o.asJSON)
}

func (o *jobOptions) printID(command *cobra.Command, id, out string) error {
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]string{"id": id, "out": out})
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), id)
	return err
}

var awkwardRun = regexp.MustCompile(`[^A-Za-z0-9._]+`)

// plainName keeps the end of a name, in characters that need no quoting anywhere.
func plainName(name string) string {
	const longest = 80
	name = awkwardRun.ReplaceAllString(name, "-")
	return name[max(0, len(name)-longest):]
}

// defaultID is readable, and its digest keeps different outs apart.
func defaultID(out string) string {
	return fmt.Sprintf("ptd-%s-%.10s", plainName(out[len("s3://"):]), store.DigestOf([]byte(out)))
}

// uploadInputs returns the spec with its local inputs moved under out. They are
// stored by digest, so that no upload can change another job's input.
func uploadInputs(ctx context.Context, to store.Store, sp *spec.Spec, in *job.Inputs) (*spec.Spec, error) {
	return sp.MapInputs(func(location string) (string, error) {
		if store.IsS3(location) {
			return location, nil
		}
		blob := in.Blob(location)
		uploaded := store.Join(sp.Out, fmt.Sprintf(".inputs/%.20s-%s", blob.Digest, plainName(filepath.Base(location))))
		if version, err := to.Version(ctx, uploaded); err != nil || version != store.Absent {
			return uploaded, err
		}
		if _, err := store.Create(ctx, to, uploaded, blob.Reader()); err != nil || !blob.Changed() {
			return uploaded, err
		}
		_ = to.Delete(ctx, uploaded, store.Any) // its name would be a lie
		return "", fault.Inputf("%s changed while it was being uploaded; run the job again once it is complete", location)
	})
}

package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

// launchOptions are those of every command that starts a workflow.
type launchOptions struct {
	flags          *cli.SpecFlags
	id, taskQueue  string
	detach, asJSON bool
}

func (o *launchOptions) addFlags(command *cobra.Command, kind spec.Command) {
	o.flags = cli.AddJobFlags(command, kind)
	flags := command.Flags()
	flags.StringVar(&o.id, "id", "", "the workflow's `ID` (default: one derived from out)")
	flags.StringVar(&o.taskQueue, "task-queue", workflows.TaskQueue, "the workers' `queue`")
	flags.BoolVar(&o.detach, "detach", false, "print the workflow's ID, and do not wait")
	flags.BoolVar(&o.asJSON, "json", false, "print the result as JSON")
}

// connect returns the execution that writes to an out. Close it after use.
func (o *launchOptions) connect(command *cobra.Command, out string) (*execution, error) {
	e, err := connect(command, o.id)
	if err != nil {
		return nil, err
	}
	e.taskQueue = o.taskQueue
	if e.id == "" {
		e.id = wire.DefaultID(out)
	}
	return e, nil
}

// finish waits for the workflow and prints its result, or prints its ID if told to detach.
func (o *launchOptions) finish(command *cobra.Command, e *execution, out string) error {
	if !o.detach {
		return e.waitAndPrint(command, o.asJSON)
	}
	e.warnOfDelay(command.Context())
	if o.asJSON {
		return cli.PrintJSON(command.OutOrStdout(), map[string]string{"id": e.id, "out": out})
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), e.id)
	return err
}

func requireS3(name, location string) error {
	if !store.IsS3(location) {
		return fault.Inputf("%s must be an s3:// location, which every worker can reach, not %s; "+
			"for a local folder, use ptd", name, location)
	}
	return nil
}

// uploadInputs returns the spec with its local inputs moved under out. They are stored by digest, so that
// no upload can change another job's input. The part of a path that gives labels is kept as it is.
func uploadInputs(ctx context.Context, sp *spec.Spec, in *dataset.Inputs, out string) (*spec.Spec, error) {
	const parallelUploads = 8
	uploads, ctx := errgroup.WithContext(ctx)
	uploads.SetLimit(parallelUploads)
	endings := in.Endings()
	moved, err := sp.MapInputs(func(location string) (string, error) {
		if store.IsS3(location) {
			return location, nil
		}
		blob := in.Blob(location)
		name := cmp.Or(endings[location], wire.PlainName(filepath.Base(location)))
		uploaded := dataset.CopyLocation(out, blob.Digest, name)
		uploads.Go(func() error { return upload(ctx, blob, location, uploaded) })
		return uploaded, nil
	})
	return moved, cmp.Or(uploads.Wait(), err)
}

func upload(ctx context.Context, blob *store.Blob, from, to string) error {
	version, err := objects.Version(ctx, to)
	if err != nil || version != store.Absent {
		return err
	}
	if _, err := store.Create(ctx, objects, to, blob.Reader()); err != nil {
		return err
	}
	if blob.Changed() {
		_ = objects.Delete(context.WithoutCancel(ctx), to, store.Any) // its name would be a lie
		return fault.Inputf("%s changed while it was being uploaded; run the job again once it is complete", from)
	}
	return nil
}

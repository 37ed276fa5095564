// Command starter runs ptd's jobs on a cluster.
package main

import (
	"github.com/spf13/cobra"
	_ "golang.org/x/crypto/x509roots/fallback" // the image has no certificates of its own

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/workflows"
)

var (
	objects = store.New(store.Policy{AnyPath: true})
	// remoteObjects is for locations that someone else chose, which must not open a local path.
	remoteObjects = store.New(store.Policy{})
)

func main() {
	root := &cobra.Command{
		Use:   "starter",
		Short: "Run ptd's jobs on a cluster",
		Long: `starter runs ptd's jobs as Temporal workflows. It finds Temporal through TEMPORAL_ADDRESS,
TEMPORAL_NAMESPACE and the SDK's other settings, and S3 through the AWS_* ones.

` + cli.ExitStatuses,
	}
	cobra.EnableCommandSorting = false
	tune := newJob(spec.Tune, workflows.Tune,
		"Choose the penalties, their strengths and the rank by cross-validation, and fit",
		`  starter tune --spec job.yaml
  starter tune y.npy --rank 1 --penalty l1,trend1,fused --out s3://lab/runs/y`)
	fit := newJob(spec.Fit, workflows.Fit,
		"Fit one model with given penalties and strengths",
		`  starter fit s3://lab/y.npy --rank 1 --penalty l1,trend1,fused --lambda 2,300,10 --out s3://lab/runs/y`)
	root.AddCommand(tune, fit, newSweep(), newStatus(), newWait(), newCancel(), newList(), newClean())
	cli.Main(root)
}

// actingOnWorkflow completes a command whose argument names a workflow.
func actingOnWorkflow(command *cobra.Command, run func(*cobra.Command, *execution, bool) error) *cobra.Command {
	asJSON := command.Flags().Bool("json", false, "print as JSON")
	command.Args = cobra.ExactArgs(1)
	command.RunE = func(command *cobra.Command, args []string) error {
		e, err := connect(command, args[0])
		if err != nil {
			return err
		}
		defer e.close()
		return run(command, e, *asJSON)
	}
	return command
}

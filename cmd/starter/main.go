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

var objects = store.New(store.Policy{AnyPath: true})

func main() {
	root := &cobra.Command{
		Use:   "starter",
		Short: "Run ptd's jobs on a cluster",
		Long: `starter runs ptd's jobs as Temporal workflows. It finds Temporal through TEMPORAL_ADDRESS,
TEMPORAL_NAMESPACE and the SDK's other settings, and S3 through the AWS_* ones.

` + cli.ExitStatuses,
	}
	cobra.EnableCommandSorting = false
	root.AddCommand(
		newJob(spec.Tune, workflows.Tune, "Choose the penalties, their strengths and the rank by cross-validation, and fit", `  starter tune --spec job.yaml
  starter tune y.npy --rank 1 --penalty l1,trend1,fused --out s3://lab/runs/y`),
		newJob(spec.Fit, workflows.Fit, "Fit one model with given penalties and strengths",
			`  starter fit s3://lab/y.npy --rank 1 --penalty l1,trend1,fused --lambda 2,300,10 --out s3://lab/runs/y`),
		newSweep(), newStatus(), newWait(), newCancel(), newList(), newClean(),
	)
	cli.Main(root)
}

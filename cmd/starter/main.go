// Command starter runs ptd's jobs on a cluster.
package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/log"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/workflows"
)

func main() {
	root := &cobra.Command{
		Use:   "starter",
		Short: "Run ptd's jobs on a cluster",
		Long: `starter runs ptd's jobs as Temporal workflows. It finds Temporal through TEMPORAL_ADDRESS,
TEMPORAL_NAMESPACE and the SDK's other settings, and S3 through the AWS_* ones.

` + cli.ExitStatuses,
	}
	root.AddCommand(
		newJob(spec.Tune, workflows.Tune, "Choose the penalties' strengths by cross-validation, and fit", `  starter tune --spec job.yaml
  starter tune y.npy --rank 1 --penalty l1,trend1,fused --out s3://lab/runs/y`),
		newJob(spec.Fit, workflows.Fit, "Fit one model with given penalties and strengths",
			`  starter fit s3://lab/y.npy --rank 1 --penalty l1,trend1,fused --lambda 2,300,10 --out s3://lab/runs/y`),
	)
	cli.Main(root)
}

func dial(ctx context.Context) (client.Client, error) {
	settings, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return nil, fault.Inputf("reading the Temporal settings: %w", err)
	}
	settings.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	temporal, err := client.DialContext(ctx, settings)
	if err != nil {
		return nil, fault.Outagef("cannot reach Temporal (check TEMPORAL_ADDRESS): %w", err)
	}
	return temporal, nil
}

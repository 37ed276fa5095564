// Command cluster measures what running on Temporal and S3 costs, and how many slots one job keeps busy.
// It starts real servers on 127.0.0.1. Run it from the source tree.
package main

import (
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/servers"
)

type benchmark struct {
	grid         int
	searches     []string
	slots        []int
	tasksPerSlot int
	wait         time.Duration
	folder       string
	temporal     *servers.Temporal
}

func main() {
	var b benchmark
	command := &cobra.Command{
		Use:   "cluster",
		Short: "Time a job on two workers against ptd, and find where one job stops scaling",
		Args:  cobra.NoArgs,
		RunE:  func(command *cobra.Command, _ []string) error { return b.run(command.Context()) },
	}
	flags := command.Flags()
	flags.IntVar(&b.grid, "grid", 30, "rungs of each of the job's three ladders; 0 leaves the job out")
	flags.StringSliceVar(&b.searches, "search", []string{"grid", "race"}, "the searches to time the job under")
	flags.IntSliceVar(&b.slots, "slots", []int{1000}, "numbers of one-core slots to keep busy; 0 leaves that out")
	flags.IntVar(&b.tasksPerSlot, "tasks", 8, "waiting tasks for each slot in a round, while a round can hold that many")
	flags.DurationVar(&b.wait, "wait", 10*time.Second, "how long each waiting task takes")
	cli.Main(command)
}

func (b *benchmark) run(ctx context.Context) (err error) {
	b.folder, err = os.MkdirTemp("", "ptd-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.folder) }()
	if err := servers.TemporalProgram.Install(ctx, os.Stderr); err != nil {
		return err
	}
	address, err := servers.Address(0)
	if err != nil {
		return err
	}
	b.temporal, err = servers.StartTemporal(ctx, b.folder, address, 0)
	if err != nil {
		return err
	}
	defer b.temporal.Stop()
	if b.grid > 0 {
		if err := b.overhead(ctx); err != nil {
			return err
		}
	}
	if len(b.slots) == 0 || b.slots[0] == 0 {
		return nil
	}
	return b.scaling(ctx)
}

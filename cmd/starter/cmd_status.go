package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ptd/ptd/internal/cli"
	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/wire"
	"github.com/ptd/ptd/workflows"
)

// status is what can be known of a workflow without asking a worker.
type status struct {
	ID      string    `json:"id"`
	Type    string    `json:"type"`
	Status  string    `json:"status"`
	Started time.Time `json:"started"`
	Out     string    `json:"out"`
	workflows.Progress
	Waiting *delay `json:"waiting,omitempty"`
	Error   string `json:"error,omitempty"`
}

func statusOf(info *workflowInfo) status {
	var identity wire.Identity
	readMemo(info, wire.MemoJob, &identity)
	progress := workflows.Progress{Phase: job.PhasePrepare}
	readMemo(info, wire.MemoProgress, &progress)
	return status{
		ID:       info.GetExecution().GetWorkflowId(),
		Type:     info.GetType().GetName(),
		Status:   strings.ToLower(info.GetStatus().String()),
		Started:  info.GetStartTime().AsTime(),
		Out:      identity.Out,
		Progress: progress,
	}
}

func (s status) count() string {
	unit := "fits"
	if s.Type == workflows.Sweep {
		unit = "data sets"
	}
	if s.UpTo {
		return fmt.Sprintf("%d of at most %d %s", s.Done, s.Total, unit)
	}
	return fmt.Sprintf("%d of %d %s", s.Done, s.Total, unit)
}

func newStatus() *cobra.Command {
	return actingOnWorkflow(&cobra.Command{
		Use:     "status ID|OUT",
		Short:   "Show how far a job or sweep has come, and what holds it up, even when no worker is up",
		Example: "  starter status s3://lab/runs/flu\n  starter status flu --json",
	}, printStatus)
}

func printStatus(command *cobra.Command, e *execution, asJSON bool) error {
	s, err := e.status(command.Context())
	if err != nil {
		return err
	}
	if s.Waiting != nil && s.Waiting.Reason == reasonNoWorker { // which someone must act on
		e.meter.Note("%s", s.Waiting.Message)
	}
	if asJSON {
		return cli.PrintJSON(command.OutOrStdout(), s)
	}
	return cli.PrintLines(command.OutOrStdout(), s.lines(), nil)
}

func (e *execution) status(ctx context.Context) (status, error) {
	info, err := e.find(ctx)
	if err != nil {
		return status{}, err
	}
	s := statusOf(info)
	if !isRunning(info) {
		if failure := e.outcome(ctx); failure != nil {
			s.Error = failure.Error()
		}
		return s, nil
	}
	described, err := e.describe(ctx, e.id)
	s.Waiting = e.delayOf(ctx, described)
	s.Best = cmp.Or(e.currentBest(ctx, info), s.Best)
	return s, err
}

// currentBest reads the round in hand from the store, since the memo has only the best of those that have ended.
// It returns nil if it cannot tell.
func (e *execution) currentBest(ctx context.Context, info *workflowInfo) *job.Best {
	const patience = 20 * time.Second
	var ref job.Ref
	if !readMemo(info, wire.MemoRef, &ref) || !store.IsS3(ref.Out) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	best, err := job.NewSteps(remoteObjects, job.Limits{}).BestSoFar(ctx, ref)
	if err != nil {
		e.meter.Note("The best so far leaves out the current round, which could not be read: %s",
			cli.Printable(err.Error()))
	}
	return best
}

func (s status) lines() []string {
	lines := []string{
		"Workflow\t" + cli.Printable(s.ID+" ("+s.Type+")"),
		"Status\t" + s.Status,
		"Out\t" + cli.Printable(s.Out),
		"Phase\t" + s.Phase,
		"Done\t" + s.count(),
	}
	if best := s.Best; best != nil {
		mse := result.Rounded(best.MSE, 6)
		lines = append(lines, fmt.Sprintf("Best\trank %d, with a held-out error of %s", best.Rank, mse))
		for _, component := range best.Selected {
			var choices []string
			for _, choice := range component {
				choices = append(choices, result.DescribeChoice(choice))
			}
			lines = append(lines, "\t"+strings.Join(choices, ", "))
		}
	}
	if s.Waiting != nil {
		lines = append(lines, "Waiting\t"+cli.Printable(s.Waiting.Message))
	}
	if s.Error != "" {
		lines = append(lines, "Error\t"+cli.Printable(s.Error))
	}
	return lines
}

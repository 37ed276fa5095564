package job

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/store"
)

const (
	// cleaningJob is the job in a cleaner's claim, which keeps others from resuming on files that are going.
	cleaningJob = "cleaning"
	// longestCleaning is how long a job waits for that claim. A cleaner that has had it longer must have died.
	longestCleaning = 30 * time.Minute
	// cleanerPrefix and a time make a cleaner's name. Releases whose claims have no Since read the time from there.
	cleanerPrefix = "a cleaner, since "
)

// isLiveCleaner reports a cleaner's claim that is still worth waiting for.
func (c *claim) isLiveCleaner() bool {
	since := c.Since
	if since.IsZero() { // and so it stays, long ago, if the name has no time either
		since, _ = time.Parse(time.RFC3339Nano, strings.TrimPrefix(c.Owner, cleanerPrefix))
	}
	return c.Job == cleaningJob && time.Since(since) < longestCleaning
}

// Leftovers returns the outs under a folder that have working files or a claim.
func Leftovers(ctx context.Context, s store.Store, folder string) (outs []string, err error) {
	files, err := s.List(ctx, folder)
	seen := map[string]bool{}
	for _, file := range files {
		out, isLeftover := strings.CutSuffix(file, "/"+claimName)
		if at := strings.LastIndex(file, "/"+store.WorkFolder+"/"); at >= 0 && !isLeftover {
			out = file[:at]
			isLeftover = isLeftByPtd(file)
		}
		if isLeftover && !seen[out] {
			seen[out] = true
			outs = append(outs, out)
		}
	}
	return outs, err
}

// Abandoned reports whether the owner of a claim has stopped for good. The owner is empty if there is no claim.
type Abandoned func(owner string) (bool, error)

// RemoveAbandoned removes an out's working files and claim if they are abandoned, and returns how many files it
// removed. A result that the abandoned job had begun to replace is put back first.
func (s *Steps) RemoveAbandoned(ctx context.Context, out string, abandoned Abandoned) (removed int, err error) {
	ref := Ref{Out: out, Job: cleaningJob, Owner: cleanerPrefix + time.Now().UTC().Format(time.RFC3339Nano)}
	claimed, err := s.claimIfAbandoned(ctx, ref, abandoned)
	if err != nil || !claimed {
		return 0, err
	}
	defer func() { err = errors.Join(err, s.Release(context.WithoutCancel(ctx), ref)) }()
	if err := s.restoreBackup(ctx, out); err != nil {
		return 0, fmt.Errorf("putting back the result that a stopped job was replacing: %w", err)
	}
	store.RemoveDrafts(out)
	files, err := s.listWork(ctx, out, isLeftByPtd)
	if err != nil {
		return 0, err
	}
	return len(files), s.deleteWork(ctx, files)
}

func (s *Steps) claimIfAbandoned(ctx context.Context, ref Ref, abandoned Abandoned) (claimed bool, err error) {
	err = retryConflicts(func() error {
		held, version, err := s.readClaimToChange(ctx, ref)
		if err != nil {
			return err
		}
		owner := ""
		if held != nil && held.Job != cleaningJob {
			owner = held.Owner
		}
		claimed, err = abandoned(owner)
		if err != nil || !claimed {
			return err
		}
		return s.writeClaim(ctx, ref, version)
	})
	return claimed, err
}

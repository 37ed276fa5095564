package job

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/ptd/ptd/internal/store"
)

// A cleaner holds out's claim under this name, so that no job can resume on files that are going.
// A job waits for that claim, unless the cleaner has had it so long that it must have died.
const (
	cleaningJob     = "cleaning"
	longestCleaning = 30 * time.Minute
)

// Leftovers returns the outs under a folder that have working files or a claim.
func Leftovers(ctx context.Context, s store.Store, folder string) (outs []string, err error) {
	files, err := s.List(ctx, folder)
	seen := map[string]bool{}
	for _, file := range files {
		out, _, isWorking := strings.Cut(file, "/"+store.WorkFolder+"/")
		if !isWorking {
			out, isWorking = strings.CutSuffix(file, "/"+claimName)
		}
		if isWorking && !seen[out] {
			outs, seen[out] = append(outs, out), true
		}
	}
	return outs, err
}

// RemoveAbandoned removes an out's working files and claim, if abandoned says so of the claim's
// owner, which is empty if there is none. It returns how many files it removed.
func (s *Steps) RemoveAbandoned(ctx context.Context, out string, abandoned func(owner string) (bool, error)) (removed int, err error) {
	ref := Ref{Out: out, Job: cleaningJob, Owner: "a cleaner, since " + time.Now().UTC().Format(time.RFC3339Nano)}
	claimed := false
	if err := untilSettled(func() error {
		held, version, err := s.readClaim(ctx, ref)
		if held.Job == cleaningJob {
			held.Owner = ""
		}
		if err == nil {
			claimed, err = abandoned(held.Owner)
		}
		if err != nil || !claimed {
			return err
		}
		return s.writeClaim(ctx, ref, version)
	}); err != nil || !claimed {
		return 0, err
	}
	files, err := s.store.List(ctx, store.Join(out, store.WorkFolder))
	// Manifests go first, so that a cleaning cut short leaves nothing that passes for a whole snapshot.
	for _, file := range files {
		if err == nil && strings.HasSuffix(file, manifestName) {
			err = s.store.Delete(ctx, file, store.Any)
		}
	}
	if err == nil {
		err = store.DeleteAll(ctx, s.store, files)
	}
	return len(files), errors.Join(err, s.Release(context.WithoutCancel(ctx), ref))
}

// isBeingCleaned reports a cleaner's claim that is still worth waiting for.
func (c claim) isBeingCleaned() bool {
	since, err := time.Parse(time.RFC3339Nano, strings.TrimPrefix(c.Owner, "a cleaner, since "))
	return c.Job == cleaningJob && err == nil && time.Since(since) < longestCleaning
}

package job

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/store"
)

// Clean removes a finished job's working files and claim. If it still holds the claim,
// it also removes what jobs that it displaced left behind.
func (s *Steps) Clean(ctx context.Context, ref Ref) error {
	// Listing comes before the check, so no file of a job that claims out later is in the list.
	files, err := s.listWork(ctx, ref.Out, isLeftByJob)
	if err != nil {
		return err
	}
	held, err := s.readClaim(ctx, ref)
	if err != nil {
		return err
	}
	holdsClaim := held != nil && held.Job == ref.Job
	if !holdsClaim {
		files = slices.DeleteFunc(files, func(file string) bool { return !strings.HasPrefix(file, ref.workFile("")) })
	}
	store.RemoveDrafts(ref.Out)
	deleteErr := s.deleteWork(ctx, files)
	return errors.Join(deleteErr, s.dropClaimIf(ctx, ref, func(held *claim) bool { return held.Job == ref.Job }))
}

// deleteWork removes the manifests first, so that a late task can tell that the rest is going.
func (s *Steps) deleteWork(ctx context.Context, files []string) error {
	var manifests, rest []string
	for _, file := range files {
		if filepath.Base(file) == manifestName {
			manifests = append(manifests, file)
		} else {
			rest = append(rest, file)
		}
	}
	if err := s.store.DeleteAll(ctx, manifests); err != nil {
		return err
	}
	return s.store.DeleteAll(ctx, rest)
}

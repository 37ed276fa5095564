package job

import (
	"context"
	"maps"
	"slices"

	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// backUp copies the result in out to the job's working folder. Its result.json goes last, and marks the copy whole.
func (s *Steps) backUp(ctx context.Context, ref Ref, contents *outContents) error {
	for _, name := range append(slices.Sorted(maps.Keys(contents.digests)), result.File) {
		if err := s.copyFile(ctx, store.Join(ref.Out, name), ref.workFile(backupFolder+name), store.Any); err != nil {
			return err
		}
	}
	return nil
}

// restoreBackup puts back a result whose replacement was begun and not ended. It does nothing if there is none.
func (s *Steps) restoreBackup(ctx context.Context, out string) error {
	versions, err := s.versionsIn(ctx, out)
	if err != nil || versions[result.File] != store.Absent {
		return err
	}
	contents, err := s.survey(ctx, out, publication{})
	if err != nil || !contents.earlier.exists() {
		return err
	}
	for _, name := range allOutputs {
		if err := s.restoreOutput(ctx, out, name, versions[name], contents); err != nil {
			return err
		}
	}
	return s.copyFile(ctx, store.Join(contents.backup, result.File), store.Join(out, result.File), store.Absent)
}

func (s *Steps) restoreOutput(ctx context.Context, out, name string, version store.Version, c *outContents) error {
	location, backup := store.Join(out, name), store.Join(c.backup, name)
	before, err := s.digestOrNone(ctx, backup)
	now := c.digests[name]
	editedSince := now != "" && !c.isFromRun(name)
	switch {
	case err != nil, now == before, editedSince:
		return err
	case before == "":
		return s.store.Delete(ctx, location, version)
	}
	return s.copyFile(ctx, backup, location, version)
}

package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// publish puts a job's outputs in out, and returns their result, or that of another run of the job that was first.
//
// It notes the files' versions before it checks the claim, and writes only over those versions. So if the job is
// displaced after the check, it overwrites nothing new.
func (s *Steps) publish(ctx context.Context, ref Ref, o *outputs) (*result.Result, error) {
	versions, err := s.versionsIn(ctx, ref.Out)
	if err != nil {
		return nil, err
	}
	current, err := s.currentResult(ctx, ref)
	if err != nil {
		return nil, err
	}
	if current.done {
		return current.result, nil
	}
	if err := s.holdClaim(ctx, ref); err != nil {
		return nil, err
	}
	contents, err := s.survey(ctx, ref.Out, current)
	if err != nil {
		return nil, err
	}
	foreign := contents.foreign(o.names(), o.result.Outputs)
	if err := contents.mayOverwrite(ref, foreign); err != nil {
		return nil, err
	}
	warnings, err := s.keepEdited(ctx, ref.Out, contents, foreign)
	if err != nil {
		return nil, err
	}
	o.warn(warnings)
	files, err := o.files()
	if err != nil {
		return nil, err
	}
	if current.exists() {
		if err := s.backUp(ctx, ref, contents); err != nil {
			return nil, err
		}
		if err := s.proveRoom(ctx, ref, files); err != nil {
			return nil, err
		}
	}
	if err := s.recordIntent(ctx, ref, o.result.Outputs); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	ctx = context.WithoutCancel(ctx) // a cancel must not leave half a result
	err = s.swap(ctx, ref.Out, files, versions, contents)
	// After a conflict another run is at work here, and after an outage this one will be again.
	if err != nil && !errors.Is(err, store.ErrConflict) && !fault.IsOutage(err) {
		if restoreErr := s.restoreBackup(ctx, ref.Out); restoreErr != nil {
			return nil, fmt.Errorf("%w; until then, the earlier result is in %s", err, ref.workFile(backupFolder))
		}
	}
	return o.result, err
}

func (s *Steps) versionsIn(ctx context.Context, out string) (map[string]store.Version, error) {
	versions := map[string]store.Version{}
	for _, name := range append([]string{result.File}, allOutputs...) {
		version, err := s.store.Version(ctx, store.Join(out, name))
		if err != nil {
			return nil, err
		}
		versions[name] = version
	}
	return versions, nil
}

// proveRoom writes the new files among the working ones and removes them, so that a quota or a full disk stops the
// job while the earlier result is still untouched.
func (s *Steps) proveRoom(ctx context.Context, ref Ref, files map[string]*io.SectionReader) error {
	var staged []string
	var err error
	for name, body := range files {
		location := ref.workFile(stagedFolder + name)
		err = s.store.Put(ctx, location, body, store.Any)
		if err != nil {
			break
		}
		staged = append(staged, location)
	}
	return cmp.Or(err, s.store.DeleteAll(ctx, staged))
}

// recordIntent stores the digests of the outputs, which show them to be a run's if it is killed before result.json.
func (s *Steps) recordIntent(ctx context.Context, ref Ref, digests map[string]string) error {
	location := ref.digestFile(intentName, store.DigestOf(fmt.Append(nil, digests)))
	return s.putJSON(ctx, location, digests)
}

// swap removes result.json first and writes it last, so that the files beside one are always its own.
func (s *Steps) swap(
	ctx context.Context, out string,
	files map[string]*io.SectionReader, versions map[string]store.Version, contents *outContents,
) error {
	if versions[result.File] != store.Absent {
		if err := s.store.Delete(ctx, store.Join(out, result.File), versions[result.File]); err != nil {
			return err
		}
	}
	for _, name := range allOutputs {
		var err error
		switch {
		case files[name] != nil:
			err = s.store.Put(ctx, store.Join(out, name), files[name], versions[name])
		case contents.isFromRun(name): // only the earlier result has this output
			err = s.store.Delete(ctx, store.Join(out, name), versions[name])
		}
		if err != nil {
			return err
		}
	}
	return s.store.Put(ctx, store.Join(out, result.File), files[result.File], store.Absent)
}

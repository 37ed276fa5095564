package job

import (
	"context"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/store"
)

// publishingName is a working file that a job writes before its first output. It shows
// that outputs with no result.json are those of a run that was killed, and not the user's.
const publishingName = "publishing"

func (s *Steps) markPublishing(ctx context.Context, ref Ref) error {
	_, err := store.Create(ctx, s.store, store.Join(ref.workFolder(), publishingName), store.Bytes([]byte(ref.Job)))
	return err
}

// strays returns the names of outputs under which out has files that no run accounts for.
func (s *Steps) strays(ctx context.Context, ref Ref) (names []string, err error) {
	for _, name := range result.Outputs {
		if version, err := s.store.Version(ctx, store.Join(ref.Out, name)); err != nil {
			return nil, err
		} else if version != store.Absent && !ref.Force {
			names = append(names, name)
		}
	}
	if names == nil {
		return nil, nil
	}
	working, err := s.store.List(ctx, store.Join(ref.Out, store.WorkFolder))
	if err != nil || slices.ContainsFunc(working, func(file string) bool { return strings.HasSuffix(file, publishingName) }) {
		return nil, err
	}
	// This comes last, since a run that ends meanwhile writes result.json before it removes its mark.
	if version, err := s.store.Version(ctx, store.Join(ref.Out, result.File)); err != nil || version != store.Absent {
		return nil, err
	}
	return names, nil
}

// refuseStraysEarly spares the work of a job that could not publish. A whole set of
// outputs may be this very job's with its result.json lost, which only their digests can tell.
func (s *Steps) refuseStraysEarly(ctx context.Context, ref Ref) error {
	names, err := s.strays(ctx, ref)
	if names != nil && len(names) < len(result.Outputs) {
		return strayRefusal(ref, names[0])
	}
	return err
}

// refuseStrays fails if publishing would change a file that no run accounts for.
func (s *Steps) refuseStrays(ctx context.Context, ref Ref, r *result.Result) error {
	names, err := s.strays(ctx, ref)
	for _, name := range names {
		if digest, err := store.Digest(ctx, s.store, store.Join(ref.Out, name)); err != nil {
			return err
		} else if digest != r.Outputs[name] {
			return strayRefusal(ref, name)
		}
	}
	return err
}

func strayRefusal(ref Ref, name string) error {
	return fault.Inputf("%s is not part of a run's result, and would be overwritten; move it, choose another out, or replace it with --force (force: true)", store.Join(ref.Out, name))
}

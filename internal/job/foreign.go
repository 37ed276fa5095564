package job

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// outputsOf lists the files that a job publishes beside result.json.
func outputsOf(sp *spec.Spec) []string {
	if sp.Imputes() {
		return slices.Clone(allOutputs)
	}
	return slices.Clone(result.Outputs)
}

// allOutputs lists those of any job.
var allOutputs = append(slices.Clone(result.Outputs), result.FilledFile)

// outContents is what out holds under the names of outputs, and who wrote it.
type outContents struct {
	// digests has an entry for each output that is there.
	digests map[string]string
	// earlier is the result in out or, if a job was stopped while replacing it, the one in the folder backup.
	earlier publication
	backup  string
	// written has the digests of the files that runs have published here, or set out to.
	written map[string]bool
	// allWritten says that a run set out to publish here without listing its files, as format 1 does.
	allWritten bool
}

// survey examines out, given what its result.json says.
func (s *Steps) survey(ctx context.Context, out string, current publication) (*outContents, error) {
	c := &outContents{digests: map[string]string{}, earlier: current, written: map[string]bool{}}
	for _, name := range allOutputs {
		digest, err := s.digestOrNone(ctx, store.Join(out, name))
		if err != nil {
			return nil, err
		}
		if digest != "" {
			c.digests[name] = digest
		}
	}
	if len(c.digests) == 0 {
		return c, nil
	}
	files, err := s.listWork(ctx, out, isLeftByJob)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if err := s.notePublishing(ctx, c, file); err != nil {
			return nil, err
		}
	}
	if c.earlier.result != nil {
		c.noteWritten(c.earlier.result.Outputs)
	}
	return c, nil
}

// notePublishing adds to c what a working file says of a publishing that did not end.
func (s *Steps) notePublishing(ctx context.Context, c *outContents, file string) (err error) {
	_, name, _ := strings.Cut(workName(file), "/")
	switch {
	case name == oldIntentName:
		c.allWritten = !c.earlier.exists()
	case strings.HasPrefix(name, oldIntentName+"-"):
		intended, err := readJSON[map[string]string](ctx, s, file)
		if err == nil {
			c.noteWritten(*intended)
		} else if !errors.Is(err, errWorkLost) {
			return err
		}
	case name == backupFolder+result.File && !c.earlier.exists():
		c.backup = strings.TrimSuffix(file, result.File)
		c.earlier, err = s.readPublication(ctx, c.backup)
	}
	return err
}

func (c *outContents) noteWritten(digests map[string]string) {
	for _, digest := range digests {
		c.written[digest] = true
	}
}

// isFromRun reports whether an output is there, just as a run wrote it.
func (c *outContents) isFromRun(name string) bool { return c.written[c.digests[name]] }

// foreign returns those of the names whose files no run wrote, and which do not have the wanted digests already.
func (c *outContents) foreign(names []string, wanted map[string]string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		digest, exists := c.digests[name]
		return !exists || c.allWritten || c.isFromRun(name) || digest == wanted[name]
	})
}

// mayOverwrite refuses to replace a user's own files, unless forced. Beside a result, foreign files are edits of it,
// which keepEdited saves.
func (c *outContents) mayOverwrite(ref Ref, foreign []string) error {
	if len(foreign) == 0 || ref.Force || c.earlier.exists() {
		return nil
	}
	return fault.Inputf("%s is not part of a run's result, and would be overwritten; move it, choose another out, "+
		"or replace it with --force (force: true)", store.Join(ref.Out, foreign[0]))
}

// unlessFinishedMeanwhile withdraws mayOverwrite's refusal if the files are those of a run that ended, and removed
// its working files, during the survey.
func (s *Steps) unlessFinishedMeanwhile(ctx context.Context, ref Ref, refusal error) error {
	current, err := s.currentResult(ctx, ref)
	switch {
	case err != nil:
		return err
	case current.belongsToAnother(ref):
		return current.refusal(ref)
	case current.exists():
		return nil
	}
	return refusal
}

// keepEdited copies a result's edited files to names of their own, and returns a warning for each.
func (s *Steps) keepEdited(ctx context.Context, out string, c *outContents, foreign []string) ([]string, error) {
	if c.earlier.result == nil {
		return nil, nil
	}
	var warnings []string
	for _, name := range foreign {
		kept := fmt.Sprintf("%s.edited-%.8s", name, c.digests[name])
		if err := s.copyFile(ctx, store.Join(out, name), store.Join(out, kept), store.Any); err != nil {
			return nil, err
		}
		warnings = append(warnings,
			fmt.Sprintf("%s was not as a run had written it, and has been replaced. Your version is kept as %s.", name, kept))
	}
	return warnings, nil
}

func (s *Steps) copyFile(ctx context.Context, from, to string, expected store.Version) error {
	blob, err := store.Fetch(ctx, s.store, from)
	if errors.Is(err, store.ErrNotFound) { // it was there a moment ago
		return fmt.Errorf("%s: %w", from, store.ErrConflict)
	}
	if err != nil {
		return err
	}
	defer blob.Close()
	return s.store.Put(ctx, to, blob.Reader(), expected)
}

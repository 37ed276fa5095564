package store

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sync/errgroup"
)

func TestFiles(t *testing.T) { conform(t, Files{}, t.TempDir()) }

func TestConditionalWritersOfAFileLoseNoUpdate(t *testing.T) {
	const writers, updates = 8, 10
	folder := t.TempDir()
	counter := filepath.Join(folder, "counter")
	must(t, os.WriteFile(counter, nil, 0o600))
	must(t, os.WriteFile(filepath.Join(folder, lockName), nil, 0o600)) // as a killed holder leaves it
	var pool errgroup.Group
	for range writers {
		pool.Go(func() error {
			for done := 0; done < updates; {
				contents, err := Read(t.Context(), Files{}, counter)
				if err == nil {
					err = Files{}.Put(t.Context(), counter, Bytes(append(contents, '+')), Version(DigestOf(contents)))
				}
				if err == nil {
					done++
				} else if !errors.Is(err, ErrConflict) {
					return err
				}
			}
			return nil
		})
	}
	must(t, pool.Wait())
	requireContents(t, Files{}, counter, bytes.Repeat([]byte("+"), writers*updates))
	requireListed(t, Files{}, folder, counter)
}

func TestAWriteRemovesTheDraftsOfKilledWritersAndNothingElse(t *testing.T) {
	folder := t.TempDir()
	target, mine := filepath.Join(folder, "a.csv"), filepath.Join(folder, ".draft-of-my-paper")
	must(t, os.WriteFile(mine, nil, 0o600))
	must(t, os.WriteFile(target+".lock", nil, 0o600))
	_, err := writeDraft(target, Bytes(nil))
	must(t, err)
	another, err := writeDraft(filepath.Join(folder, "b.csv"), Bytes(nil))
	must(t, err)
	must(t, Files{}.Put(t.Context(), target, Bytes(nil), Absent))
	requireListed(t, Files{}, folder, mine, another, target, target+".lock")
	RemoveDrafts(folder)
	requireListed(t, Files{}, folder, mine, target, target+".lock")
}

func TestAMissingTemporaryFolderIsToldFromAFailedSource(t *testing.T) {
	broken := errors.New("the source broke")
	fail := func(io.Writer) error { return broken }
	if _, err := Spool(t.Context(), fail); !errors.Is(err, broken) || errors.Is(err, ErrScratch) {
		t.Errorf("got %v, want only the source's error", err)
	}
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	if _, err := Spool(t.Context(), fail); !errors.Is(err, ErrScratch) {
		t.Errorf("got %v, want ErrScratch", err)
	}
}

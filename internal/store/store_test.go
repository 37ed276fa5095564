package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers/servertest"
)

var must = servertest.Must

func requireContents(t *testing.T, s Store, location string, want []byte) {
	t.Helper()
	if got, err := Read(t.Context(), s, location); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%s holds %d bytes (%v), want %d", location, len(got), err, len(want))
	}
}

func requireListed(t *testing.T, s Store, folder string, want ...string) {
	t.Helper()
	got, err := s.List(t.Context(), folder)
	if err != nil || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Fatalf("%s holds %q (%v), want %q", folder, got, err, want)
	}
}

// conform checks what every Store promises.
func conform(t *testing.T, s Store, root string) {
	ctx := t.Context()
	requireConflict := func(t *testing.T, err error) {
		t.Helper()
		if !errors.Is(err, ErrConflict) {
			t.Fatalf("got %v, want a conflict", err)
		}
	}
	for name, size := range map[string]int{"small": 1, "in parts": 6 << 20} {
		t.Run("conditions/"+name, func(t *testing.T) {
			location := Join(root, name+"/a b%20+é.txt")
			first, second := bytes.Repeat([]byte{1}, size), bytes.Repeat([]byte{2}, size)
			if _, err := s.Open(ctx, location); !errors.Is(err, ErrNotFound) || !fault.IsInput(err) {
				t.Fatalf("a missing object gave %v, want ErrNotFound as bad input", err)
			}
			must(t, s.Put(ctx, location, Bytes(first), Absent))
			requireConflict(t, s.Put(ctx, location, Bytes(second), Absent))
			requireContents(t, s, location, first)
			version, err := s.Version(ctx, location)
			must(t, err)
			must(t, s.Put(ctx, location, Bytes(second), version))
			requireConflict(t, s.Put(ctx, location, Bytes(first), version))
			requireConflict(t, s.Delete(ctx, location, version))
			requireContents(t, s, location, second)
			version, err = s.Version(ctx, location)
			must(t, err)
			must(t, s.Delete(ctx, location, version))
			must(t, s.Delete(ctx, location, Any))
			requireConflict(t, s.Put(ctx, location, Bytes(first[:1]), version))
			if version, err := s.Version(ctx, location); version != Absent || err != nil {
				t.Errorf("a deleted object has version %q (%v), want Absent", version, err)
			}
		})
	}
	t.Run("one of many creators wins", func(t *testing.T) {
		var wins, winner atomic.Int32
		var writers sync.WaitGroup
		for n := range int32(8) {
			writers.Go(func() {
				if created, err := Create(ctx, s, Join(root, "raced"), Bytes([]byte{byte(n)})); err != nil {
					t.Error(err)
				} else if created {
					wins.Add(1)
					winner.Store(n)
				}
			})
		}
		writers.Wait()
		if wins.Load() != 1 {
			t.Fatalf("%d writers won, want 1", wins.Load())
		}
		requireContents(t, s, Join(root, "raced"), []byte{byte(winner.Load())})
	})
	t.Run("listing and deleting", func(t *testing.T) {
		names := []string{"1/x y", "2/a+b", "3/100%25 é&", "x"}
		folder := Join(root, "list +")
		var want []string
		for _, name := range names {
			want = append(want, Join(folder, name))
			must(t, s.Put(ctx, Join(folder, name), Bytes(nil), Any))
		}
		must(t, s.Put(ctx, folder+"2", Bytes(nil), Any))
		requireListed(t, s, folder, want...)
		must(t, s.DeleteAll(ctx, append(want, Join(folder, "never there"))))
		requireListed(t, s, folder)
	})
	t.Run("probe", func(t *testing.T) {
		must(t, s.Probe(ctx, Join(root, "probed")))
		requireListed(t, s, Join(root, "probed"))
	})
}

func TestPolicy(t *testing.T) {
	root := t.TempDir()
	allowed, other := filepath.Join(root, "data"), filepath.Join(root, "data2")
	must(t, errors.Join(os.Mkdir(allowed, 0o700), os.Mkdir(other, 0o700)))
	must(t, os.Symlink(other, filepath.Join(allowed, "link")))
	s := New(Policy{Folders: []string{allowed}, Buckets: []string{"lab"}})
	must(t, s.Put(t.Context(), filepath.Join(allowed, "new", "a"), Bytes(nil), Any))
	for _, location := range []string{
		other + "/a", allowed + "/../data2/a", allowed + "/link/a", "data/a", "s3://elsewhere/a", "file://" + allowed + "/a",
	} {
		if _, err := s.(*router).route(location); !fault.IsInput(err) {
			t.Errorf("%s gave %v, want a refusal", location, err)
		}
	}
	if _, err := New(Policy{}).Open(t.Context(), filepath.Join(allowed, "new", "a")); !fault.IsInput(err) {
		t.Errorf("the empty policy gave %v, want a refusal", err)
	}
}

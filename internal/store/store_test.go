package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

var must = servertest.Must

func TestFiles(t *testing.T) { conform(t, Files{}, t.TempDir()) }

func TestS3(t *testing.T) {
	for _, program := range []servers.Program{servers.Versity, servers.MinIO} {
		t.Run(program.Name, func(t *testing.T) {
			server := servertest.S3(t, program)
			connect := func(t *testing.T, settings ...string) *S3 {
				servertest.Use(t, append(append(server.Settings(), "AWS_MAX_ATTEMPTS=1"), settings...)...)
				s, err := NewS3(t.Context())
				must(t, err)
				s.partSize = 5 << 20
				return s
			}
			root := "s3://" + servers.Bucket
			for _, checksums := range []string{"when_supported", "when_required"} {
				t.Run(checksums, func(t *testing.T) {
					conform(t, connect(t, "AWS_REQUEST_CHECKSUM_CALCULATION="+checksums), Join(root, checksums))
				})
			}
			if _, err := Read(t.Context(), connect(t), "s3://no-such-bucket/a"); !fault.IsInput(err) || errors.Is(err, ErrNotFound) {
				t.Errorf("a missing bucket gave %v", err)
			}
			_, err := Read(t.Context(), connect(t, "AWS_SECRET_ACCESS_KEY=mistyped"), root+"/a")
			if !fault.IsInput(err) || !strings.Contains(err.Error(), "access denied") || strings.Contains(err.Error(), "mistyped") {
				t.Errorf("a wrong secret gave %v", err)
			}
			server.Kill()
			if _, err := Read(t.Context(), connect(t), root+"/a"); !fault.IsOutage(err) {
				t.Errorf("a stopped server gave %v", err)
			}
		})
	}
}

// conform checks what every Store promises.
func conform(t *testing.T, s Store, root string) {
	ctx := t.Context()
	requireContents := func(t *testing.T, location string, want []byte) {
		t.Helper()
		if got, err := Read(ctx, s, location); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%s holds %d bytes (%v), want %d", location, len(got), err, len(want))
		}
	}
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
				t.Fatalf("a missing object gave %v", err)
			}
			must(t, s.Put(ctx, location, Bytes(first), Absent))
			requireConflict(t, s.Put(ctx, location, Bytes(second), Absent))
			requireContents(t, location, first)
			version, err := s.Version(ctx, location)
			must(t, err)
			must(t, s.Put(ctx, location, Bytes(second), version))
			requireConflict(t, s.Put(ctx, location, Bytes(first), version))
			requireConflict(t, s.Delete(ctx, location, version))
			requireContents(t, location, second)
			version, err = s.Version(ctx, location)
			must(t, err)
			must(t, s.Delete(ctx, location, version))
			must(t, s.Delete(ctx, location, Any))
			requireConflict(t, s.Put(ctx, location, Bytes(first[:1]), version))
			if version, err := s.Version(ctx, location); version != Absent || err != nil {
				t.Errorf("a deleted object has version %q, %v", version, err)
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
		if writers.Wait(); wins.Load() != 1 {
			t.Fatalf("%d writers won", wins.Load())
		}
		requireContents(t, Join(root, "raced"), []byte{byte(winner.Load())})
	})
	t.Run("listing", func(t *testing.T) {
		var want []string
		for n := range 5 {
			want = append(want, Join(root, fmt.Sprintf("list/%d/x y", n)))
			must(t, s.Put(ctx, want[n], Bytes(nil), Any))
		}
		must(t, s.Put(ctx, Join(root, "list2"), Bytes(nil), Any))
		got, err := s.List(ctx, Join(root, "list"))
		if slices.Sort(got); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
		if got, err := s.List(ctx, Join(root, "nothing")); len(got) > 0 || err != nil {
			t.Errorf("an empty folder has %v, %v", got, err)
		}
	})
}

func TestPolicy(t *testing.T) {
	root := t.TempDir()
	allowed, other := filepath.Join(root, "data"), filepath.Join(root, "data2")
	must(t, errors.Join(os.Mkdir(allowed, 0o700), os.Mkdir(other, 0o700), os.Symlink(other, filepath.Join(allowed, "link"))))
	s := New(Policy{Folders: []string{allowed}, Buckets: []string{"lab"}})
	must(t, s.Put(t.Context(), filepath.Join(allowed, "new", "a"), Bytes(nil), Any))
	for _, location := range []string{other + "/a", allowed + "/../data2/a", allowed + "/link/a", "data/a", "s3://elsewhere/a", "file://" + allowed + "/a"} {
		if _, err := s.(*router).route(location); !fault.IsInput(err) {
			t.Errorf("%s gave %v", location, err)
		}
	}
	if _, err := New(Policy{}).Open(t.Context(), filepath.Join(allowed, "new", "a")); !fault.IsInput(err) {
		t.Errorf("the empty policy gave %v", err)
	}
}

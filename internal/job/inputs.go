package job

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/result"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
)

// inputs is the files that a job's spec names, fetched.
type inputs struct {
	*dataset.Inputs
	command spec.Command
	spec    *spec.Spec
	// job is the identity that they and the spec make.
	job string
	// stamps has the store's stamp of each that has one.
	stamps map[string]string
	// addsTo is the result in out, if the job only adds to it.
	addsTo *result.Result
	// snapshotMisread says that the snapshot in out is of these inputs misread, and must be replaced.
	snapshotMisread bool
}

// fetchInputs fetches a spec's inputs. Close them after use.
func (s *Steps) fetchInputs(ctx context.Context, command spec.Command, sp *spec.Spec) (*inputs, error) {
	from := &stampingStore{Store: s.store, stamps: map[string]string{}}
	fetched, err := dataset.FetchInputs(ctx, from, sp)
	if err != nil {
		return nil, err
	}
	job, err := fetched.Identify(command)
	if err != nil {
		fetched.Close()
		return nil, err
	}
	return &inputs{Inputs: fetched, command: command, spec: sp, job: job, stamps: from.stamps}, nil
}

// stampingStore notes each object's stamp before it is read. If the object changes in between, the stamp is one
// that it will never have again, so a stale digest is never trusted.
type stampingStore struct {
	store.Store
	mutex  sync.Mutex
	stamps map[string]string
}

func (s *stampingStore) Open(ctx context.Context, location string) (io.ReadCloser, error) {
	stamp, err := s.Stamp(ctx, location)
	if err != nil {
		return nil, err
	}
	if stamp != "" {
		s.mutex.Lock()
		s.stamps[location] = stamp
		s.mutex.Unlock()
	}
	return s.Store.Open(ctx, location)
}

// ErrData matches the errors from reading the data, which may quote its cells and labels.
var ErrData = errors.New("the data cannot be used")

// dataError matches ErrData, and adds nothing to its cause's text.
type dataError struct{ error }

func (e dataError) Unwrap() []error { return []error{e.error, ErrData} }

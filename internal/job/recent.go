package job

import (
	"context"
	"sync"
	"time"
)

const (
	// recentFor is how long the tasks of a round share a file. It bounds how long they go on after their job has gone.
	recentFor = 10 * time.Second
	// mostRecentBytes is a small part of cache.ProgramMemory.
	mostRecentBytes = 16 << 20
)

// recentFiles spares each task the reading of the manifest, the plan and the states that its neighbours have read.
type recentFiles struct {
	mutex sync.Mutex
	files map[recentKey][]byte
	bytes int
	since time.Time
}

type recentKey struct {
	location, plan string
	restarts       int
}

func (r *recentFiles) get(ref Ref, location string) (contents []byte, ok bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	contents, ok = r.files[recentKey{location, ref.Plan, ref.Restarts}]
	return contents, ok && time.Since(r.since) < recentFor
}

// put forgets everything when it is old or full, which costs each file one more reading.
func (r *recentFiles) put(ref Ref, location string, contents []byte) {
	if ref.Plan == "" || len(contents) > mostRecentBytes {
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if time.Since(r.since) >= recentFor || r.bytes+len(contents) > mostRecentBytes {
		r.files = map[recentKey][]byte{}
		r.bytes = 0
		r.since = time.Now()
	}
	r.files[recentKey{location, ref.Plan, ref.Restarts}] = contents
	r.bytes += len(contents)
}

// sharedReader returns a reader for the tasks of ref's round.
func (s *Steps) sharedReader(ref Ref) reader {
	return func(ctx context.Context, location string) ([]byte, error) {
		if contents, ok := s.recent.get(ref, location); ok {
			return contents, nil
		}
		contents, err := s.readChecked(ctx, location)
		if err == nil {
			s.recent.put(ref, location, contents)
		}
		return contents, err
	}
}

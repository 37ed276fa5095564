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

// recentFiles spares each task the reading and parsing of the manifest, the plan and the states that its neighbours
// have read.
type recentFiles struct {
	mutex sync.Mutex
	files map[recentKey]any
	bytes int
	since time.Time
}

type recentKey struct {
	location, plan string
	restarts       int
}

func (r *recentFiles) get(ref Ref, location string) (value any, ok bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	value, ok = r.files[recentKey{location, ref.Plan, ref.Restarts}]
	return value, ok && time.Since(r.since) < recentFor
}

// put forgets everything when it is old or full, which costs each file one more reading.
func (r *recentFiles) put(ref Ref, location string, value any, bytes int) {
	if ref.Plan == "" || bytes > mostRecentBytes {
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if time.Since(r.since) >= recentFor || r.bytes+bytes > mostRecentBytes {
		r.files = map[recentKey]any{}
		r.bytes = 0
		r.since = time.Now()
	}
	r.files[recentKey{location, ref.Plan, ref.Restarts}] = value
	r.bytes += bytes
}

// readShared is readJSON for the tasks of ref's round, none of which may change the value.
func readShared[T any](ctx context.Context, s *Steps, ref Ref, location string) (*T, error) {
	if value, ok := s.recent.get(ref, location); ok {
		return value.(*T), nil
	}
	document, err := s.readChecked(ctx, location)
	if err != nil {
		return nil, err
	}
	value, err := parseJSON[T](location, document)
	if err == nil {
		s.recent.put(ref, location, value, len(document))
	}
	return value, err
}

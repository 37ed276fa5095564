package job

import (
	"context"
	"slices"
	"sync"

	"github.com/ptd/ptd/internal/model"
)

// Tensors that no task is using are kept up to these limits. The latest always stays.
const (
	idleTensors     = 8
	idleTensorBytes = 4 << 30
)

// cache shares each snapshot among the tasks of a process, so that it is fetched once.
type cache struct {
	mutex   sync.Mutex
	entries []*entry // the latest last
}

// loaded is a snapshot in memory.
type loaded struct {
	fitter model.Fitter
	size   int64
	unmap  func()
}

type entry struct {
	*loaded // nil until a load succeeds
	key     string
	users   int
	// turn is held by the one task that may load. If it fails or is cancelled, the next one tries.
	turn chan struct{}
}

// acquire returns the entry for a key, which stays in memory until it is released.
func (c *cache) acquire(ctx context.Context, key string, load func() (*loaded, error)) (_ *entry, err error) {
	c.mutex.Lock()
	e := &entry{key: key, turn: make(chan struct{}, 1)}
	if at := slices.IndexFunc(c.entries, func(e *entry) bool { return e.key == key }); at >= 0 {
		e = c.entries[at]
		c.entries = slices.Delete(c.entries, at, at+1)
	}
	c.entries = append(c.entries, e)
	e.users++
	c.mutex.Unlock()

	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
		if e.loaded == nil {
			e.loaded, err = load()
		}
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		c.release(e)
		return nil, err
	}
	return e, nil
}

func (c *cache) release(e *entry) {
	c.mutex.Lock()
	e.users--
	c.mutex.Unlock()
	c.trim(idleTensors)
}

// trim evicts idle entries, keeping at most the given number.
func (c *cache) trim(keep int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	kept, bytes := 0, int64(0)
	for at, e := range slices.Backward(c.entries) {
		if e.users > 0 {
			continue
		}
		if e.loaded != nil {
			if kept, bytes = kept+1, bytes+e.size; kept <= keep && (kept == 1 || bytes <= idleTensorBytes) {
				continue
			}
			e.unmap()
		}
		c.entries = slices.Delete(c.entries, at, at+1)
	}
}

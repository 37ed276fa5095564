package job

import (
	"context"
	"slices"
	"sync"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/machine"
	"github.com/ptd/ptd/internal/model"
)

// Limits bound what the steps of one process hold. A zero field takes its default.
type Limits struct {
	// Memory is the bytes for all work at once. The default is what the machine or its cgroup has.
	Memory int64
	// Cache is the bytes of tensors that are kept while no task uses them. The latest always stays, if it fits in Memory.
	Cache int64
}

const (
	defaultCache = 4 << 30
	idleTensors  = 8
	// programMemory is set aside for the program itself.
	programMemory = 80 << 20
)

// need is the memory that a step takes: its tensor's, which steps share, and its own.
type need struct{ shared, own int64 }

// cache shares each snapshot among the tasks of a process, so that it is fetched once.
// It admits steps in turn, as their memory allows.
type cache struct {
	limits Limits
	// turnstile is held by the one step that is waiting for memory, and freed wakes it.
	turnstile, freed chan struct{}

	mutex   sync.Mutex
	entries []*entry // the latest last
	used    int64
}

func newCache(limits Limits) *cache {
	return &cache{limits: limits, turnstile: make(chan struct{}, 1), freed: make(chan struct{}, 1)}
}

// loaded is a snapshot in memory.
type loaded struct {
	fitter model.Fitter
	unmap  func()
}

type entry struct {
	*loaded // nil until a load succeeds
	key     string
	size    int64
	users   int
	// turn is held by the one task that may load. If it fails or is cancelled, the next one tries.
	turn chan struct{}
}

func (c *cache) room() int64 { return c.limits.Memory - programMemory }

func (c *cache) check(n need) error {
	if n.shared+n.own > c.room() {
		return fault.Inputf("this job needs about %s of memory, and there is %s here; give it more, or use a lower rank or a smaller tensor",
			machine.Size(float64(n.shared+n.own+programMemory)), machine.Size(float64(c.limits.Memory)))
	}
	return nil
}

// use calls work with the snapshot of a key, once there is memory for both. With no load, it only waits for the memory.
func (c *cache) use(ctx context.Context, key string, n need, load func() (*loaded, error), work func(*loaded) error) (err error) {
	e, err := c.admit(ctx, key, n)
	if err != nil {
		return err
	}
	defer c.release(e, n)
	if load != nil {
		if err := e.ensure(ctx, load); err != nil {
			return err
		}
	}
	return work(e.loaded)
}

func (e *entry) ensure(ctx context.Context, load func() (*loaded, error)) (err error) {
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if e.loaded == nil {
		e.loaded, err = load()
	}
	return err
}

func (c *cache) admit(ctx context.Context, key string, n need) (*entry, error) {
	if err := c.check(n); err != nil {
		return nil, err
	}
	select {
	case c.turnstile <- struct{}{}:
		defer func() { <-c.turnstile }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for {
		if e := c.tryAdmit(key, n); e != nil {
			return e, nil
		}
		select {
		case <-c.freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (c *cache) tryAdmit(key string, n need) *entry {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e, more := &entry{key: key, size: n.shared, turn: make(chan struct{}, 1)}, n.shared+n.own
	if at := slices.IndexFunc(c.entries, func(e *entry) bool { return e.key == key }); at >= 0 {
		e, more = c.entries[at], n.own
	}
	c.evict(func(idle *entry) bool { return idle != e && c.used+more > c.room() })
	if c.used+more > c.room() {
		return nil
	}
	c.entries = append(slices.DeleteFunc(c.entries, func(other *entry) bool { return other == e }), e)
	e.users, c.used = e.users+1, c.used+more
	return e
}

func (c *cache) release(e *entry, n need) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e.users, c.used = e.users-1, c.used-n.own
	c.evict(func(idle *entry) bool { return idle.loaded == nil })
	count, bytes := 0, int64(0)
	for _, e := range c.entries {
		if e.users == 0 {
			count, bytes = count+1, bytes+e.size
		}
	}
	c.evict(func(idle *entry) bool {
		over := count > idleTensors || count > 1 && bytes > c.limits.Cache
		count, bytes = count-1, bytes-idle.size
		return over
	})
	select {
	case c.freed <- struct{}{}:
	default:
	}
}

// evict asks of each idle entry, the oldest first, whether it should go.
func (c *cache) evict(goes func(idle *entry) bool) {
	kept := c.entries[:0]
	for _, e := range c.entries {
		if e.users > 0 || !goes(e) {
			kept = append(kept, e)
		} else if c.used -= e.size; e.loaded != nil {
			e.unmap()
		}
	}
	clear(c.entries[len(kept):])
	c.entries = kept
}

func (c *cache) close() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.evict(func(*entry) bool { return true })
}

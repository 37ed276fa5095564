// Package cache shares large values among the tasks of a process, and admits those tasks as its memory allows.
package cache

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/machine"
)

// Limits bound what one process holds. A zero field takes its default.
type Limits struct {
	// Memory is the bytes for all work at once. The default is what the machine or its cgroup has.
	Memory int64
	// Cache is the bytes of values that are kept while no task uses them. The latest stays whatever its size.
	Cache int64
	// OnLoad, if set, is told of each tensor that is loaded, so that a program can tune its collector.
	OnLoad func(tensorBytes int64)
}

const (
	// ProgramMemory is set aside for the program itself.
	ProgramMemory = 80 << 20
	// defaultIdleBytes keeps a few large tensors between the rounds of their jobs.
	defaultIdleBytes = 4 << 30
	// mostIdleValues lets several jobs take turns on a worker, without a sweep's small tensors piling up.
	mostIdleValues = 8
)

// Need is the memory that a task takes, in bytes.
type Need struct {
	// Shared is taken once for all the tasks that use one value, and Own by each of them.
	Shared, Own int64
}

// MemoryError refuses a task that can never fit in this process, though it might in another.
type MemoryError struct{ Need, Have int64 }

func (e *MemoryError) Error() string {
	return fmt.Sprintf("this job needs about %s of memory, and there is %s here; "+
		"give it more, or use a lower rank or a smaller tensor", machine.Size(float64(e.Need)), machine.Size(float64(e.Have)))
}

// Value is what a cache holds. It is closed when it is evicted.
type Value interface{ Close() }

// Cache loads each value once for all the tasks that use it.
type Cache[V Value] struct {
	limits Limits
	// turnstile is held by the one task that is waiting for memory, so that small tasks cannot starve a large one.
	turnstile chan struct{}
	// freed wakes that task.
	freed chan struct{}

	mutex   sync.Mutex
	entries []*entry[V] // the most recently used last
	used    int64
}

type entry[V Value] struct {
	key   string
	size  int64
	users int
	// forgotten keeps new tasks from a value that is no longer right.
	forgotten bool
	// loading is held by the one task that may load the value. If it fails or is cancelled, the next one tries.
	loading chan struct{}
	loaded  bool
	value   V
}

// New returns an empty cache.
func New[V Value](limits Limits) *Cache[V] {
	limits.Memory = cmp.Or(limits.Memory, machine.Memory())
	limits.Cache = cmp.Or(limits.Cache, defaultIdleBytes)
	return &Cache[V]{limits: limits, turnstile: make(chan struct{}, 1), freed: make(chan struct{}, 1)}
}

func (c *Cache[V]) capacity() int64 { return c.limits.Memory - ProgramMemory }

// Check fails if a task would not fit even with nothing else running.
func (c *Cache[V]) Check(need Need) error {
	total := need.Shared + need.Own
	if total <= c.capacity() {
		return nil
	}
	return fault.Inputf("%w", &MemoryError{Need: total + ProgramMemory, Have: c.limits.Memory})
}

// Use calls work with the value of a key, once there is memory for both. It calls load unless it has the value.
func (c *Cache[V]) Use(ctx context.Context, key string, need Need, load func() (V, error), work func(V) error) error {
	e, err := c.admit(ctx, key, need)
	if err != nil {
		return err
	}
	defer c.release(e, need)
	if err := e.loadOnce(ctx, load); err != nil {
		return err
	}
	return work(e.value)
}

// Reserve calls work once so many bytes are free. That being a guess, a need of more than there is waits for all.
func (c *Cache[V]) Reserve(ctx context.Context, bytes int64, work func() error) error {
	need := Need{Own: max(0, min(bytes, c.capacity()))}
	e, err := c.admit(ctx, "", need)
	if err != nil {
		return err
	}
	defer c.release(e, need)
	return work()
}

// Forget makes the next Use of a key load its value again.
func (c *Cache[V]) Forget(key string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if e := c.find(key); e != nil {
		e.forgotten = true
	}
}

// Close evicts every value. No task may be running.
func (c *Cache[V]) Close() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, e := range c.idle() {
		c.evict(e)
	}
}

func (e *entry[V]) loadOnce(ctx context.Context, load func() (V, error)) (err error) {
	select {
	case e.loading <- struct{}{}:
		defer func() { <-e.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if !e.loaded {
		e.value, err = load()
		e.loaded = err == nil
	}
	return err
}

func (c *Cache[V]) admit(ctx context.Context, key string, need Need) (*entry[V], error) {
	if err := c.Check(need); err != nil {
		return nil, err
	}
	select {
	case c.turnstile <- struct{}{}:
		defer func() { <-c.turnstile }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	for {
		if e := c.tryAdmit(key, need); e != nil {
			return e, nil
		}
		select {
		case <-c.freed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// tryAdmit returns nil if the task does not fit, even with the idle values gone.
func (c *Cache[V]) tryAdmit(key string, need Need) *entry[V] {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	extra := need.Own
	e := c.find(key)
	if e == nil {
		e = &entry[V]{key: key, size: need.Shared, loading: make(chan struct{}, 1)}
		extra += need.Shared
	}
	fits := func() bool { return c.used+extra <= c.capacity() }
	for _, other := range c.idle() {
		if other != e && !fits() {
			c.evict(other)
		}
	}
	if !fits() {
		return nil
	}
	c.unlist(e)
	c.entries = append(c.entries, e)
	e.users++
	c.used += extra
	return e
}

func (c *Cache[V]) release(e *entry[V], need Need) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e.users--
	c.used -= need.Own
	if e.users == 0 && (!e.loaded || e.forgotten) {
		c.evict(e)
	}
	for c.keepsTooMuch() {
		c.evict(c.idle()[0])
	}
	select {
	case c.freed <- struct{}{}:
	default:
	}
}

func (c *Cache[V]) keepsTooMuch() bool {
	idle := c.idle()
	var bytes int64
	for _, e := range idle {
		bytes += e.size
	}
	return len(idle) > mostIdleValues || len(idle) > 1 && bytes > c.limits.Cache
}

func (c *Cache[V]) find(key string) *entry[V] {
	for _, e := range c.entries {
		if e.key == key && !e.forgotten {
			return e
		}
	}
	return nil
}

// idle lists the entries that no task is using, the oldest first.
func (c *Cache[V]) idle() []*entry[V] {
	return slices.DeleteFunc(slices.Clone(c.entries), func(e *entry[V]) bool { return e.users > 0 })
}

func (c *Cache[V]) unlist(e *entry[V]) {
	c.entries = slices.DeleteFunc(c.entries, func(other *entry[V]) bool { return other == e })
}

func (c *Cache[V]) evict(e *entry[V]) {
	c.unlist(e)
	c.used -= e.size
	if e.loaded {
		e.value.Close()
	}
}

package cache

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/fault"
)

// value calls itself when it is closed.
type value func()

func (v value) Close() { v() }

func TestAValueIsLoadedOnceAndTheCacheIsBounded(t *testing.T) {
	c := New[value](Limits{Memory: ProgramMemory + 1000, Cache: 250})
	var loads, resident atomic.Int32
	use := func(key string, failure error) error {
		load := func() (value, error) {
			loads.Add(1)
			if failure != nil {
				return nil, failure
			}
			resident.Add(1)
			return func() { resident.Add(-1) }, nil
		}
		return c.Use(t.Context(), key, Need{Shared: 100}, load, func(value) error { return nil })
	}
	broken := errors.New("broken")
	if err := use("a", broken); !errors.Is(err, broken) {
		t.Errorf("a failed load gave %v, want its error", err)
	}
	var tasks sync.WaitGroup
	for range 20 {
		tasks.Go(func() { _ = use("a", nil) })
	}
	tasks.Wait()
	if loads.Load() != 2 {
		t.Errorf("%d loads, want the failed one and one more", loads.Load())
	}
	for key := range 9 {
		if err := use(fmt.Sprint(key), nil); err != nil {
			t.Fatalf("got %v, want no error", err)
		}
	}
	if resident.Load() != 2 {
		t.Errorf("%d values are kept, want the 2 that fit", resident.Load())
	}
	c.Close()
	if resident.Load() != 0 || c.used != 0 {
		t.Errorf("%d values and %d bytes remain, want none", resident.Load(), c.used)
	}
}

func TestNoMoreWorkRunsThanFitsInMemory(t *testing.T) {
	c := New[value](Limits{Memory: ProgramMemory + 1000, Cache: 1000})
	var held atomic.Int64
	load := func() (value, error) {
		held.Add(400)
		return func() { held.Add(-400) }, t.Context().Err()
	}
	work := func(value) error {
		defer held.Add(-250)
		if now := held.Add(250); now > 1000 {
			return fmt.Errorf("%d bytes were held at once, want at most 1000", now)
		}
		time.Sleep(time.Millisecond)
		return nil
	}
	var tasks sync.WaitGroup
	for task := range 60 {
		tasks.Go(func() {
			if err := c.Use(t.Context(), fmt.Sprint(task%3), Need{Shared: 400, Own: 250}, load, work); err != nil {
				t.Error(err)
			}
		})
	}
	tasks.Wait()
	err := c.Use(t.Context(), "large", Need{Shared: 900, Own: 101}, nil, nil)
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "needs about") {
		t.Errorf("a task that can never fit gave %v, want a refusal that says what it needs", err)
	}
}

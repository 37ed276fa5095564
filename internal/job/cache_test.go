package job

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

func TestATensorIsLoadedOnceAndTheCacheIsBounded(t *testing.T) {
	c := newCache(Limits{Memory: programMemory + 1000, Cache: 250})
	var loads, resident atomic.Int32
	use := func(key string, failure error) error {
		return c.use(t.Context(), key, need{shared: 100}, func() (*loaded, error) {
			if loads.Add(1); failure != nil {
				return nil, failure
			}
			resident.Add(1)
			return &loaded{unmap: func() { resident.Add(-1) }}, nil
		}, func(*loaded) error { return nil })
	}
	if broken := errors.New("broken"); !errors.Is(use("a", broken), broken) {
		t.Error("a failed load went unreported")
	}
	var tasks sync.WaitGroup
	for range 20 {
		tasks.Go(func() { _ = use("a", nil) })
	}
	if tasks.Wait(); loads.Load() != 2 {
		t.Errorf("%d loads", loads.Load())
	}
	for key := range 9 {
		must(t, use(fmt.Sprint(key), nil))
	}
	if resident.Load() != 2 {
		t.Errorf("%d tensors are kept", resident.Load())
	}
	if c.close(); resident.Load() != 0 || c.used != 0 {
		t.Errorf("%d tensors and %d bytes remain", resident.Load(), c.used)
	}
}

func TestNoMoreWorkRunsThanFitsInMemory(t *testing.T) {
	c := newCache(Limits{Memory: programMemory + 1000, Cache: 1000})
	var held, most atomic.Int64
	var tasks sync.WaitGroup
	for task := range 60 {
		tasks.Go(func() {
			err := c.use(t.Context(), fmt.Sprint(task%3), need{shared: 400, own: 250}, func() (*loaded, error) {
				held.Add(400)
				return &loaded{unmap: func() { held.Add(-400) }}, nil
			}, func(*loaded) error {
				if now := held.Add(250); now > 1000 {
					most.Store(now)
				}
				time.Sleep(time.Millisecond)
				held.Add(-250)
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	if tasks.Wait(); most.Load() != 0 {
		t.Errorf("%d bytes were held at once", most.Load())
	}
	if err := c.use(t.Context(), "large", need{shared: 900, own: 101}, nil, nil); !fault.IsInput(err) || !strings.Contains(err.Error(), "needs about") {
		t.Errorf("a job that can never fit gave %v", err)
	}
}

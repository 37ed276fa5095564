package job

import (
	"errors"
	"fmt"
	"sync"
	"testing"
)

func TestCacheLoadsOnceAndEvictsOnlyTheIdle(t *testing.T) {
	var c cache
	loads, unmapped := map[string]int{}, map[string]bool{}
	acquire := func(key string) *entry {
		e, err := c.acquire(t.Context(), key, func() (*loaded, error) {
			loads[key]++
			return &loaded{unmap: func() { unmapped[key] = true }}, nil
		})
		if err != nil {
			t.Error(err)
		}
		return e
	}
	if _, err := c.acquire(t.Context(), "busy", func() (*loaded, error) { return nil, errors.New("outage") }); err == nil {
		t.Fatal("a failed load gave no error")
	}
	var users sync.WaitGroup
	for range 8 {
		users.Go(func() { acquire("busy") })
	}
	users.Wait()
	for n := range idleTensors + 1 {
		c.release(acquire(fmt.Sprint(n)))
	}
	if loads["busy"] != 1 || len(unmapped) != 1 || !unmapped["0"] {
		t.Errorf("loads %v, unmapped %v", loads, unmapped)
	}
}

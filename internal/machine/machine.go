// Package machine says how much memory this process may use.
package machine

import (
	"fmt"
	"math"
	"runtime/debug"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Memory returns the least of the machine's memory, its cgroup's limit and GOMEMLIMIT, in bytes.
var Memory = sync.OnceValue(func() int64 {
	least := debug.SetMemoryLimit(-1)
	for _, provider := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if limit, err := provider(); err == nil && limit > 0 {
			least = min(least, int64(min(limit, math.MaxInt64)))
		}
	}
	return least
})

// Size writes a number of bytes for people.
func Size(bytes float64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", math.Ceil(bytes/1e6))
	}
	return fmt.Sprintf("%.1f GB", bytes/1e9)
}

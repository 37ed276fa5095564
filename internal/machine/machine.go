// Package machine says how many cores and how much memory this process may use.
package machine

import (
	"fmt"
	"math"
	"runtime/debug"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/dustin/go-humanize"
)

// Memory returns the least, in bytes, of the machine's memory, its cgroup's limit, GOMEMLIMIT and what a cap on the
// address space leaves.
var Memory = sync.OnceValue(func() int64 {
	least := min(debug.SetMemoryLimit(-1), addressSpaceLeft())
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

// ParseSize reads a number of bytes, such as 512Mi or 4GB.
func ParseSize(text string) (int64, error) {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64/2 {
		return 0, fmt.Errorf("expected a size such as 512Mi or 4GB, not %q", text)
	}
	return int64(size), nil
}

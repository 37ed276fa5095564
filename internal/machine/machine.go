// Package machine says how many cores and how much memory this process may use.
package machine

import (
	"fmt"
	"math"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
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

var sizeText = regexp.MustCompile(`(?i)^(\d{1,15}(?:\.\d+)?) ?(?:([kmgt])(i?))?b?$`)

// ParseSize reads a number of bytes, such as 512Mi or 4GB.
func ParseSize(text string) (int64, error) {
	if f := sizeText.FindStringSubmatch(text); f != nil {
		size, _ := strconv.ParseFloat(f[1], 64) // the pattern admits only numbers
		base := map[bool]float64{true: 1000, false: 1024}[f[3] == ""]
		if size *= math.Pow(base, float64(strings.Index(" kmgt", strings.ToLower(f[2])))); size >= 1 && size < 1<<62 {
			return int64(size), nil
		}
	}
	return 0, fmt.Errorf("expected a size such as 512Mi or 4GB, not %q", text)
}

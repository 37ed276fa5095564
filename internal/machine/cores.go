package machine

import (
	"fmt"
	"math"
	"os"
	"runtime"
)

// Cores returns how many cores this process may keep busy. Go follows the cgroup's
// CPU limit, but never takes fewer than two, so a limit of one is read here.
func Cores() int {
	read := func(name string) string {
		contents, _ := os.ReadFile("/sys/fs/cgroup/" + name) // with no such file there is no such limit
		return string(contents)
	}
	version1 := read("cpu/cpu.cfs_quota_us") + " " + read("cpu/cpu.cfs_period_us")
	return coresWithin(runtime.GOMAXPROCS(0), read("cpu.max"), version1)
}

// coresWithin takes limits written as a quota and a period.
func coresWithin(cores int, limits ...string) int {
	for _, limit := range limits {
		var quota, period float64
		if _, err := fmt.Sscan(limit, &quota, &period); err == nil && quota > 0 && period > 0 {
			cores = min(cores, int(math.Ceil(quota/period)))
		}
	}
	return cores
}

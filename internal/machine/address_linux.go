package machine

import (
	"fmt"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// addressSpaceLeft returns the memory that can be counted on under ulimit -v. Go's runtime reserves over a gigabyte of
// addresses at its start, and never gives back those of its heap. Half of the rest is left for garbage and holes.
func addressSpaceLeft() int64 {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_AS, &limit); err != nil || limit.Cur > math.MaxInt64 {
		return math.MaxInt64
	}
	var pagesTaken int64
	sizes, _ := os.ReadFile("/proc/self/statm") // without it, none are known to be taken
	_, _ = fmt.Sscan(string(sizes), &pagesTaken)
	const arena = 64 << 20 // the step by which the heap grows, of which it has taken one
	return max(arena, int64(limit.Cur)-pagesTaken*int64(os.Getpagesize())) / 2
}

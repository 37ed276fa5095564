package cli

import (
	"os"
	"runtime/debug"
)

// CollectOftenAbove returns a function to tell of each tensor that is loaded. Once one is above the size, it makes
// the collector run at 25% growth, unless GOGC says otherwise. With a large tensor the heap holds its lists and
// wide sums, which the default of 100% would double.
func CollectOftenAbove(size int64) func(tensorBytes int64) {
	return func(tensorBytes int64) {
		if tensorBytes > size && os.Getenv("GOGC") == "" {
			debug.SetGCPercent(25)
		}
	}
}

package cli

import (
	"os"
	"runtime/debug"
)

// CollectOften makes the collector run at 25% growth, unless GOGC says otherwise. With a large tensor the heap
// holds its lists and wide sums, which the default of 100% would double.
func CollectOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
}

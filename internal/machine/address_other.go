//go:build !linux

package machine

import "math"

// addressSpaceLeft has no limit to report: macOS does not enforce ulimit -v, and Windows has none.
func addressSpaceLeft() int64 { return math.MaxInt64 }

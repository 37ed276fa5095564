// Package version names the running build.
package version

import "runtime/debug"

// stamped is set by the linker in a release.
var stamped string

// String is the release's version, or else the module's as Go recorded it, or "devel".
func String() string {
	if stamped != "" {
		return stamped
	}
	info, ok := debug.ReadBuildInfo()
	if ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

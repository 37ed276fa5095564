package store

import (
	"context"
	"errors"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/ptd/ptd/internal/fault"
)

const wildcards = "*?["

// GlobBase returns the deepest folder of a pattern that has no wildcard, or all of a location that has none.
func GlobBase(pattern string) string {
	if wild := strings.IndexAny(pattern, wildcards); wild >= 0 {
		return pattern[:max(0, strings.LastIndexAny(pattern[:wild], "/"+string(filepath.Separator)))]
	}
	return pattern
}

// Glob returns the locations that a pattern matches, in order. A location that has no
// wildcard, or that exists as it is written, stands for itself. A * does not cross a /.
func Glob(ctx context.Context, s Store, pattern string) (matches []string, err error) {
	if !strings.ContainsAny(pattern, wildcards) {
		return []string{pattern}, nil
	}
	// This also asks the store whether the place may be touched at all.
	if version, err := s.Version(ctx, pattern); version != Absent && (err == nil || IsS3(pattern) || !isInvalidName(err)) {
		return []string{pattern}, err
	}
	if IsS3(pattern) {
		matches, err = s.List(ctx, GlobBase(pattern))
		matches = slices.DeleteFunc(matches, func(location string) bool { matched, _ := path.Match(pattern, location); return !matched })
	} else {
		matches, _ = filepath.Glob(pattern) // a malformed pattern matches nothing
	}
	if err == nil && len(matches) == 0 {
		err = fault.Inputf("%s: %w, and it matches none as a pattern", pattern, ErrNotFound)
	}
	slices.Sort(matches)
	return matches, err
}

// isInvalidName recognizes Windows' answer to a path with a wildcard in it.
func isInvalidName(err error) bool {
	const errorInvalidName = syscall.Errno(123)
	return runtime.GOOS == "windows" && errors.Is(err, errorInvalidName)
}

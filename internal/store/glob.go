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
func Glob(ctx context.Context, s Store, pattern string) ([]string, error) {
	if !strings.ContainsAny(pattern, wildcards) {
		return []string{pattern}, nil
	}
	// This also asks the store whether the place may be touched at all.
	version, err := s.Version(ctx, pattern)
	if err != nil && !isInvalidName(err) {
		return nil, err
	}
	if err == nil && version != Absent {
		return []string{pattern}, nil
	}
	matches, err := match(ctx, s, pattern)
	if err != nil {
		return nil, err
	}
	if len(matches) == 0 {
		return nil, fault.Inputf("%s: %w, and it matches none as a pattern", pattern, ErrNotFound)
	}
	slices.Sort(matches)
	return matches, nil
}

// match finds nothing for a malformed pattern.
func match(ctx context.Context, s Store, pattern string) ([]string, error) {
	if !IsS3(pattern) {
		matches, _ := filepath.Glob(pattern)
		return matches, nil
	}
	all, err := s.List(ctx, GlobBase(pattern))
	return slices.DeleteFunc(all, func(location string) bool {
		matched, _ := path.Match(pattern, location)
		return !matched
	}), err
}

// isInvalidName recognizes Windows' answer to a path with a wildcard in it.
func isInvalidName(err error) bool {
	const errorInvalidName = syscall.Errno(123)
	return runtime.GOOS == "windows" && errors.Is(err, errorInvalidName)
}

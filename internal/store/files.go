package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/ptd/ptd/internal/fault"
)

// Files is the Store of the local file system. Its Open returns an *os.File.
type Files struct{}

// fileError explains the failures that the user can cure.
func fileError(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOTDIR):
		return fault.Inputf("%s: part of this path is a file, not a folder; choose another", path)
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%s: the disk %w; make room, and run the same command again", path, ErrQuota)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS),
		errors.Is(err, syscall.ENAMETOOLONG), errors.Is(err, syscall.EINVAL):
		return fault.Inputf("%w", err)
	}
	return err
}

// Open implements Store.
func (Files) Open(_ context.Context, path string) (io.ReadCloser, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, notFound(path)
	case err != nil:
		return nil, fileError(path, err)
	case info.IsDir():
		return nil, fault.Inputf("%s is a folder, not a file", path)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, notFound(path)
	} else if err != nil {
		return nil, fileError(path, err)
	}
	return file, nil
}

// Version implements Store. It is the file's digest, since times are too coarse.
func (f Files) Version(ctx context.Context, path string) (Version, error) {
	digest, err := Digest(ctx, f, path)
	if errors.Is(err, ErrNotFound) {
		return Absent, nil
	}
	return Version(digest), err
}

// Stamp implements Store. A file has none: its time proves little, and reading it is cheap.
func (Files) Stamp(context.Context, string) (string, error) { return "", nil }

// Probe implements Store. Files checks versions itself, so there is nothing to find out.
func (Files) Probe(context.Context, string) error { return nil }

// Put implements Store.
func (f Files) Put(ctx context.Context, path string, body *io.SectionReader, expected Version) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fault.Inputf("%s is a folder or a device; name a file", path)
	}
	// Another process may prune the folder or remove the draft at any moment, but only when it has itself succeeded.
	const attempts = 20
	err := fs.ErrNotExist
	for attempt := 0; attempt < attempts && errors.Is(err, fs.ErrNotExist); attempt++ {
		err = f.putOnce(ctx, path, body, expected)
	}
	if err == nil && !inWorkFolder(path) { // there they go when the run is cleaned
		removeDrafts(filepath.Dir(path), draftPrefixOf(path))
	}
	return fileError(path, err)
}

func (f Files) putOnce(ctx context.Context, path string, body *io.SectionReader, expected Version) error {
	draft, err := writeDraft(path, body)
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft) }() // it is already gone if it was renamed
	if expected == Absent {
		if err := os.Link(draft, path); err == nil {
			return nil
		}
		// Either the file exists, or this file system has no hard links.
	}
	return f.changeIfAt(ctx, path, expected, func() error { return os.Rename(draft, path) })
}

// Delete implements Store. Like S3, it leaves no empty working folder.
func (f Files) Delete(ctx context.Context, path string, expected Version) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	err := f.changeIfAt(ctx, path, expected, func() error { return os.Remove(path) })
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fileError(path, err)
	}
	for folder := filepath.Dir(path); inWorkFolder(folder); folder = filepath.Dir(folder) {
		if err := os.Remove(folder); err != nil { // it is not empty
			break
		}
	}
	return nil
}

// DeleteAll implements Store.
func (f Files) DeleteAll(ctx context.Context, paths []string) error {
	for _, path := range paths {
		if err := cmp.Or(ctx.Err(), f.Delete(ctx, path, Any)); err != nil {
			return err
		}
	}
	return nil
}

func inWorkFolder(path string) bool {
	return strings.Contains("/"+filepath.ToSlash(path)+"/", "/"+WorkFolder+"/")
}

// changeIfAt makes a change while the file is at the expected version.
func (f Files) changeIfAt(ctx context.Context, path string, expected Version, change func() error) error {
	if expected == Any {
		return change()
	}
	unlock, err := lockFolder(ctx, filepath.Dir(path))
	if err != nil {
		return err
	}
	defer unlock()
	current, err := f.Version(ctx, path)
	if err != nil {
		return err
	}
	if current != expected {
		return conflict(path)
	}
	return change()
}

// List implements Store.
func (Files) List(_ context.Context, folder string) (paths []string, err error) {
	err = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		return err
	})
	return paths, fileError(folder, err)
}

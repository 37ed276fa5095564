package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/ptd/ptd/internal/fault"
)

// Files is the Store of the local file system. Its Open returns an *os.File.
type Files struct{}

// fileError marks the failures that a better path would cure.
func fileError(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOTDIR):
		return fault.Inputf("%s: part of this path is a file, not a folder; choose another", path)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS), errors.Is(err, syscall.ENAMETOOLONG), errors.Is(err, syscall.EINVAL):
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

// Put implements Store.
func (f Files) Put(ctx context.Context, path string, body *io.SectionReader, expected Version) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fault.Inputf("%s is a folder or a device; name a file", path)
	}
	draft, err := writeDraft(path, body)
	if err != nil {
		return fileError(path, err)
	}
	defer func() { _ = os.Remove(draft) }() // it is already gone if it was renamed
	if expected == Absent {
		if err := os.Link(draft, path); err == nil {
			return nil
		}
		// Either the file exists, or this file system has no hard links.
	}
	return f.ifAt(ctx, path, expected, func() error { return os.Rename(draft, path) })
}

// writeDraft writes body to disk beside path, under a name of its own.
func writeDraft(path string, body *io.SectionReader) (string, error) {
	name := filepath.Join(filepath.Dir(path), ".draft-"+rand.Text())
	var draft *os.File
	err := fs.ErrNotExist
	// A Delete elsewhere may prune the folder between these two calls.
	for attempt := 0; attempt < 5 && errors.Is(err, fs.ErrNotExist); attempt++ {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			draft, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		}
	}
	if err != nil {
		return "", err
	}
	_, err = io.Copy(draft, io.NewSectionReader(body, 0, body.Size()))
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return "", errors.Join(err, os.Remove(name))
	}
	return name, nil
}

// pruning lets one Delete at a time remove folders. On Windows, two at once can each find a folder in use, and leave it.
var pruning sync.Mutex

// Delete implements Store. Like S3, it leaves no empty folder of ptd's own: those under a hidden one.
func (f Files) Delete(ctx context.Context, path string, expected Version) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	err := f.ifAt(ctx, path, expected, func() error { return os.Remove(path) })
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	pruning.Lock()
	defer pruning.Unlock()
	for folder := filepath.Dir(path); strings.Contains(filepath.ToSlash(folder)+"/", "/"+WorkFolder+"/"); folder = filepath.Dir(folder) {
		if os.Remove(folder) != nil {
			break
		}
	}
	return nil
}

// WorkFolder is the name of the folder that holds a run's working files.
const WorkFolder = ".work"

// ifAt makes a change while the file is at the expected version.
func (f Files) ifAt(ctx context.Context, path string, expected Version, change func() error) error {
	if expected != Any {
		unlock, err := lock(ctx, path+".lock")
		if err != nil {
			return fileError(path, err)
		}
		defer unlock()
		if current, err := f.Version(ctx, path); err != nil {
			return err
		} else if current != expected {
			return fmt.Errorf("%s: %w", path, ErrConflict)
		}
	}
	return fileError(path, change())
}

// lock creates a lock file, which works on every system and on network folders.
// Locks are held for moments, so one that lasts was left by a killed process.
func lock(ctx context.Context, name string) (unlock func(), err error) {
	const abandonedAfter = 10 * time.Second
	for since := time.Now(); ctx.Err() == nil; time.Sleep(2 * time.Millisecond) {
		file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			return func() { _ = os.Remove(name) }, file.Close()
		} else if !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		if time.Since(since) > abandonedAfter {
			since = time.Now()
			if err := os.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
	}
	return nil, ctx.Err()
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

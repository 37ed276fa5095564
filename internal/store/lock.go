package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

const (
	// lockName is the file that is locked for a conditional change in its folder.
	lockName = ".ptd-lock"
	// lockPoll is short because a lock is held only to compare a digest and rename a file.
	lockPoll = 2 * time.Millisecond
)

// lockFolder waits for a folder's lock. The system releases it if its holder dies.
//
// The holder removes the file, so that a result's folder holds nothing else. A waiter may therefore be given the
// lock of a file that is no longer there, and must then begin again.
func lockFolder(ctx context.Context, folder string) (unlock func(), err error) {
	for {
		// NFS locks only a file that is open for writing.
		lock := flock.New(filepath.Join(folder, lockName), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
		_, err := lock.TryLockContext(ctx, lockPoll)
		if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) {
			// Some clusters mount their file systems without locks. Versions are still compared, but not atomically.
			return func() { _ = os.Remove(lock.Path()) }, nil
		}
		if err != nil {
			return nil, err
		}
		if isInPlace(lock) {
			return func() { removeAndUnlock(lock) }, nil
		}
		if err := lock.Unlock(); err != nil {
			return nil, err
		}
	}
}

func isInPlace(lock *flock.Flock) bool {
	locked, lockedErr := lock.Stat()
	named, namedErr := os.Stat(lock.Path())
	return lockedErr == nil && namedErr == nil && os.SameFile(locked, named)
}

// removeAndUnlock reports no error, since a file that stays is used again.
func removeAndUnlock(lock *flock.Flock) {
	_ = os.Remove(lock.Path())
	_ = lock.Unlock()
	if runtime.GOOS == "windows" { // which removes a file only while no one has it open
		_ = os.Remove(lock.Path())
	}
}

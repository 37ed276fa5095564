//go:build unix

package job

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ptd/ptd/internal/store"
)

// mapping is a file's contents in memory.
type mapping struct {
	contents []byte
	file     *os.File
	modified time.Time
}

func mapFile(blob *store.Blob) (*mapping, error) {
	info, err := blob.File.Stat()
	if err != nil {
		return nil, err
	}
	descriptor, err := unix.FcntlInt(blob.File.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	m := &mapping{file: os.NewFile(uintptr(descriptor), blob.File.Name()), modified: info.ModTime()}
	m.contents, err = unix.Mmap(descriptor, 0, int(blob.Size), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, errors.Join(err, m.file.Close())
	}
	return m, nil
}

// changed reports whether the file has been written to, which changes the contents too.
func (m *mapping) changed() bool {
	now, err := m.file.Stat()
	return err == nil && !now.ModTime().Equal(m.modified)
}

func (m *mapping) close() {
	_ = unix.Munmap(m.contents)
	_ = m.file.Close()
}

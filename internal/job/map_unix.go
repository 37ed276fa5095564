//go:build unix

package job

import (
	"golang.org/x/sys/unix"

	"github.com/ptd/ptd/internal/store"
)

func mapFile(blob *store.Blob) (contents []byte, unmap func(), err error) {
	contents, err = unix.Mmap(int(blob.File.Fd()), 0, int(blob.Size), unix.PROT_READ, unix.MAP_SHARED)
	return contents, func() { _ = unix.Munmap(contents) }, err
}

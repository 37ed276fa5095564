//go:build !unix

package job

import (
	"io"

	"github.com/ptd/ptd/internal/store"
)

// mapFile reads the file instead, because Windows cannot delete one that is mapped.
func mapFile(blob *store.Blob) (contents []byte, unmap func(), err error) {
	contents = make([]byte, blob.Size)
	_, err = io.ReadFull(blob.Reader(), contents)
	return contents, func() {}, err
}

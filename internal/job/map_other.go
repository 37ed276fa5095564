//go:build !unix

package job

import (
	"io"

	"github.com/ptd/ptd/internal/store"
)

// mapping is a copy of a file's contents, because Windows cannot delete a file that is mapped.
type mapping struct{ contents []byte }

func mapFile(blob *store.Blob) (*mapping, error) {
	contents := make([]byte, blob.Size)
	_, err := io.ReadFull(blob.Reader(), contents)
	return &mapping{contents}, err
}

func (*mapping) changed() bool { return false }

func (*mapping) close() {}

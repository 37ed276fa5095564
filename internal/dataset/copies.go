package dataset

import (
	"fmt"

	"github.com/ptd/ptd/internal/store"
)

// CopiesFolder is where a job's out holds copies of its inputs.
const CopiesFolder = ".inputs"

// CopyLocation names an input's copy by its digest, so that no copy can change another job's input.
func CopyLocation(out, digest, name string) string {
	return store.Join(out, fmt.Sprintf("%s/%.20s/%s", CopiesFolder, digest, name))
}

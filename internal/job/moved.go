package job

import (
	"github.com/ptd/ptd/internal/dataset"
)

// Inspection is dataset's, for callers that have yet to import that.
type Inspection = dataset.Inspection

// FetchInputs is dataset's too.
var FetchInputs = dataset.FetchInputs

package job

import (
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fitted"
)

// Inputs and the other names here are those of packages dataset and fitted, for callers that have yet to import them.
type (
	Inputs     = dataset.Inputs
	Inspection = dataset.Inspection
	Stored     = fitted.Stored
	Fresh      = fitted.Fresh
	Imputed    = fitted.Imputed
	Predicted  = fitted.Predicted
	Projected  = fitted.Projected
)

// So are these.
var (
	FetchInputs = dataset.FetchInputs
	Open        = fitted.Open
)

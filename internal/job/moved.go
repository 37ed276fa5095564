package job

import (
	"github.com/ptd/ptd/internal/dataset"
	"github.com/ptd/ptd/internal/fitted"
)

// These names are those of packages dataset and fitted, for callers that have yet to import them.
type (
	Inputs     = dataset.Inputs     //nolint:revive // see above
	Inspection = dataset.Inspection //nolint:revive // see above
	Stored     = fitted.Stored      //nolint:revive // see above
	Fresh      = fitted.Fresh       //nolint:revive // see above
	Imputed    = fitted.Imputed     //nolint:revive // see above
	Predicted  = fitted.Predicted   //nolint:revive // see above
	Projected  = fitted.Projected   //nolint:revive // see above
)

// So are these.
var (
	FetchInputs = dataset.FetchInputs
	Open        = fitted.Open
)

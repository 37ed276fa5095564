package model

// Fitted is a final model.
type Fitted struct {
	State   State     `json:"state"`
	Weights []float64 `json:"weights"`
	// Selected has a row for each component, in the model's order.
	Selected Setting `json:"selected"`
	// Order gives each component's place in the setting that was fitted.
	Order             []int    `json:"order"`
	VarianceExplained float64  `json:"variance_explained"`
	Sweeps            int      `json:"sweeps"`
	Converged         bool     `json:"converged"`
	Warnings          []string `json:"warnings"`
	// Facts are figures that only this family has.
	Facts map[string]float64 `json:"facts,omitempty"`
	// Diagnostics is nil if the model is zero, or has no residuals.
	Diagnostics *Diagnostics `json:"diagnostics"`
}

// Diagnostics helps to judge a fitted model. docs/results.md explains the fields.
type Diagnostics struct {
	Explained       []float64      `json:"explained_by_component"`
	CoreConsistency *float64       `json:"core_consistency"`
	Agreement       [][]float64    `json:"split_half_agreement"`
	Stability       []string       `json:"stability,omitempty"`
	ResidualRMS     float64        `json:"residual_rms"`
	WorstSlices     [][]SliceError `json:"worst_slices"`
}

// SliceError is the root mean square residual of a slice, counted from 1.
type SliceError struct {
	Slice int     `json:"slice"`
	RMS   float64 `json:"rms"`
}

// Package wire defines what workflows, activities and the starter pass to each
// other through Temporal. Histories store all of it, so fields may be added but
// never renamed or reused.
package wire

import (
	"encoding/json"
	"time"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
)

// The names of the activities.
const (
	Prepare = "Prepare"
	Plan    = "Plan"
	Run     = "Run"
	Finish  = "Finish"
	Clean   = "Clean"
	Release = "Release"
)

// ErrorReplan is the type of the error by which Finish asks for another Plan.
const ErrorReplan = "Replan"

// The keys of a workflow's memo, which can be read when no worker is up.
const (
	MemoJob      = "job"
	MemoProgress = "progress"
)

// Request is the input of Prepare and Release.
type Request struct {
	Command spec.Command    `json:"command"`
	Spec    json.RawMessage `json:"spec"`
	Owner   string          `json:"owner"`
	Sweep   string          `json:"sweep,omitempty"`
}

// Prepared is the output of Prepare.
type Prepared struct {
	job.Status
	Deadline time.Duration `json:"deadline"`
}

// Step is the input of the other activities.
type Step struct {
	Ref job.Ref `json:"ref"`
	// Task is the index of Run's task.
	Task     int           `json:"task,omitempty"`
	Deadline time.Duration `json:"deadline"`
}

// Identity is the memo by which a starter tells whether a workflow runs its job.
type Identity struct {
	Job string `json:"job"`
	Out string `json:"out"`
}

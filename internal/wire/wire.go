// Package wire defines what workflows, activities and the starter pass to each other through Temporal.
// Histories store all of it, so fields may be added but never renamed or reused.
package wire

import (
	"encoding/json"
	"time"

	"github.com/ptd/ptd/internal/job"
	"github.com/ptd/ptd/internal/spec"
)

// The names of a job's activities.
const (
	Prepare = "Prepare"
	Plan    = "Plan"
	Run     = "Run"
	Finish  = "Finish"
	Clean   = "Clean"
	Release = "Release"
	// Probe does nothing. Its end tells a workflow that workers have taken what was queued before it.
	Probe = "Probe"
)

// The types of the errors that never end a job.
const (
	// ErrorReplan is how Finish asks for another Plan.
	ErrorReplan = "Replan"
	// ErrorHandedBack is how a worker that is sick, too small or stopping leaves a step to another.
	ErrorHandedBack = "HandedBack"
)

// The keys of a workflow's memo, which can be read when no worker is up.
const (
	MemoJob      = "job"      // an Identity
	MemoProgress = "progress" // a job.Progress
	MemoRef      = "ref"      // a job.Ref, by which the starter finds the round in the store
)

// Request is the input of Prepare and Release.
type Request struct {
	Command spec.Command    `json:"command"`
	Spec    json.RawMessage `json:"spec"`
	Owner   string          `json:"owner"`
	Sweep   string          `json:"sweep,omitempty"`
}

// Routing is what the first step of a job or sweep says about how to schedule the others.
type Routing struct {
	// Deadline is how long outages are retried.
	Deadline time.Duration `json:"deadline"`
	// Priority is the spec's, or 0.
	Priority int `json:"priority,omitempty"`
	// QuickQueue is the task queue for short steps. It is empty if the worker serves none.
	QuickQueue string `json:"quick_queue,omitempty"`
}

// Prepared is the output of Prepare.
type Prepared struct {
	job.Status
	Routing
	Timing Timing `json:"timing,omitzero"`
}

// Step is the input of a job's other activities.
type Step struct {
	Ref job.Ref `json:"ref"`
	// Task is the index of Run's task.
	Task     int           `json:"task,omitempty"`
	Deadline time.Duration `json:"deadline"`
}

// Ran is the output of Run.
type Ran struct {
	job.Ran
	Timing Timing `json:"timing,omitzero"`
}

// Identity is the memo by which a starter tells whether a workflow runs its job.
type Identity struct {
	Job string `json:"job"`
	Out string `json:"out"`
}

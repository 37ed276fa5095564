package wire

import (
	"encoding/json"
	"time"

	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/internal/sweep"
)

// The names of a sweep's activities.
const (
	List       = "ListSweep"
	Pending    = "PendingOfSweep"
	Record     = "RecordSweep"
	Summarize  = "SummarizeSweep"
	CleanSweep = "CleanSweep"
)

// SweepStep is the input of a sweep's activities.
type SweepStep struct {
	// Sweep is the workflow's input. Record goes without it, and has the Outcomes instead.
	Sweep    json.RawMessage   `json:"sweep,omitempty"`
	Listing  sweep.Listing     `json:"listing"`
	Page     int               `json:"page"`
	Outcomes map[string]string `json:"outcomes,omitempty"`
	Deadline time.Duration     `json:"deadline"`
}

// Listed is the output of List.
type Listed struct {
	sweep.Listing
	Routing
	Job string `json:"job"`
}

// Page is the output of Pending, with the keys of the spec that its jobs share.
type Page struct {
	sweep.Page
	Spec map[string]json.RawMessage `json:"spec"`
}

// JobSpec is written as the spec of one job of a sweep.
type JobSpec struct {
	Keys      map[string]json.RawMessage
	Data, Out string
}

// MarshalJSON implements json.Marshaler.
func (j JobSpec) MarshalJSON() ([]byte, error) {
	keys := map[string]any{"data": j.Data, "out": j.Out}
	for key, value := range j.Keys {
		keys[key] = value
	}
	return json.Marshal(keys)
}

// SweepIdentity tells one sweep from another. Parallel, force and priority do not count.
func SweepIdentity(sw *spec.Sweep) (Identity, error) {
	keys := *sw.Spec
	keys.Force = false
	keys.Priority = 0
	document, err := json.Marshal(&spec.Sweep{Prefix: sw.Prefix, Out: sw.Out, Spec: &keys})
	return Identity{Job: store.DigestOf(document), Out: sw.Out}, err
}

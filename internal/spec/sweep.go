package spec

import (
	"encoding/json"
	"path/filepath"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/store"
)

// Sweep is one spec to run on many data sets. Its JSON is the input of the Sweep workflow.
type Sweep struct {
	// Prefix is a folder or a pattern.
	Prefix string
	Out    string
	// Spec has no data or out of its own.
	Spec     *Spec
	Parallel int
}

// The number of jobs that a sweep runs at once.
const (
	DefaultParallel = 8
	MaxParallel     = 500
)

// ParseSweep reads and normalizes a sweep.
func ParseSweep(name string, document []byte) (*Sweep, error) {
	root, err := parseDocument(name, document)
	if err != nil {
		return nil, err
	}
	s := &Sweep{Spec: Default(), Parallel: DefaultParallel}
	if err := root.eachKey(map[string]setter{
		"prefix":   one(&s.Prefix, location),
		"out":      one(&s.Out, location),
		"parallel": one(&s.Parallel, integer(1, MaxParallel)),
		"spec":     func(v value) error { return v.eachKey(s.Spec.keys()) },
	}); err != nil {
		return nil, err
	}
	return s, s.Normalize()
}

// Normalize checks all that can be checked without the data.
func (s *Sweep) Normalize() error {
	switch {
	case s.Prefix == "" || s.Out == "":
		return fault.Inputf("a sweep needs a prefix, where the data sets are, and an out (--out)")
	case len(s.Spec.Data) > 0 || s.Spec.Out != "":
		return fault.Inputf("a sweep's spec must have no data or out of its own, since each data set gets its own;" +
			" remove them")
	case s.Parallel < 1 || s.Parallel > MaxParallel:
		return fault.Inputf("parallel must be from 1 to %d, not %d", MaxParallel, s.Parallel)
	}
	for _, location := range []*string{&s.Prefix, &s.Out} {
		if store.IsS3(*location) {
			*location = strings.TrimRight(*location, "/")
		} else if !strings.Contains(*location, "://") {
			*location = filepath.Clean(*location)
		}
	}
	s.Spec.Data, s.Spec.Out = []string{s.Prefix}, s.Out
	defer func() { s.Spec.Data, s.Spec.Out = nil, "" }()
	return s.Spec.Normalize(Tune)
}

// MarshalJSON writes a document that ParseSweep reads.
func (s *Sweep) MarshalJSON() ([]byte, error) {
	keys, err := s.Spec.Brief()
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string]any{
		"prefix":   s.Prefix,
		"out":      s.Out,
		"parallel": s.Parallel,
		"spec":     json.RawMessage(keys),
	})
}

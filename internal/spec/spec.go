// Package spec reads, checks and identifies a job spec.
package spec

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver"
)

// Command says what a job does with its spec.
type Command string

// The commands.
const (
	Tune Command = "tune"
	Fit  Command = "fit"
)

// Spec is a job's settings. Its JSON is itself a valid spec. docs/spec.md explains the keys.
type Spec struct {
	Data            []string        `json:"data"`
	Variable        string          `json:"variable,omitempty"`
	Mask            string          `json:"mask,omitempty"`
	Table           *table.Options  `json:"table,omitempty"`
	FileMode        string          `json:"file_mode,omitempty"`
	Missing         []string        `json:"missing,omitempty"` // for an array; Normalize moves a table's to Table
	Join            []string        `json:"join,omitempty"`
	Transform       string          `json:"transform"`
	Center          []string        `json:"center,omitempty"`
	Scale           []string        `json:"scale,omitempty"`
	Model           string          `json:"model"`
	Rank            []int           `json:"rank,omitempty"` // nil is auto, or with StableRank, stable
	StableRank      bool            `json:"-"`
	Ranks           [][]int         `json:"ranks,omitempty"`
	NonnegativeCore *bool           `json:"nonnegative_core,omitempty"`
	Response        string          `json:"response,omitempty"`
	ResponseLabel   string          `json:"response_label,omitempty"`
	Samples         string          `json:"samples,omitempty"`
	MaxRank         int             `json:"max_rank"`
	Modes           map[string]Mode `json:"modes,omitempty"`
	Search          string          `json:"search,omitempty"`
	Iteration       string          `json:"iteration,omitempty"`
	Ridge           *Ridge          `json:"ridge,omitempty"`
	Grid            int             `json:"grid"`
	Folds           int             `json:"folds"`
	Holdout         float64         `json:"holdout"`
	HoldoutBy       []string        `json:"holdout_by,omitempty"`
	FoldFile        string          `json:"fold_file,omitempty"`
	Rule            string          `json:"rule"`
	Gaps            string          `json:"gaps"`
	Seed            uint64          `json:"seed"`
	Tolerance       float64         `json:"tolerance"`
	MaxSweeps       int             `json:"max_sweeps"`
	Bootstrap       *int            `json:"bootstrap,omitempty"`
	Level           float64         `json:"level,omitempty"`
	Impute          *Impute         `json:"impute,omitempty"`
	Batch           int             `json:"batch,omitempty"`
	Deadline        string          `json:"deadline"`
	Priority        int             `json:"priority,omitempty"`
	Force           bool            `json:"force,omitempty"`
	Out             string          `json:"out"`
}

// ZeroFill is the value of gaps that fits them as zeros.
const ZeroFill = "zero-fill"

// Default returns the spec that has no keys set. A job's identity leaves out
// the keys at these values, so they can never change.
func Default() *Spec {
	return &Spec{
		Transform: "none", Model: "cp", MaxRank: 8, Grid: 10, Folds: 5, Holdout: 0.1, Rule: "min", Gaps: "exact", Seed: 1,
		Tolerance: solver.DefaultTolerance, MaxSweeps: solver.DefaultMaxSweeps, Deadline: "72h",
	}
}

// Parse reads a spec in YAML or JSON. Name says where it came from, for messages.
func Parse(name string, document []byte) (*Spec, error) {
	s := Default()
	root, err := parseDocument(name, document)
	if err != nil {
		return nil, err
	}
	return s, root.eachKey(s.keys())
}

// JSON returns the spec as a document that Parse reads.
func (s *Spec) JSON() (json.RawMessage, error) { return json.Marshal(s) }

// MarshalJSON writes the keys as a spec has them.
func (s *Spec) MarshalJSON() ([]byte, error) {
	type keys Spec // without this method
	if !s.StableRank {
		return json.Marshal((*keys)(s))
	}
	return json.Marshal(struct {
		*keys
		Rank string `json:"rank"`
	}{(*keys)(s), StableRank})
}

// UnmarshalJSON parses a stored spec, so that keys newer than it take their defaults.
func (s *Spec) UnmarshalJSON(document []byte) error {
	parsed, err := Parse("the stored spec", document)
	if err != nil {
		return errors.Join(ErrUnknownToThisRelease, err)
	}
	*s = *parsed
	return nil
}

// ErrUnknownToThisRelease marks a stored spec that cannot be parsed.
// It was valid when it was stored, so a newer release wrote it.
var ErrUnknownToThisRelease = errors.New("a newer release of ptd wrote this spec")

// MapInputs returns a copy of s with the location of every input replaced.
func (s *Spec) MapInputs(replace func(location string) (string, error)) (*Spec, error) {
	c := *s
	c.Data, c.Modes = append([]string(nil), s.Data...), maps.Clone(s.Modes)
	var err error
	apply := func(location *string) {
		if err == nil && *location != "" {
			*location, err = replace(*location)
		}
	}
	for i := range c.Data {
		apply(&c.Data[i])
	}
	apply(&c.Mask)
	apply(&c.FoldFile)
	apply(&c.Response)
	for _, key := range slices.Sorted(maps.Keys(c.Modes)) {
		mode := c.Modes[key]
		apply(&mode.Edges)
		apply(&mode.Matrix)
		c.Modes[key] = mode
	}
	return &c, err
}

// Anchor resolves every relative location against a folder, which is absolute or in S3.
func (s *Spec) Anchor(folder string) {
	anchored, _ := s.MapInputs(func(location string) (string, error) { return Anchored(folder, location), nil })
	*s = *anchored
	s.Out = Anchored(folder, s.Out)
}

// Anchored resolves one location against a folder.
func Anchored(folder, location string) string {
	switch {
	case location == "", strings.Contains(location, "://"):
		return location
	case filepath.IsAbs(location):
		return filepath.Clean(location)
	case os.IsPathSeparator(location[0]): // on Windows, the top of the folder's drive
		return filepath.Clean(filepath.VolumeName(folder) + location)
	}
	return store.Join(folder, strings.TrimPrefix(location, "./"))
}

// Identify returns the job's identity: the digest of the command and of the keys that
// affect the result and are not at their defaults, with inputs named by their digests.
func (s *Spec) Identify(command Command, digestOf func(location string) (string, error)) (string, error) {
	c, err := s.MapInputs(digestOf)
	if err != nil {
		return "", err
	}
	// These keys say where and how the job is run, and change no result.
	c.Out = ""
	c.Force = false
	c.Batch = 0
	c.Priority = 0
	c.Deadline = Default().Deadline
	document, err := c.Brief()
	return store.DigestOf(append([]byte(command), document...)), err
}

// Brief is JSON without the keys that are at their defaults, and with the rest sorted.
func (s *Spec) Brief() ([]byte, error) {
	var keys, defaults map[string]json.RawMessage
	for spec, into := range map[*Spec]any{s: &keys, Default(): &defaults} {
		document, err := spec.JSON()
		if err == nil {
			err = json.Unmarshal(document, into)
		}
		if err != nil {
			return nil, err
		}
	}
	maps.DeleteFunc(keys, func(key string, value json.RawMessage) bool { return reflect.DeepEqual(value, defaults[key]) })
	return json.Marshal(keys)
}

// DataOnly returns a spec with only the keys that say how to read the data.
func (s *Spec) DataOnly() *Spec {
	c := Default()
	c.Data = s.Data
	c.Variable = s.Variable
	c.Table = s.Table
	c.Mask = s.Mask
	c.FileMode = s.FileMode
	c.Missing = s.Missing
	c.Join = s.Join
	c.Modes = map[string]Mode{}
	for key, mode := range s.Modes {
		c.Modes[key] = mode.ofData()
	}
	return c
}

// ForNewData returns a spec that gives other files the same modes and gaps. It has no data and no table.
func (s *Spec) ForNewData() *Spec {
	c := Default()
	c.FileMode = s.FileMode
	c.Missing = s.Missing
	c.Join = s.Join
	c.Modes = maps.Clone(s.Modes)
	maps.DeleteFunc(c.Modes, func(key string, _ Mode) bool { return !namesPart(key, s.Join) })
	return c
}

// Sides lists the inputs that are not the data.
func (s *Spec) Sides() (locations []string) {
	c := *s
	c.Data = nil
	_, _ = c.MapInputs(func(location string) (string, error) { // it fails only if this function does
		locations = append(locations, location)
		return location, nil
	})
	return locations
}

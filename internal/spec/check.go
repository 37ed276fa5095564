package spec

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// CheckData checks the keys that say where the data is and how to read it.
func (s *Spec) CheckData() error {
	switch {
	case len(s.Data) == 0:
		return fault.Inputf("no data is named; give a file, or set data in the spec")
	case s.Table == nil:
		return nil
	case len(s.Table.Modes) == 0:
		return fault.Inputf("a table needs its key columns (--modes, table.modes); ptd inspect proposes them")
	case len(s.Table.ModeNames()) < 2:
		return fault.Inputf("one key column and one value column are not a tensor; name a second of either")
	}
	return nil
}

// Normalize checks all that can be checked without the data, and puts the spec
// in one form, so that two ways of writing a job have the same identity.
func (s *Spec) Normalize(command Command) error {
	if err := s.CheckData(); err != nil {
		return err
	}
	if store.IsS3(s.Out) {
		s.Out = strings.TrimRight(s.Out, "/")
	}
	switch s.Out {
	case "":
		return fault.Inputf("no place for the results is named; give --out, or set out in the spec")
	case "s3:":
		return fault.Inputf("out names no bucket; write s3://bucket/folder")
	}
	if s.Rank = sortedSet(s.Rank); s.Rank != nil || s.Ranks != nil {
		s.MaxRank = Default().MaxRank
	}
	if err := s.normalizeModel(command); err != nil {
		return err
	}
	if err := s.CheckImpute(); err != nil {
		return err
	}
	if err := s.numberKnownModes(); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(s.Modes)) {
		if err := s.editMode(key, func(m *Mode) error { return m.normalize(command, key) }); err != nil {
			return err
		}
		if reflect.ValueOf(s.Modes[key]).IsZero() {
			delete(s.Modes, key)
		}
	}
	if command == Fit {
		s.normalizeFit()
	}
	return s.checkFolds()
}

func sortedSet[T int | float64](items []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

func (s *Spec) normalizeFit() {
	d := Default() // a fit has no cross-validation, so these keys cannot make it another job
	s.Search, s.Grid, s.Rule = d.Search, d.Grid, d.Rule
	s.Folds, s.Holdout, s.HoldoutBy, s.FoldFile = d.Folds, d.Holdout, d.HoldoutBy, d.FoldFile
}

func (s *Spec) checkFolds() error {
	if d := Default(); s.FoldFile != "" && (s.Folds != d.Folds || s.Holdout != d.Holdout || s.HoldoutBy != nil) {
		return fault.Inputf("fold_file takes the place of folds, holdout and holdout_by; give one or the other")
	}
	if _, err := tensor.RandomFolds(s.Folds, s.Holdout, s.Seed); err != nil {
		return fault.Inputf("%w", err)
	}
	return nil
}

// knownModeNames returns those of a table, which its spec already settles, or nil.
func (s *Spec) knownModeNames() []string {
	if s.Table == nil || len(s.Table.Modes) == 0 {
		return nil
	}
	return s.Table.ModeNames()
}

// numberKnownModes names a table's modes by their positions.
func (s *Spec) numberKnownModes() error {
	names := s.knownModeNames()
	if names == nil {
		return nil
	}
	modes, err := s.ModesOf(names)
	if err != nil {
		return err
	}
	clear(s.Modes)
	for m, mode := range modes {
		if !reflect.ValueOf(mode).IsZero() {
			s.Modes[strconv.Itoa(m+1)] = mode
		}
	}
	return nil
}

// ModesOf returns the settings of each of the named modes.
func (s *Spec) ModesOf(names []string) ([]Mode, error) {
	modes, keys := make([]Mode, len(names)), make([]string, len(names))
	for _, key := range slices.Sorted(maps.Keys(s.Modes)) {
		m, err := findMode("modes", key, names)
		if err != nil {
			return nil, err
		}
		if keys[m] != "" {
			return nil, fault.Inputf("modes: %q and %q are the same mode; keep one", keys[m], key)
		}
		modes[m], keys[m] = s.Modes[key], key
	}
	return modes, nil
}

// FindModes returns the indices of the modes that a key, such as center, refers to.
func FindModes(key string, references, names []string) (indices []int, err error) {
	for _, reference := range references {
		m, err := findMode(key, reference, names)
		if err != nil {
			return nil, err
		}
		indices = append(indices, m)
	}
	return indices, nil
}

// findMode takes a position before a name, so that a mode can always be reached.
func findMode(key, reference string, names []string) (int, error) {
	position, err := strconv.Atoi(reference)
	if err == nil && position >= 1 && position <= len(names) {
		return position - 1, nil
	}
	if m := slices.Index(names, reference); m >= 0 {
		return m, nil
	}
	if m := slices.IndexFunc(names, func(name string) bool { return format.SameName(name, reference) }); m >= 0 {
		return m, nil
	}
	if err == nil {
		return 0, fault.Inputf("%s: there is no mode %d; the data has %d modes, counted from 1", key, position, len(names))
	}
	return 0, fault.Inputf("%s: there is no mode %q; %s", key, reference, fault.Suggest(reference, names))
}

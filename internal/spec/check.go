package spec

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/store"
	"github.com/ptd/ptd/solver/tensor"
)

// CheckData checks the keys that say where the data is and how to read it.
func (s *Spec) CheckData() error {
	switch {
	case len(s.Data) == 0:
		return fault.Inputf("no data is named; give a file, or set data in the spec")
	case len(s.Join) == 1:
		return fault.Inputf("join makes one mode of two or more; list them, as in --join lat,lon")
	case s.Table == nil:
		return nil
	}
	if err := s.Table.Check(); err != nil {
		return fault.Inputf("%w", err)
	}
	if s.FileMode == "" && len(s.Table.ModeNames()) < 2 {
		return fault.Inputf("one key column and one value column are not a tensor; name a second of either")
	}
	if s.FileMode != "" && slices.ContainsFunc(s.Table.ModeNames(), sameNameAs(s.FileMode)) {
		return fault.Inputf("file_mode adds the first mode, %s, by itself; leave it out of the table's modes", s.FileMode)
	}
	return nil
}

// NamesColumns reports whether the spec says which of a table's columns are keys.
func (s *Spec) NamesColumns() bool { return s.Table != nil && len(s.Table.Modes) > 0 }

func sameNameAs(name string) func(string) bool {
	return func(other string) bool { return labels.SameName(name, other) }
}

// Normalize checks all that can be checked without the data, and puts the spec
// in one form, so that two ways of writing a job have the same identity.
func (s *Spec) Normalize(command Command) error {
	if err := s.CheckData(); err != nil {
		return err
	}
	if s.Table != nil && s.Missing != nil {
		options := *s.Table
		options.Missing = slices.Concat(options.Missing, s.Missing)
		s.Table = &options
		s.Missing = nil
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
	s.Rank = sortedSet(s.Rank)
	if s.Rank != nil || s.Ranks != nil {
		s.MaxRank = Default().MaxRank
	}
	if err := s.normalizeModel(command); err != nil {
		return err
	}
	if err := s.normalizeIteration(command); err != nil {
		return err
	}
	if err := s.CheckImpute(); err != nil {
		return err
	}
	if err := s.checkBootstrap(); err != nil {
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
	if err := s.checkSideFiles(); err != nil {
		return err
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

// checkSideFiles refuses a penalty whose file is given for no mode. Only the data shows whether it is given for the
// right one, since an array's mode may go by both its name and its position.
func (s *Spec) checkSideFiles() error {
	hasEdges := s.Join != nil
	hasMatrix := false
	for _, mode := range s.Modes {
		hasEdges = hasEdges || mode.Edges != ""
		hasMatrix = hasMatrix || mode.Matrix != ""
	}
	for _, key := range slices.Sorted(maps.Keys(s.Modes)) {
		switch penalties := s.Modes[key].Penalty; {
		case slices.Contains(penalties, model.Graph) && !hasEdges:
			return fault.Inputf("mode %s has the penalty graph, which needs a table of edges (--edges, edges)", key)
		case slices.Contains(penalties, model.Matrix) && !hasMatrix:
			return fault.Inputf("mode %s has the penalty matrix, "+
				"which needs an array file that holds D (--matrix, matrix)", key)
		}
	}
	return nil
}

// knownModeNames returns those of a table that is not joined, which its spec already settles, or nil.
func (s *Spec) knownModeNames() []string {
	switch {
	case !s.NamesColumns() || s.Join != nil:
		return nil
	case s.FileMode != "":
		return slices.Concat([]string{s.FileMode}, s.Table.ModeNames())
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

// ModesOf returns the settings of each of the named modes. Those given under its name and its position add up.
func (s *Spec) ModesOf(names []string) ([]Mode, error) {
	modes := make([]Mode, len(names))
	keys := make([]string, len(names))
	for _, key := range slices.Sorted(maps.Keys(s.Modes)) {
		m, err := findMode("modes", key, names)
		switch {
		case err != nil && namesPart(key, s.Join):
			continue
		case err != nil:
			return nil, err
		case !modes[m].merge(s.Modes[key]):
			return nil, fault.Inputf("modes: %q and %q are the same mode, and their settings conflict; keep one",
				keys[m], key)
		}
		keys[m] = key
	}
	return modes, nil
}

// namesPart reports whether a key is the name of one of the modes that are joined. A position counts after the join.
func namesPart(key string, join []string) bool {
	_, err := strconv.Atoi(key)
	return err != nil && slices.ContainsFunc(join, sameNameAs(key))
}

// PartOfJoin returns the settings of one of the modes that are joined, which can only say what its slices are.
func (s *Spec) PartOfJoin(name string) (Mode, error) {
	for key, mode := range s.Modes {
		if !namesPart(key, s.Join) || !labels.SameName(key, name) {
			continue
		}
		if !reflect.DeepEqual(mode, mode.ofData()) {
			return Mode{}, fault.Inputf("mode %s is joined, so it takes only labels, ordered and cyclic; "+
				"set the rest for %s", key, strings.Join(s.Join, "+"))
		}
		return mode, nil
	}
	return Mode{}, nil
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
	if m := slices.IndexFunc(names, sameNameAs(reference)); m >= 0 {
		return m, nil
	}
	if err == nil {
		return 0, fault.Inputf("%s: there is no mode %d; the data has %d modes, counted from 1", key, position, len(names))
	}
	return 0, fault.Inputf("%s: there is no mode %q; %s", key, reference, fault.Suggest(reference, names))
}

package spec

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/format/input"
	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/internal/format/numbers"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
	"github.com/ptd/ptd/internal/preprocess"
	"github.com/ptd/ptd/internal/search"
)

// Limits on a spec's numbers.
const (
	MaxRank       = 100
	MaxFolds      = 500
	MaxReplicates = 100_000
)

var share = number("a number above 0 and below 1", func(v float64) bool { return v > 0 && v < 1 })

func (s *Spec) keys() map[string]setter {
	return map[string]setter{
		"data":             list(&s.Data, location),
		"variable":         one(&s.Variable, name),
		"mask":             one(&s.Mask, location),
		"table":            func(v value) error { return v.eachKey(s.tableKeys()) },
		"file_mode":        one(&s.FileMode, name),
		"missing":          s.readMissing,
		"join":             list(&s.Join, name),
		"transform":        one(&s.Transform, oneOf(preprocess.Transforms()...)),
		"center":           list(&s.Center, name),
		"scale":            list(&s.Scale, name),
		"model":            one(&s.Model, oneOf(families.Names()...)),
		"ranks":            s.readRanks,
		"response":         one(&s.Response, location),
		"response_label":   one(&s.ResponseLabel, name),
		"samples":          one(&s.Samples, name),
		"rank":             s.readRank,
		"nonnegative_core": one(&s.NonnegativeCore, pointerTo(boolean)),
		"max_rank":         one(&s.MaxRank, integer(1, MaxRank)),
		"modes":            s.readModes,
		"search":           one(&s.Search, oneOf(search.Names()...)),
		"iteration":        one(&s.Iteration, oneOf(model.Descent, model.Paper)),
		"ridge":            s.readRidge,
		"grid":             one(&s.Grid, integer(2, 100_000)),
		"folds":            one(&s.Folds, integer(1, MaxFolds)),
		"holdout":          one(&s.Holdout, share),
		"holdout_by":       list(&s.HoldoutBy, name),
		"fold_file":        one(&s.FoldFile, location),
		"rule":             one(&s.Rule, oneOf(search.RuleMin, search.RuleOneSE)),
		"gaps":             one(&s.Gaps, oneOf("exact", ZeroFill)),
		"seed":             one(&s.Seed, seed),
		"tolerance":        one(&s.Tolerance, share),
		"max_sweeps":       one(&s.MaxSweeps, integer(1, math.MaxInt32)),
		"bootstrap":        one(&s.Bootstrap, pointerTo(integer(0, MaxReplicates))),
		"level":            one(&s.Level, share),
		"impute":           s.readImpute,
		"priority":         one(&s.Priority, integer(1, 5)),
		"batch":            one(&s.Batch, integer(1, 1_000_000)),
		"deadline":         one(&s.Deadline, duration),
		"force":            one(&s.Force, boolean),
		"out":              one(&s.Out, anyText),
	}
}

func (s *Spec) tableKeys() map[string]setter {
	if s.Table == nil {
		s.Table = &table.Options{}
	}
	return map[string]setter{
		"modes":        list(&s.Table.Modes, name),
		"values":       list(&s.Table.Values, name),
		"across":       one(&s.Table.Across, name),
		"missing":      list(&s.Table.Missing, anyText),
		"missing_when": filter(&s.Table.MissingWhen),
		"keep":         filter(&s.Table.Keep),
		"drop":         filter(&s.Table.Drop),
		"aggregate":    one(&s.Table.Aggregate, oneOf(table.Aggregates...)),
		"decimal":      one(&s.Table.Decimal, oneOf(numbers.Point, numbers.Comma)),
		"dates":        one(&s.Table.Dates, oneOf(labels.DateOrders...)),
		"encoding":     one(&s.Table.Encoding, encodingName),
		"season":       pairs(&s.Table.Season, "COLUMN=START", name),
		"substitute":   pairs(&s.Table.Substitute, "TEXT=VALUE", number("a finite number", isFinite)),
	}
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func encodingName(text string) (string, error) {
	_, err := input.Encoding(text)
	return text, err
}

// readMissing lets the flag override table.missing too.
func (s *Spec) readMissing(v value) error {
	if v.isFlag() && s.Table != nil {
		s.Missing = nil
		return list(&s.Table.Missing, anyText)(v)
	}
	return list(&s.Missing, anyText)(v)
}

// pairs reads a map. A flag gives each entry as KEY=VALUE, in which only the key may hold another =.
func pairs[T any](target *map[string]T, form string, parse func(string) (T, error)) setter {
	return func(v value) error {
		*target = map[string]T{}
		read := func(key string, entry value) error {
			var parsed T
			err := one(&parsed, parse)(entry)
			(*target)[key] = parsed
			return err
		}
		if !v.isFlag() {
			return v.eachEntry(func(key, entry value) error { return read(key.node.Value, entry) })
		}
		for _, item := range v.node.Content {
			at := strings.LastIndex(item.Value, "=")
			if at < 0 {
				return v.errorf("expected %s, not %q", form, item.Value)
			}
			if err := read(item.Value[:at], flagValue(v.source, []string{item.Value[at+1:]})); err != nil {
				return err
			}
		}
		return nil
	}
}

// filter reads values for each column. A flag gives them as COLUMN=VALUE, and more values for that column.
func filter(target *table.Filter) setter {
	return func(v value) error {
		*target = table.Filter{}
		if !v.isFlag() {
			return v.eachEntry(func(column, entry value) error {
				var values []string
				if entry.isNull() || entry.node.Kind == yaml.SequenceNode && len(entry.node.Content) == 0 {
					return entry.errorf(`it lists no value; list some, or "" for an empty field`)
				}
				err := list(&values, anyText)(entry)
				(*target)[column.node.Value] = values
				return err
			})
		}
		column := ""
		for _, item := range v.node.Content {
			text := item.Value
			if before, after, found := strings.Cut(text, "="); found {
				column, text = before, after
			} else if column == "" {
				return v.errorf("expected COLUMN=VALUE, not %q", text)
			}
			(*target)[column] = append((*target)[column], text)
		}
		return nil
	}
}

func (s *Spec) readModes(v value) error {
	return v.eachEntry(func(key, entry value) error {
		if entry.isNull() {
			return nil
		}
		return s.editMode(key.node.Value, func(m *Mode) error { return entry.eachKey(m.keys()) })
	})
}

func (s *Spec) editMode(key string, edit func(*Mode) error) error {
	if s.Modes == nil {
		s.Modes = map[string]Mode{}
	}
	mode := s.Modes[key]
	err := edit(&mode)
	s.Modes[key] = mode
	return err
}

func location(text string) (string, error) {
	if text == "" {
		return "", errors.New("a location is empty")
	}
	return text, nil
}

func seed(text string) (uint64, error) {
	v, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("expected a whole number that is not negative, not %q", text)
	}
	return v, nil
}

func duration(text string) (string, error) {
	if d, err := time.ParseDuration(text); err != nil || d < time.Second {
		return "", fmt.Errorf("expected a duration of a second or more, such as 90m or 72h, not %q", text)
	}
	return text, nil
}

func flagValue(flag string, items []string) value {
	node := &yaml.Node{Kind: yaml.SequenceNode}
	for _, item := range items {
		node.Content = append(node.Content, scalarNode(item))
	}
	return value{node: node, source: flag}
}

// Set overrides a key, such as rank or table.modes, with the items of a flag.
func (s *Spec) Set(flag, key string, items ...string) error {
	if tableKey, inTable := strings.CutPrefix(key, "table."); inTable {
		return s.tableKeys()[tableKey](flagValue(flag, items))
	}
	if limit, inImpute := strings.CutPrefix(key, "impute."); inImpute {
		return s.imputeKeys()[limit](flagValue(flag, items))
	}
	return s.keys()[key](flagValue(flag, items))
}

// SetMode overrides a key of the mode with a name, or at a position counted from 1.
func (s *Spec) SetMode(flag, mode, key string, items ...string) error {
	if err := s.numberKnownModes(); err != nil {
		return err
	}
	if names := s.knownModeNames(); names != nil {
		m, err := findMode(flag, mode, names)
		if err != nil {
			return err
		}
		mode = strconv.Itoa(m + 1)
	}
	return s.editMode(mode, func(m *Mode) error {
		switch key { // a flag for one form replaces the spec's other
		case "lambda":
			m.Bound = nil
		case "bound":
			m.Lambda = nil
		}
		return m.keys()[key](flagValue(flag, items))
	})
}

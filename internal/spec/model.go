package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/model/families"
)

// Family returns the spec's kind of model.
func (s *Spec) Family() model.Family { return families.Named(s.Model) }

// StableRank is the value of rank that asks for the rank to interpret.
const StableRank = "stable"

func (s *Spec) readRank(v value) error {
	var word string
	s.StableRank = one(&word, anyText)(v) == nil && word == StableRank
	if s.StableRank {
		s.Rank = nil
		return nil
	}
	return listOrAuto(&s.Rank, parseRank)(v)
}

func parseRank(text string) (int, error) {
	rank, err := integer(1, MaxRank)(text)
	if err != nil {
		return 0, fmt.Errorf("%w; auto and %s are the words that it takes", err, StableRank)
	}
	return rank, nil
}

// KeepsCoreNonnegative is the value of nonnegative_core.
func (s *Spec) KeepsCoreNonnegative() bool { return s.NonnegativeCore != nil && *s.NonnegativeCore }

// readRanks takes one list, or a list of lists. An item such as 3x3x2 is a list too.
func (s *Spec) readRanks(v value) error {
	items := []*yaml.Node{v.node}
	nested := func(n *yaml.Node) bool { return n.Kind == yaml.SequenceNode || strings.ContainsAny(n.Value, "x×") }
	if slices.ContainsFunc(v.node.Content, nested) {
		items = v.node.Content
	}
	s.Ranks = nil
	for _, item := range items {
		entry := v.child(item, "")
		if item.Kind == yaml.ScalarNode {
			entry.node = flagValue("", strings.Split(strings.ReplaceAll(item.Value, "×", "x"), "x")).node
		}
		var ranks []int
		if err := list(&ranks, integer(1, MaxRank))(entry); err != nil {
			return err
		}
		if len(ranks) < 2 {
			return v.errorf("expected a rank for each mode, as in [3, 3, 2] or 3x3x2, or a list of those")
		}
		s.Ranks = append(s.Ranks, ranks)
	}
	return nil
}

// normalizeModel checks the keys that belong to one model.
func (s *Spec) normalizeModel(command Command) error {
	traits := s.Family().Traits()
	for _, key := range []struct {
		name  string
		given bool
	}{
		{model.KeyRanks, s.Ranks != nil},
		{model.KeyResponse, s.Response != "" || s.ResponseLabel != ""},
		{model.KeySamples, s.Samples != ""},
	} {
		takers := slices.DeleteFunc(families.Names(), func(name string) bool {
			return families.Named(name).Traits().Key != key.name
		})
		switch {
		case key.given && traits.Key != key.name:
			return fault.Inputf("the model %s takes no %s; remove it, or set model (--model) to %s", s.Model, key.name,
				strings.Join(takers, " or "))
		case !key.given && traits.Key == key.name && key.name != model.KeyRanks:
			return fault.Inputf("the model %s needs %s (--%[2]s)", s.Model, key.name)
		}
	}
	slices.SortFunc(s.Ranks, func(a, b []int) int {
		return cmp.Or(cmp.Compare(model.Entries(a), model.Entries(b)), slices.Compare(a, b))
	})
	s.Ranks = slices.CompactFunc(s.Ranks, slices.Equal)
	switch {
	case s.Response != "" && s.ResponseLabel != "":
		return fault.Inputf("response and response_label each name the response; keep one")
	case s.KeepsCoreNonnegative() && traits.Key != model.KeyRanks:
		return fault.Inputf("the model %s has no core; remove nonnegative_core, or set model (--model) to tucker", s.Model)
	case s.Ranks != nil && (s.Rank != nil || s.StableRank):
		return fault.Inputf("ranks takes the place of rank; keep one")
	case s.Samples != "" && (s.StableRank || s.Rank != nil && !slices.Equal(s.Rank, []int{1})):
		return fault.Inputf("the model %s has no rank; leave it out", s.Model)
	case s.Samples != "":
		s.Rank = nil
	case command == Fit && len(s.Rank)+len(s.Ranks) != 1:
		return fault.Inputf("fit takes one rank (--rank, rank), or one list of ranks; use tune to choose it")
	}
	for key, mode := range s.Modes {
		hasStrength := slices.ContainsFunc(mode.Lambda, func(lambda float64) bool { return lambda > 0 })
		if traits.Penalty != "" && mode.Penalty == nil && hasStrength {
			mode.Penalty = []string{traits.Penalty}
			s.Modes[key] = mode
		}
	}
	return nil
}

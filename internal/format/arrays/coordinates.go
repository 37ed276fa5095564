package arrays

import (
	"fmt"
	"slices"

	"github.com/ptd/ptd/internal/format/labels"
	"github.com/ptd/ptd/solver/tensor"
)

// nameMode gives a mode its dimension's name, unless that is empty or another mode's.
func (v *Variable) nameMode(m int, name string) {
	modes := v.Axes()
	taken := slices.ContainsFunc(modes, func(mode tensor.Mode) bool { return mode.Name == name })
	if name != "" && !taken {
		modes[m].Name = name
	}
}

// relabel takes dates whose order is in doubt as text, since an array has no option to settle it.
func relabel(mode *tensor.Mode, texts []string) error {
	if labels.Relabel(mode, texts, labels.Spelling{}) == nil {
		return nil
	}
	return labels.Relabel(mode, texts, labels.Spelling{Dates: labels.NoDates})
}

// unlabelledNotice follows the name of a mode whose coordinates cannot be its labels.
func unlabelledNotice(cause error) string {
	return fmt.Sprintf("has no labels, and is taken as evenly spaced, because of its coordinates: %v.", cause)
}

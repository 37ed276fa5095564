package dataset

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// resolveModes settles what may be tried on each mode.
func (d *Dataset) resolveModes(in *Inputs, read *format.Data, sliced []slicing) error {
	settings, err := d.Spec.ModesOf(d.modeNames())
	if err != nil {
		return err
	}
	for m, counts := range d.counts {
		mode, given := d.Modes[m], settings[m]
		tried := search.Mode{Name: mode.Name, Size: mode.Size, Strengths: given.Strengths()}
		tried.Structure = model.Structure{Penalties: given.Penalty, Cyclic: given.Cyclic, Nonnegative: given.Nonnegative, Orthogonal: given.Orthogonal, Bounded: given.Bound != nil}
		for _, count := range counts {
			tried.Observed += min(count, 1)
		}
		switch {
		case given.Penalty != nil:
		case d.Command == spec.Fit, d.isSamples(m):
			tried.Penalties = []string{model.None}
		case d.familyPenalty() != "":
			tried.Auto, tried.Penalties = true, []string{d.familyPenalty()}
		default:
			tried.Auto, tried.Penalties = true, automaticPenalties(mode, given, tried.Observed, sliced[m].only)
			tried.AssumedOrder = mode.Labels == nil && given.Ordered == nil && given.Positions == nil && !given.Cyclic
		}
		if sliced[m].key != "" && (d.Spec.Gaps == spec.ZeroFill || slices.ContainsFunc(tried.Penalties, func(name string) bool { return !model.Bridges(name) })) {
			trouble := fmt.Sprintf("%s holds out whole slices of mode %s, which only fused, a trend or graph can predict, with gaps: exact", sliced[m].key, mode.Name)
			if sliced[m].only {
				return fault.Inputf("%s; name only such penalties for it, or hold out fibres, by a second mode too", trouble)
			}
			d.Warnings = append(d.Warnings, trouble+". Other penalties are scored as predicting 0 there. Name only such penalties for it, or leave some of each slice to train on.")
		}
		d.Search.WholeSlices = d.Search.WholeSlices || sliced[m].only
		if err := in.ReadStructure(&tried, read, m, given); err != nil {
			return err
		}
		d.Warnings = append(d.Warnings, modeWarnings(mode, given, tried.Penalties)...)
		d.Search.Modes, d.Links = append(d.Search.Modes, tried), d.Links+int64(len(tried.Edges)+len(tried.Matrix))
	}
	return nil
}

// automaticPenalties lists what penalty: auto tries. The first stands for λ = 0, so it bridges slices if any will lack data.
func automaticPenalties(mode tensor.Mode, given spec.Mode, observed int, sliced bool) []string {
	var bridging []string
	if given.Edges != "" {
		bridging = append(bridging, model.Graph)
	}
	for _, name := range model.Penalties() {
		if degree := model.Degree(name); mode.Ordered && degree >= 0 && (observed > degree+1 || degree == 0 && mode.Size > 1) {
			bridging = append(bridging, name)
		}
	}
	others := []string{model.L1}
	if given.Matrix != "" {
		others = append(others, model.Matrix)
	}
	switch {
	case mode.Size == 1:
		return []string{model.None}
	case bridging != nil && sliced:
		return bridging
	case bridging != nil && observed < mode.Size:
		return slices.Concat(bridging, others)
	}
	return slices.Concat([]string{model.None}, others, bridging)
}

// ReadStructure reads the side files that a mode's penalties need, and checks that those can be built.
func (in *Inputs) ReadStructure(tried *search.Mode, read *format.Data, m int, given spec.Mode) (err error) {
	mode, removed := read.Tensor().Axes()[m], []string(nil)
	if m < len(read.Removed) {
		removed = read.Removed[m]
	}
	if tried.Cyclic && mode.Positions != nil {
		return fault.Inputf("mode %s is cyclic, which needs evenly spaced slices, but its positions are uneven; list all its labels under labels, so that those with no data become gaps", mode.Name)
	}
	tried.Gains = map[string]float64{}
	if slices.Contains(tried.Penalties, model.Graph) {
		if tried.Edges, err = format.ReadEdges(in.file(given.Edges), mode, removed); err != nil {
			return fault.Inputf("edges: %w", err)
		}
		for _, edge := range tried.Edges {
			tried.Gains[model.Graph] += edge.Weight / float64(len(tried.Edges))
		}
	}
	if slices.Contains(tried.Penalties, model.Matrix) {
		if tried.Matrix, tried.Gains[model.Matrix], err = in.readMatrix(given.Matrix, mode); err != nil {
			return fault.Inputf("matrix: %w", err)
		}
	}
	if _, err := tried.Build(mode); err != nil {
		return fault.Inputf("%w", err)
	}
	return nil
}

// readMatrix returns D's nonzeros, and their mean size.
func (in *Inputs) readMatrix(location string, mode tensor.Mode) (entries []penalty.Entry, gain float64, err error) {
	array, err := format.ReadArray(in.file(location))
	if err != nil {
		return nil, 0, err
	}
	if len(array.Shape) != 2 || array.Shape[1] != mode.Size {
		return nil, 0, fmt.Errorf("%s is %s, but must be a matrix with a column for each of the %d slices of mode %s", location, tensor.FormatShape(array.Shape), mode.Size, mode.Name)
	}
	for at, v := range array.Values {
		if v != 0 {
			entries, gain = append(entries, penalty.Entry{Row: at / mode.Size, Column: at % mode.Size, Value: v}), gain+math.Abs(v)
		}
	}
	if entries == nil {
		return nil, 0, fmt.Errorf("%s is all zeros; choose the penalty none instead", location)
	}
	return entries, gain / float64(len(entries)), nil
}

func modeWarnings(mode tensor.Mode, given spec.Mode, penalties []string) (warnings []string) {
	differenced := slices.ContainsFunc(penalties, func(name string) bool { return model.Degree(name) >= 0 })
	if differenced && !mode.Ordered && given.Ordered == nil {
		warnings = append(warnings, fmt.Sprintf("Mode %s has labels with no order of their own, and is smoothed in the order %s, …, %s. If that is right, set ordered: true; if not, list them in order under labels.",
			mode.Name, mode.Label(0), mode.Label(mode.Size-1)))
	}
	for _, key := range []struct {
		name        string
		given, used bool
	}{
		{"edges", given.Edges != "", slices.Contains(penalties, model.Graph)},
		{"matrix", given.Matrix != "", slices.Contains(penalties, model.Matrix)},
		{"cyclic", given.Cyclic, differenced},
	} {
		if key.given && !key.used {
			warnings = append(warnings, fmt.Sprintf("Mode %s sets %s, which none of its penalties uses.", mode.Name, key.name))
		}
	}
	return warnings
}

// describeModes gives the data's modes the labels, order and positions that the spec sets.
func describeModes(sp *spec.Spec, t *format.Data) error {
	settings, err := sp.ModesOf(ModeNames(t.Tensor().Axes()))
	if err != nil {
		return err
	}
	for m, given := range settings {
		mode := &t.Tensor().Axes()[m]
		if given.Labels != nil {
			labels := given.Labels.List
			if labels == nil {
				labels, err = t.Labels(given.Labels.Variable)
			}
			if err == nil {
				err = t.SetLabels(m, labels)
			}
		}
		if given.Positions != nil && err == nil {
			err = format.Place(mode, given.Positions)
		}
		if err != nil {
			return fault.Inputf("mode %s: %w", mode.Name, err)
		}
		if mode.Ordered = mode.Ordered || given.Cyclic; given.Ordered != nil {
			mode.Ordered = *given.Ordered
		}
		if !mode.Ordered {
			mode.Positions = nil
		}
	}
	return nil
}

// ModeNames lists the names of modes.
func ModeNames(modes []tensor.Mode) (names []string) {
	for _, mode := range modes {
		names = append(names, mode.Name)
	}
	return names
}

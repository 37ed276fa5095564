package dataset

import (
	"fmt"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/fault"
	"github.com/ptd/ptd/internal/format"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/model"
	"github.com/ptd/ptd/internal/search"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/penalty"
	"github.com/ptd/ptd/solver/tensor"
)

// resolveModes settles what may be tried on each mode.
func (d *Dataset) resolveModes(in *Inputs, read *format.Data) error {
	settings, err := d.Spec.ModesOf(ModeNames(d.Modes))
	if err != nil {
		return err
	}
	for m, sliced := range d.slicings() {
		tried := d.searchMode(m, settings[m], sliced)
		if err := d.checkSlicing(tried, sliced); err != nil {
			return err
		}
		if err := in.ReadStructure(&tried, read, m, settings[m]); err != nil {
			return err
		}
		d.Warnings = append(d.Warnings, modeWarnings(d.Modes[m], settings[m], tried.Penalties)...)
		d.Search.WholeSlices = d.Search.WholeSlices || sliced.only
		d.Search.Modes = append(d.Search.Modes, tried)
		d.Links += int64(len(tried.Edges) + len(tried.Matrix))
	}
	return nil
}

func (d *Dataset) searchMode(m int, given spec.Mode, sliced slicing) search.Mode {
	mode := d.Modes[m]
	tried := search.Mode{Name: mode.Name, Size: mode.Size, Strengths: given.Strengths()}
	tried.Observed = mode.Size - len(d.Source.EmptySlices[m+1])
	tried.Structure = model.Structure{
		Penalties:   given.Penalty,
		Cyclic:      given.Cyclic,
		Nonnegative: given.Nonnegative,
		Orthogonal:  given.Orthogonal,
		Bounded:     given.Bound != nil,
	}
	switch {
	case given.Penalty != nil:
	case d.Command == spec.Fit, d.isSamples(m):
		tried.Penalties = []string{model.None}
	case d.familyPenalty() != "":
		tried.Auto = true
		tried.Penalties = []string{d.familyPenalty()}
	default:
		tried.Auto = true
		tried.Penalties = d.automaticPenalties(m, given, tried.Observed, sliced.only)
		tried.AssumedOrder = mode.Labels == nil && given.Ordered == nil && given.Positions == nil && !given.Cyclic
	}
	return tried
}

// automaticPenalties lists what penalty: auto tries.
// The first stands for λ = 0, so it must bridge slices if any will lack data.
func (d *Dataset) automaticPenalties(m int, given spec.Mode, observed int, sliced bool) []string {
	mode, grid := d.Modes[m], d.Source.Joined
	var bridging []string
	if given.Edges != "" || m == grid.Index() && grid.HasEdges() {
		bridging = append(bridging, model.Graph)
	}
	for _, name := range model.Penalties() {
		degree := model.Degree(name)
		constrains := observed > degree+1 || degree == 0 // a polynomial passes through degree+1 points
		if mode.Ordered && degree >= 0 && constrains {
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

// checkSlicing refuses, or warns of, penalties that cannot predict the whole slices that are held out.
func (d *Dataset) checkSlicing(tried search.Mode, sliced slicing) error {
	allBridge := !slices.ContainsFunc(tried.Penalties, func(name string) bool { return !model.Bridges(name) })
	if sliced.key == "" || allBridge && d.Spec.Gaps != spec.ZeroFill {
		return nil
	}
	trouble := fmt.Sprintf("%s holds out whole slices of mode %s, which only fused, a trend or graph can predict, "+
		"with gaps: exact", sliced.key, tried.Name)
	if sliced.only {
		return fault.Inputf("%s; name only such penalties for it, or hold out fibres, by a second mode too", trouble)
	}
	d.Warnings = append(d.Warnings, trouble+". Other penalties are scored as predicting 0 there. "+
		"Name only such penalties for it, or leave some of each slice to train on.")
	return nil
}

// ReadStructure reads the side files that a mode's penalties need, and checks that those can be built.
func (in *Inputs) ReadStructure(tried *search.Mode, read *format.Data, m int, given spec.Mode) (err error) {
	mode := read.Tensor().Axes()[m]
	if tried.Cyclic && mode.Positions != nil {
		return fault.Inputf("mode %s is cyclic, which needs evenly spaced slices, but its positions are uneven; "+
			"list all its labels under labels, so that those with no data become gaps", mode.Name)
	}
	tried.Gains = map[string]float64{}
	if slices.Contains(tried.Penalties, model.Graph) {
		tried.Edges, err = in.readEdges(given.Edges, read, m)
		if err != nil {
			return fault.Inputf("edges: %w", err)
		}
		for _, edge := range tried.Edges {
			tried.Gains[model.Graph] += edge.Weight / float64(len(tried.Edges))
		}
	}
	if slices.Contains(tried.Penalties, model.Matrix) {
		tried.Matrix, tried.Gains[model.Matrix], err = in.readMatrix(given.Matrix, mode)
		if err != nil {
			return fault.Inputf("matrix: %w", err)
		}
	}
	_, err = tried.Build(mode)
	return asInput(err)
}

// readEdges returns those of a file, or with none those of a joined mode's grid.
func (in *Inputs) readEdges(location string, read *format.Data, m int) ([]penalty.Edge, error) {
	mode, grid := read.Tensor().Axes()[m], read.Settled.Joined
	switch {
	case location == "" && m == grid.Index() && grid.HasEdges():
		return grid.Edges(), nil
	case location == "":
		return nil, fmt.Errorf("mode %s has the penalty graph, which needs a table of edges (--edges, edges), "+
			"or a join of modes that are ordered", mode.Name)
	}
	var removed []string
	if m < len(read.Removed) {
		removed = read.Removed[m]
	}
	return table.ReadEdges(in.file(location), in.source().Tables().Options.Encoding, mode, removed)
}

// readMatrix returns D's nonzeros, and their mean size.
func (in *Inputs) readMatrix(location string, mode tensor.Mode) (entries []penalty.Entry, gain float64, err error) {
	if location == "" {
		return nil, 0, fmt.Errorf("mode %s needs an array file that holds D (--matrix, matrix)", mode.Name)
	}
	d, err := format.ReadArray(in.file(location))
	if err != nil {
		return nil, 0, err
	}
	if len(d.Shape) != 2 || d.Shape[1] != mode.Size {
		return nil, 0, fmt.Errorf("%s is %s, but must be a matrix with a column for each of the %d slices of mode %s",
			location, tensor.FormatShape(d.Shape), mode.Size, mode.Name)
	}
	for at, v := range d.Values {
		if v != 0 {
			entries = append(entries, penalty.Entry{Row: at / mode.Size, Column: at % mode.Size, Value: v})
			gain += math.Abs(v)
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
		warnings = append(warnings, fmt.Sprintf("Mode %s has labels with no order of their own, and is smoothed in "+
			"the order %s, …, %s. If that is right, set ordered: true; if not, list them in order under labels.",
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
			warnings = append(warnings,
				fmt.Sprintf("Mode %s sets %s, which none of its penalties uses.", mode.Name, key.name))
		}
	}
	return warnings
}

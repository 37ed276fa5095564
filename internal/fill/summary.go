package fill

import "slices"

// Summary says what was filled, how, and how well. docs/gaps.md explains the fields.
type Summary struct {
	// Along names the modes along which runs of gaps are measured. It is nil if none is ordered.
	Along []string `json:"along"`
	// Groups has an entry for each basis that a gap has.
	Groups []Group `json:"groups"`
	// ByVariable and ByLength divide the filled gaps. Variables names the mode of the first, if there is one.
	Variables  string          `json:"variables,omitempty"`
	ByVariable []VariableGroup `json:"by_variable"`
	ByLength   []LengthGroup   `json:"by_length"`
	// Disparate says that the variables differ so much in size that an error over all of them means little.
	Disparate bool `json:"disparate,omitempty"`
	// LongRuns describes the fibres that have extrapolated cells.
	LongRuns LongRuns `json:"long_runs"`
	Level    float64  `json:"level"`
	Mix      []Share  `json:"mix"`
}

// Tally is some gaps, and the error to expect in them.
type Tally struct {
	Cells int `json:"cells"`
	// Expected is nil if no hidden cell was like these gaps.
	Expected *Errors `json:"expected_error"`
}

// Group is the gaps of one basis.
type Group struct {
	Basis string `json:"basis"`
	Tally
}

// VariableGroup is the filled gaps of one variable.
type VariableGroup struct {
	Variable string `json:"variable"`
	Tally
}

// LengthGroup is the filled gaps whose runs have from Shortest to Longest steps.
type LengthGroup struct {
	Shortest int `json:"shortest"`
	Longest  int `json:"longest"`
	Tally
}

// Errors are root mean squares, judged by hidden cells like the gaps.
type Errors struct {
	InDataUnits float64 `json:"data_units"`
	// Range is a 90% interval for what that will really be. It is wide if the hidden cells or the gaps are few.
	Range [2]float64 `json:"data_units_range"`
	// These three are on the model's scale. Interpolation takes the model's value where a fibre has no data.
	Filled        float64 `json:"filled"`
	ModelAlone    float64 `json:"model_alone"`
	Interpolation float64 `json:"interpolation"`
	Hidden        int     `json:"hidden_cells"`
}

// LongRuns counts fibres, and places the longest run.
type LongRuns struct {
	Count  int    `json:"count"`
	Length int    `json:"longest,omitempty"`
	From   string `json:"from,omitempty"`
	To     string `json:"to,omitempty"`
}

// Share is an estimator's mean weight in the fills.
type Share struct {
	Estimator string  `json:"estimator"`
	Weight    float64 `json:"weight"`
}

func (f *filler) newSummary(gaps *survey) *Summary {
	s := &Summary{
		Along: f.timeline.names(f.Data.Modes), LongRuns: f.longRuns(gaps), Level: f.Level, Disparate: f.variables.disparate,
		Groups: []Group{}, ByVariable: []VariableGroup{}, ByLength: []LengthGroup{}, Mix: []Share{},
	}
	if f.variables.mode != nowhere {
		s.Variables = f.Data.Modes[f.variables.mode].Name
	}
	return s
}

func (f *filler) describeMix(weights []float64, views []view) (shares []Share) {
	names := []string{modelAlone: "model", interpolation: "linear interpolation", correctedModel: "corrected model"}
	for _, v := range views {
		names = append(names, f.describe(v))
	}
	for i, weight := range weights {
		if same := slices.IndexFunc(shares, func(s Share) bool { return s.Estimator == names[i] }); same != nowhere {
			shares[same].Weight += weight
		} else {
			shares = append(shares, Share{names[i], weight})
		}
	}
	return shares
}

// summarize tallies the gaps by basis, by variable and by length.
func (f *filler) summarize(s *Summary, a *assessor) {
	// A hidden cell has no basis or length among the real gaps.
	ofGaps := func(group func(cell int) int) func(int) int {
		return func(cell int) int {
			if a.gaps.bases[cell] == Observed {
				return nowhere
			}
			return group(cell)
		}
	}
	byBasis := a.tally(int(Skipped)+1, ofGaps(func(cell int) int { return int(a.gaps.bases[cell]) }))
	for _, basis := range a.gaps.bases {
		if basis == Unlinked || basis == Skipped {
			byBasis[basis].Cells++
		}
	}
	for basis, tally := range byBasis {
		if tally.Cells > 0 {
			s.Groups = append(s.Groups, Group{Basis(basis).String(), tally})
		}
	}
	for i, tally := range a.tally(len(f.variables.each), f.variables.index) {
		if tally.Cells > 0 && f.variables.mode != nowhere {
			s.ByVariable = append(s.ByVariable, VariableGroup{f.Data.Modes[f.variables.mode].Label(i), tally})
		}
	}
	groups := f.lengthGroups(a.gaps)
	for class, tally := range a.tally(len(groups), ofGaps(func(cell int) int { return int(a.gaps.lengths[cell]) })) {
		if tally.Cells > 0 && s.Along != nil {
			groups[class].Tally = tally
			s.ByLength = append(s.ByLength, groups[class])
		}
	}
}

// lengthGroups returns the lengths that the filled runs of each class have.
func (f *filler) lengthGroups(gaps *survey) []LengthGroup {
	groups := make([]LengthGroup, len(classTops)+1)
	for r := range f.timeline.runs(f.Data.Values) {
		isFilled := func(offset int) bool { return gaps.bases[r.first+offset].Filled() }
		if slices.ContainsFunc(f.timeline.offsets[r.from:r.to], isFilled) {
			groups[lengthClass(r.length())].include(r.length())
		}
	}
	return groups
}

func (g *LengthGroup) include(length int) {
	if g.Shortest == 0 || length < g.Shortest {
		g.Shortest = length
	}
	g.Longest = max(g.Longest, length)
}

func (f *filler) longRuns(gaps *survey) (runs LongRuns) {
	a := f.timeline
	for first := range a.fibres() {
		length, longest, end := 0, 0, 0
		for i, offset := range a.offsets {
			length++
			if gaps.bases[first+offset] != Extrapolated {
				length = 0
			}
			if length > longest {
				longest, end = length, i
			}
		}
		runs.Count += min(1, longest)
		if longest > runs.Length {
			runs.Length = longest
			runs.From, runs.To = f.Data.Locate(first+a.offsets[end+1-longest]), f.Data.Locate(first+a.offsets[end])
		}
	}
	return runs
}

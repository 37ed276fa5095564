package dataset

import (
	"math"
	"slices"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/format/table"
	"github.com/ptd/ptd/internal/spec"
	"github.com/ptd/ptd/solver/tensor"
)

// Inspection is what was read, and what tuning it would take.
type Inspection struct {
	Shape    []int         `json:"shape"`
	Modes    []tensor.Mode `json:"modes"`
	Observed int           `json:"observed"`
	// Scales has the whole data's, and then each variable's, as read.
	Scales []Scale `json:"scales"`
	Search string  `json:"search,omitempty"`
	// Fits is the most that the search can take, and Memory about the bytes that it needs on one core.
	Fits   int   `json:"fits"`
	UpTo   bool  `json:"up_to"`
	Memory int64 `json:"memory"`
	// Refusal says why the job, as it stands, could not run.
	Refusal  string   `json:"refusal,omitempty"`
	Warnings []string `json:"warnings"`
}

// Scale summarizes some cells. With none observed, the figures are 0.
type Scale struct {
	Name     string  `json:"name"`
	Cells    int     `json:"cells"`
	Observed int     `json:"observed"`
	Min      float64 `json:"min"`
	Mean     float64 `json:"mean"`
	Max      float64 `json:"max"`
	RMS      float64 `json:"rms"`
}

// Survey describes tables whose columns the spec does not name. It returns nil for anything else.
func (in *Inputs) Survey() (*table.Survey, error) {
	if in.spec.NamesColumns() || in.IsArray() {
		return nil, nil
	}
	survey, err := in.source().Tables().Survey()
	return survey, asInput(err)
}

// Inspect reads the data, and plans a tune of it without running one.
func (in *Inputs) Inspect() (*Inspection, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	t := read.Tensor()
	i := &Inspection{Shape: t.Shape(), Modes: slices.Clone(t.Axes()), Scales: scalesOf(t)}
	i.Observed = i.Scales[0].Observed
	i.Warnings = append([]string{}, read.Warnings...)
	d, err := in.resolve(spec.Tune, read)
	if err != nil {
		i.Refusal = err.Error()
		return i, nil
	}
	i.Search = d.Search.Strategy
	i.Fits = int(d.Search.Fits())
	i.UpTo = d.Search.MayEndEarly()
	i.Memory = cache.ProgramMemory + d.Need().Shared + d.Need().Own
	i.Warnings = append([]string{}, d.Warnings...)
	return i, nil
}

// scalesOf takes as the variables the slices of a last mode that is short and has no order.
func scalesOf(t tensor.Tensor) []Scale {
	const mostVariables = 40
	last := t.Axes()[len(t.Axes())-1]
	cells, _ := tensor.Cells(t.Shape()) // t is valid
	sparse, isSparse := t.(*tensor.Sparse)
	zeros := isSparse && sparse.Zeros
	scales := []Scale{scaleOf("all", t.Stored(), cells, zeros)}
	if last.Ordered || last.Size > mostVariables {
		return scales
	}
	var own []float64
	for variable := range last.Size {
		own = own[:0]
		if isSparse {
			for i, cell := range sparse.Offsets {
				if cell%last.Size == variable {
					own = append(own, sparse.Values[i])
				}
			}
		} else {
			for cell := variable; cell < cells; cell += last.Size {
				own = append(own, t.Stored()[cell])
			}
		}
		scales = append(scales, scaleOf(last.Label(variable), own, cells/last.Size, zeros))
	}
	return scales
}

// scaleOf summarizes the values of so many cells. Zeros says that those with no value are 0.
func scaleOf(name string, values []float64, cells int, zeros bool) Scale {
	s := Scale{Name: name, Cells: cells}
	if zeros {
		s.Observed = cells - len(values)
	}
	for _, v := range values {
		if math.IsNaN(v) {
			continue
		}
		if s.Observed == 0 {
			s.Min, s.Max = v, v
		}
		s.Observed++
		s.Min, s.Max = min(s.Min, v), max(s.Max, v)
	}
	unit := max(s.Max, -s.Min) // sums in these units cannot overflow
	if unit == 0 {
		return s
	}
	var total, squares float64
	for _, v := range values {
		if scaled := v / unit; !math.IsNaN(scaled) {
			total += scaled
			squares += scaled * scaled
		}
	}
	s.Mean = total / float64(s.Observed) * unit
	s.RMS = math.Sqrt(squares/float64(s.Observed)) * unit
	return s
}

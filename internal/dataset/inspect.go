package dataset

import (
	"math"
	"slices"

	"github.com/ptd/ptd/internal/cache"
	"github.com/ptd/ptd/internal/format"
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
func (in *Inputs) Survey() (*format.Survey, error) {
	if in.spec.Table != nil || in.source().IsArray() {
		return nil, nil
	}
	survey, err := in.source().Survey()
	return survey, asInput(err)
}

// Inspect reads the data, and plans a tune of it without running one.
func (in *Inputs) Inspect() (*Inspection, error) {
	read, err := in.readCompact()
	if err != nil {
		return nil, err
	}
	i := &Inspection{Shape: read.Tensor().Shape(), Modes: slices.Clone(read.Tensor().Axes()), Scales: scalesOf(read.Tensor()), Warnings: append([]string{}, read.Warnings...)}
	i.Observed = i.Scales[0].Observed
	d, err := resolve(spec.Tune, in, read)
	if err != nil {
		i.Refusal = err.Error()
		return i, nil
	}
	i.Search, i.Fits, i.UpTo, i.Warnings = d.Search.Strategy, int(d.Search.Fits()), d.Search.MayEndEarly(), append([]string{}, d.Warnings...)
	i.Memory = cache.ProgramMemory + d.Need().Shared + d.Need().Own
	return i, nil
}

// scalesOf takes as the variables the slices of a last mode that is short and has names.
func scalesOf(t tensor.Tensor) []Scale {
	const mostVariables = 40
	last := t.Axes()[len(t.Axes())-1]
	cells, _ := tensor.Cells(t.Shape()) // t is valid
	sparse, isSparse := t.(*tensor.Sparse)
	zeros := isSparse && sparse.Zeros
	scales := []Scale{scaleOf("all", t.Stored(), 1, cells, zeros)}
	for i := 0; !last.Ordered && last.Size <= mostVariables && i < last.Size; i++ {
		var own []float64
		for n := 0; isSparse && n < len(sparse.Values); n++ {
			if sparse.Offsets[n]%last.Size == i {
				own = append(own, sparse.Values[n])
			}
		}
		if isSparse {
			scales = append(scales, scaleOf(last.Label(i), own, 1, cells/last.Size, zeros))
		} else {
			scales = append(scales, scaleOf(last.Label(i), t.Stored()[i:], last.Size, cells/last.Size, false))
		}
	}
	return scales
}

// scaleOf summarizes every step'th value. Zeros says that the rest of the cells are 0.
func scaleOf(name string, values []float64, step, cells int, zeros bool) Scale {
	s := Scale{Name: name, Cells: cells}
	if zeros {
		s.Observed = cells - len(values)
	}
	for at := 0; at < len(values); at += step {
		if v := values[at]; !math.IsNaN(v) {
			if s.Observed++; s.Observed == 1 {
				s.Min, s.Max = v, v
			}
			s.Min, s.Max = min(s.Min, v), max(s.Max, v)
		}
	}
	unit, squares := max(s.Max, -s.Min), 0.0 // sums in these units cannot overflow
	for at := 0; at < len(values) && unit > 0; at += step {
		if v := values[at] / unit; !math.IsNaN(v) {
			s.Mean, squares = s.Mean+v, squares+v*v
		}
	}
	s.Mean, s.RMS = s.Mean/float64(max(1, s.Observed))*unit, math.Sqrt(squares/float64(max(1, s.Observed)))*unit
	return s
}

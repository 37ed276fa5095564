package residual

import (
	"math"
	"slices"
	"strconv"

	"github.com/ptd/ptd/internal/model"
)

// Summary is where a run's data and its model part most. docs/report.md explains the fields.
// Modes and slices are counted from 1, and values are in the data's units.
type Summary struct {
	Scale float64 `json:"scale"`
	// Compared counts the cells, and Unusual those whose |z| is over UnusualZ.
	Compared int `json:"compared"`
	Unusual  int `json:"unusual"`
	// Along is the mode of the runs and the fibres.
	Along  int           `json:"along"`
	Cells  []UnusualCell `json:"cells"`
	Runs   []Run         `json:"runs"`
	Fibres []Fibre       `json:"fibres"`
}

// UnusualZ is passed by about 1 cell in 2,000 of normal noise.
const UnusualZ = 3.5

// UnusualCell is one of those with the largest |z|.
type UnusualCell struct {
	Slices []int   `json:"slices"`
	Value  float64 `json:"value"`
	Fitted float64 `json:"fitted"`
	Z      float64 `json:"z"`
}

// Fibre is a stretch of one, to draw. Slices are those of its first cell.
type Fibre struct {
	// Why says what it is an example of.
	Why    string `json:"why"`
	Slices []int  `json:"slices"`
	// Values is nil at a gap.
	Values []*float64 `json:"values"`
	Fitted []float64  `json:"fitted"`
}

const (
	mostCells, mostRuns = 20, 10
	// mostSteps of a fibre are kept: ten years of weeks, and about what a figure can tell apart.
	mostSteps = 520
)

// Units returns values on the model's scale to the data's units.
type Units struct {
	Restore func(cell int, v float64) float64
	// Least is the lowest value that the model may give.
	Least float64
}

// Fitted returns the model's value at a cell.
func (u Units) Fitted(cell int, v float64) float64 { return max(u.Least, u.Restore(cell, v)) }

// value returns an observed one, without the rounding error that a centre leaves in a 0.
func (u Units) value(cell int, v float64) float64 {
	restored := u.Restore(cell, v)
	if math.Abs(restored) < 1e-12*math.Abs(u.Restore(cell, 0)) {
		return 0
	}
	return restored
}

// rounded keeps a summary short, and finite as JSON needs.
func rounded(v float64) float64 {
	const digits, largest = 7, 1e308
	v, _ = strconv.ParseFloat(strconv.FormatFloat(max(-largest, min(v, largest)), 'g', digits, 64), 64)
	return v
}

// place is a stretch of a fibre, with the score by which it competes for a summary.
type place struct {
	first, from, length int
	score               float64
	// z is a cell's own, and the mean of a run's.
	z float64
}

// leaders keeps the places with the highest scores above 0, the highest first. Of equals, the earlier leads.
type leaders struct {
	most   int
	places []place
}

func (l *leaders) admits(score float64) bool {
	return score > 0 && (len(l.places) < l.most || score > l.places[l.most-1].score)
}

func (l *leaders) offer(p place) {
	if !l.admits(p.score) {
		return
	}
	at := len(l.places)
	for at > 0 && l.places[at-1].score < p.score {
		at--
	}
	l.places = slices.Insert(l.places, at, p)
	l.places = l.places[:min(len(l.places), l.most)]
}

// survey gathers what stands out in the fibres.
type survey struct {
	compared, unusual               int
	cells, runs, typical, strongest leaders
}

func (s *survey) add(f *fibre) {
	count, zSquares, valueSquares := 0, 0.0, 0.0
	for n, z := range f.z {
		if math.IsNaN(z) {
			continue
		}
		count++
		zSquares += z * z
		valueSquares += f.values[n] * f.values[n]
		size := math.Abs(z)
		if size > UnusualZ {
			s.unusual++
		}
		if s.cells.admits(size) {
			s.cells.offer(place{first: f.first, from: f.steps[n], length: 1, score: size, z: z})
		}
	}
	if count == 0 {
		return
	}
	s.compared += count
	// A typical fibre has many cells, and residuals of the usual size.
	rms := math.Sqrt(zSquares / float64(count))
	middle := f.middleStep(count)
	s.typical.offer(place{first: f.first, from: middle, score: float64(count) * min(rms, 1/rms)})
	s.strongest.offer(place{first: f.first, from: middle, score: valueSquares})
}

// middleStep returns that of the middle one of a fibre's observed cells, of which there are so many.
func (f *fibre) middleStep(count int) int {
	n := count / 2
	for at := 0; count < len(f.values) && at <= n; at++ {
		if math.IsNaN(f.values[at]) {
			n++
		}
	}
	return f.steps[n]
}

// Summarize finds the most unusual cells and runs, and picks a few fibres to draw.
func (c *Comparison) Summarize(units Units) *Summary {
	found := survey{
		cells: leaders{most: mostCells}, runs: leaders{most: mostRuns},
		typical: leaders{most: 1}, strongest: leaders{most: 1},
	}
	for f := range c.fibres() {
		found.add(f)
		if c.data.Axes()[c.along].Ordered {
			findRuns(f, found.runs.offer)
		}
	}
	s := &Summary{
		Scale: c.Scale, Compared: found.compared, Unusual: found.unusual, Along: c.along + 1,
		Cells: []UnusualCell{}, Runs: []Run{}, Fibres: []Fibre{},
	}
	for _, p := range found.cells.places {
		offset := p.first + p.from*c.stride
		s.Cells = append(s.Cells, UnusualCell{
			Slices: c.slicesAt(p.first, p.from),
			Value:  rounded(units.value(offset, model.ValueAt(c.data, offset))),
			Fitted: rounded(units.Fitted(offset, c.fitted(c.weightsOf(c.indices(offset)), p.from))),
			Z:      rounded(p.z),
		})
	}
	for _, p := range found.runs.places {
		s.Runs = append(s.Runs, Run{Slices: c.slicesAt(p.first, p.from), Length: p.length, Z: rounded(p.z)})
	}
	var shown []int
	show := func(why string, l leaders) {
		if len(l.places) > 0 && !slices.Contains(shown, l.places[0].first) {
			shown = append(shown, l.places[0].first)
			s.Fibres = append(s.Fibres, c.fibreAround(l.places[0], why, units))
		}
	}
	show("the most unusual cell", found.cells)
	show("the most unusual run", found.runs)
	show("the largest values", found.strongest)
	show("a typical fit", found.typical)
	slices.Reverse(s.Fibres) // a reader should see the rule before the exceptions
	return s
}

// slicesAt counts from 1.
func (c *Comparison) slicesAt(first, step int) []int {
	indices := c.indices(first + step*c.stride)
	for m := range indices {
		indices[m]++
	}
	return indices
}

// fibreAround returns the stretch of a fibre that has a place at its middle.
func (c *Comparison) fibreAround(p place, why string, units Units) Fibre {
	length := min(c.shape[c.along], mostSteps)
	from := max(0, min(p.from+p.length/2-length/2, c.shape[c.along]-length))
	f := Fibre{Why: why, Slices: c.slicesAt(p.first, from), Values: make([]*float64, length)}
	weights := c.weightsOf(c.indices(p.first))
	for n := range length {
		offset := p.first + (from+n)*c.stride
		f.Fitted = append(f.Fitted, rounded(units.Fitted(offset, c.fitted(weights, from+n))))
		if v := model.ValueAt(c.data, offset); !math.IsNaN(v) {
			value := rounded(units.value(offset, v))
			f.Values[n] = &value
		}
	}
	return f
}

// Fits reports whether a stored summary speaks only of cells that a tensor has. One that is nil does.
func (s *Summary) Fits(shape []int) bool {
	if s == nil {
		return true
	}
	if s.Along < 1 || s.Along > len(shape) {
		return false
	}
	isInside := func(first []int, length int) bool {
		isSlice := func(slice, size int) bool { return slice >= 1 && slice <= size }
		return slices.EqualFunc(first, shape, isSlice) && isSlice(length, shape[s.Along-1]-first[s.Along-1]+1)
	}
	fits := true
	for _, cell := range s.Cells {
		fits = fits && isInside(cell.Slices, 1)
	}
	for _, run := range s.Runs {
		fits = fits && isInside(run.Slices, run.Length)
	}
	for _, fibre := range s.Fibres {
		fits = fits && isInside(fibre.Slices, len(fibre.Values)) && len(fibre.Fitted) == len(fibre.Values)
	}
	return fits
}

package fill

import "math"

// A gap's corrections are ways to move the model's value there. Those along an axis come in this order: to the data
// interpolated, by the residuals interpolated, by the residuals smoothed at each reach, and to the data smoothed at
// the shortest reaches. After those of the axes comes the mean residual of its fibre in each mode.
const (
	toInterpolatedData = iota
	byInterpolatedResiduals
	bySmoothedResiduals
	toSmoothedData = bySmoothedResiduals + len(reaches)
	perAxis        = toSmoothedData + shortReaches
)

// reaches are the h of the weights exp(−distance/h), in steps.
var reaches = [...]float64{0.7, 2, 8, 40}

const shortReaches = 2

func (f *filler) correctionCount() int { return len(f.axes)*perAxis + len(f.Data.Modes) }

// corrections gives those of each of a scene's cells, by its place.
func (f *filler) corrections(s *scene, emit func(place, which int, correction float64)) {
	for n, a := range f.axes {
		s.correctAlong(a, func(place, which int, correction float64) { emit(place, n*perAxis+which, correction) })
	}
	for m := range f.Data.Modes {
		a := axisOf(f.Data.Modes, m)
		for first := range a.fibres() {
			sum, count := 0.0, 1.0 // one more than the cells shrinks the mean of a few
			for _, offset := range a.offsets {
				if residual := s.values[first+offset] - s.model[first+offset]; !isGap(residual) {
					sum += residual
					count++
				}
			}
			for _, offset := range a.offsets {
				if place := s.place[first+offset]; place != nowhere {
					emit(int(place), len(f.axes)*perAxis+m, sum/count)
				}
			}
		}
	}
}

func (s *scene) correctAlong(a axis, emit func(place, which int, correction float64)) {
	data, residuals := make([]float64, len(a.offsets)), make([]float64, len(a.offsets))
	var smoothers [len(reaches)]*smoother
	for h, reach := range reaches {
		smoothers[h] = newSmoother(a.positions, reach)
	}
	for first := range a.fibres() {
		wanted := false
		for i, offset := range a.offsets {
			data[i] = s.values[first+offset]
			residuals[i] = data[i] - s.model[first+offset]
			if isGap(s.model[first+offset]) {
				residuals[i] = 0
			}
			wanted = wanted || s.place[first+offset] != nowhere
		}
		if !wanted {
			continue
		}
		for _, smoother := range smoothers {
			smoother.run(data, residuals)
		}
		for r := range a.runsIn(s.values, first) {
			s.wantedIn(a, r, func(i, place int) {
				model := s.estimates[modelAlone][place]
				emit(place, toInterpolatedData, a.between(data, r.before, i, r.after, model)-model)
				emit(place, byInterpolatedResiduals, a.between(residuals, r.before, i, r.after, 0))
				for h, smoother := range smoothers {
					const fade = 0.02 // a weight for no correction at all, which wins far from the data
					sums := smoother.sums[i]
					emit(place, bySmoothedResiduals+h, sums.residual/(sums.weight+fade))
					if h < shortReaches {
						emit(place, toSmoothedData+h, (sums.data-sums.weight*model)/(sums.weight+fade))
					}
				}
			})
		}
	}
}

// smoother sums a fibre's observed steps with the weights exp(−distance/h), in one pass each way.
type smoother struct {
	decay []float64 // from the step before each
	sums  []weighted
}

type weighted struct{ weight, data, residual float64 }

func (w weighted) plus(v weighted) weighted {
	return weighted{w.weight + v.weight, w.data + v.data, w.residual + v.residual}
}

// decayed drops a weight that has become negligible, since arithmetic on subnormal numbers is slow.
func (w weighted) decayed(decay float64) weighted {
	if w.weight*decay < 1e-12 {
		return weighted{}
	}
	return weighted{w.weight * decay, w.data * decay, w.residual * decay}
}

func newSmoother(positions []float64, reach float64) *smoother {
	s := &smoother{decay: make([]float64, len(positions)+1), sums: make([]weighted, len(positions))}
	for i := 1; i < len(positions); i++ {
		s.decay[i] = math.Exp((positions[i-1] - positions[i]) / reach)
	}
	return s
}

func (s *smoother) run(data, residuals []float64) {
	var running weighted
	advance := func(i int, decay float64) {
		running = running.decayed(decay)
		s.sums[i] = s.sums[i].plus(running)
		if !isGap(data[i]) {
			running = running.plus(weighted{1, data[i], residuals[i]})
		}
	}
	clear(s.sums)
	for i := range data {
		advance(i, s.decay[i])
	}
	for i := len(data) - 1; i >= 0; i-- {
		advance(i, s.decay[i+1])
	}
}

// Package gaussian fills a tensor's gaps with a Gaussian process that is diagonal in one orthonormal basis per axis.
//
// The tensor is x = core ×₁ B₁ ×₂ B₂ …, where the core's cells are independent, each with a variance of its own. The
// bases and variances are learned by stochastic EM: each round fits them to the completed tensor, and then draws the
// gaps afresh from their distribution given the data. The results do not depend on the number of cores.
package gaussian

import (
	"context"
	"math"
	"math/rand/v2"
)

// Axis is one mode of the tensor.
type Axis struct {
	Size int
	// Cosine gives the axis the cosine basis, which suits evenly spaced steps. Its size must then be one that
	// [CosineSize] returns. Any other axis learns its basis from the data.
	Cosine bool
}

// Process is a Gaussian process, with the tensor that it is learning.
type Process struct {
	// Cores is how many cores a call may use.
	Cores int
	// AfterRound is called after each round.
	AfterRound func()

	shape []int
	// draw is the data, with the latest draw in its gaps.
	draw     []float64
	gaps     []int32
	bases    []basis
	spectrum *spectrum
	// startVariance is that of the data around the start.
	startVariance float64
	rounds        int
	rng           *rand.Rand
}

// New returns a process that has learned nothing yet. It takes over values, which should be of about unit size, have
// NaN in their gaps and number under 2³¹.
func New(axes []Axis, values []float64, seed uint64) *Process {
	p := &Process{Cores: 1, AfterRound: func() {}, draw: values, rng: rand.New(rand.NewPCG(seed, 0))}
	for _, axis := range axes {
		p.shape = append(p.shape, axis.Size)
		p.bases = append(p.bases, newBasis(axis, len(values)/axis.Size))
	}
	for cell, v := range values {
		if math.IsNaN(v) {
			p.gaps = append(p.gaps, int32(cell))
		}
	}
	p.spectrum = newSpectrum(p.bases)
	start, variance := roughFit(p.shape, values)
	p.startVariance = max(variance, leastVariance)
	// Without noise the gaps would look more regular than the data, and the process would learn to leave them so.
	for _, cell := range p.gaps {
		p.draw[cell] = start[cell] + math.Sqrt(variance)*p.rng.NormFloat64()
	}
	return p
}

// Reveal turns gaps into data wherever values has a number. What has been learned is kept.
func (p *Process) Reveal(values []float64) {
	var left []int32
	for _, cell := range p.gaps {
		if math.IsNaN(values[cell]) {
			left = append(left, cell)
		} else {
			p.draw[cell] = values[cell]
		}
	}
	p.gaps = left
}

// Prediction has the mean and the variance of each gap, given the data.
type Prediction struct {
	// Gaps has their cells, rising.
	Gaps           []int32
	Mean, Variance []float64
}

// Schedule is how long a Run takes.
type Schedule struct {
	// The prediction is averaged over the last few of the rounds.
	Rounds, Averaged int
	// These are the steps of conjugate gradients in a round, towards the draw and towards the mean. Neither needs to
	// arrive, since the next round goes on from there.
	DrawSteps, MeanSteps int
}

// Run learns, and returns the prediction.
func (p *Process) Run(ctx context.Context, s Schedule) (*Prediction, error) {
	w := p.newWorkspace()
	count := len(p.gaps)
	sum := &Prediction{Gaps: p.gaps, Mean: make([]float64, count), Variance: make([]float64, count)}
	mean, draw := make([]float64, count), make([]float64, count)
	for left := s.Rounds; left > 0; left-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p.learn(w)
		p.redraw(w, draw, s.DrawSteps)
		p.AfterRound()
		// The draws' running average is a better first guess at the mean than any one of them.
		if left >= s.Averaged {
			weight := max(0.4, 1/float64(s.Rounds-left+1))
			for i := range mean {
				mean[i] += weight * (draw[i] - mean[i])
			}
		}
		if left > s.Averaged {
			continue
		}
		p.approachMean(w, mean, s.MeanSteps)
		for i, m := range mean {
			sum.Mean[i] += m / float64(s.Averaged)
			sum.Variance[i] += (draw[i] - m) * (draw[i] - m) / float64(s.Averaged)
		}
	}
	return sum, nil
}

// leastVariance keeps the precision finite where the data is exact.
const leastVariance = 1e-12

// learn fits the bases and the spectrum to the completed tensor. It leaves its core, and their precision, in w.
func (p *Process) learn(w *workspace) {
	logVariance := w.precision // which is zero in a new workspace
	p.analyseDraw(w)
	if p.rounds == 0 {
		const firstTurns, firstSteps = 2, 10 // both begin far from their optimum
		for range firstTurns {
			p.turnBases(w, logVariance)
			p.analyseDraw(w)
		}
		p.spectrum.fit(w.cells, firstSteps)
	}
	p.spectrum.fit(w.cells, 1)
	p.spectrum.expand(logVariance, math.Log)
	p.turnBases(w, logVariance)
	p.analyseDraw(w)
	p.spectrum.fit(w.cells, 1)

	// A floor under the variances lets the gaps move far in the first rounds. It sinks until it is of no account.
	const sinking, lowest = 0.6, 1e-5
	floor := p.startVariance * max(math.Pow(sinking, float64(p.rounds)), lowest)
	p.spectrum.expand(w.precision, func(variance float64) float64 { return 1 / (variance + floor) })
	p.rounds++
}

func (p *Process) analyseDraw(w *workspace) {
	copy(w.cells, p.draw)
	p.analyse(w)
}

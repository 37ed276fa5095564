package solver

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ptd/ptd/internal/kernel"
)

// A λ near λ_max makes a mode's factors polynomials. That can erase the signal, and the fit then
// takes tens of sweeps to settle on noise. But such sweeps need only the data's first few moments
// along that mode, so a shortcut takes them on those. Only a sweep of the data itself ends a fit.

const (
	highestDegree = 3
	mostShortcuts = 3
	// A shortcut's moments may be at most this share of the tensor, which must be large enough to be slow.
	momentsShare, leastCells = 1.0 / 12, 50_000
)

// flatness says that all of a mode's factors are polynomials of a degree.
type flatness struct{ mode, degree int }

// shortcuts holds each mode's orthonormal polynomials, and the moments that have been needed.
type shortcuts struct {
	polynomials []func() [][]float64
	moments     map[flatness]func() *Data
}

func newShortcuts(d *Data) *shortcuts {
	s := &shortcuts{moments: map[flatness]func() *Data{}}
	cells, dense := d.layout.(*kernel.Cells)
	for mode, size := range d.shape {
		s.polynomials = append(s.polynomials, sync.OnceValue(func() [][]float64 { return polynomials(size, min(size, 2*highestDegree+1)) }))
		for degree := 0; dense && d.cells >= leastCells && degree <= highestDegree && float64(3*degree+2) <= momentsShare*float64(size); degree++ {
			s.moments[flatness{mode, degree}] = sync.OnceValue(func() *Data {
				projected, basis := *d, s.polynomials[mode]()
				projected.layout = cells.Project(mode, basis[:degree+1], basis[:2*degree+1])
				return &projected
			})
		}
	}
	return s
}

// polynomials returns orthonormal ones of rising degree, on evenly spaced points.
func polynomials(size, count int) [][]float64 {
	basis := newVectors(count, size)
	for degree, p := range basis {
		for i := range p {
			p[i] = math.Cos(float64(degree) * math.Acos(float64(2*i+1)/float64(size)-1))
		}
	}
	orthonormalize(basis, nil)
	return basis
}

// holds reports whether a track's live factors are as flat as f says, and are so because of a λ.
func (s *shortcuts) holds(f flatness, t *track) bool {
	const rounding = 1e-13
	for r, u := range t.model.Factors[f.mode] {
		if term := t.terms[r][f.mode]; term.Lambda == 0 || term.Bound > 0 {
			return false
		}
		left := 1.0
		for _, p := range s.polynomials[f.mode]()[:f.degree+1] {
			left -= math.Pow(floats.Dot(p, u), 2)
		}
		if t.model.Weights[r] > 0 && left > rounding {
			return false
		}
	}
	return t.err == nil
}

// takeShortcuts runs each track that is flat in some mode to its end on that mode's moments.
func (b *batch) takeShortcuts(ctx context.Context, tracks []*track, sweeps int) error {
	s, waiting := b.data.shortcuts, slices.Clone(tracks)
	waiting = slices.DeleteFunc(waiting, func(t *track) bool { return t.shortcuts >= mostShortcuts || t.sweeps+1 >= sweeps })
	for degree := range highestDegree + 1 {
		for mode := range b.blocks {
			f := flatness{mode, degree}
			var flat []*track
			waiting = slices.DeleteFunc(waiting, func(t *track) bool {
				taken := s.moments[f] != nil && s.holds(f, t)
				if taken {
					flat = append(flat, t)
				}
				return taken
			})
			if flat == nil {
				continue
			}
			if err := b.takeShortcut(ctx, f, flat, sweeps-1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *batch) takeShortcut(ctx context.Context, f flatness, tracks []*track, sweeps int) error {
	on := newBatch(b.data.shortcuts.moments[f](), b.rank, b.candidates, b.settings)
	defer on.release()
	on.results = nil
	on.settings.Tolerance /= 2 // so that the next real sweep can be the last
	before := make([]*track, len(tracks))
	for i, t := range tracks {
		before[i] = t.branch(t.members)
		before[i].sweeps = t.sweeps
	}
	if err := on.run(ctx, slices.Clone(tracks), sweeps); err != nil {
		return err
	}
	for i, t := range tracks {
		if t.shortcuts++; !b.data.shortcuts.holds(f, t) { // the moments were not enough
			*t = *before[i]
			t.shortcuts = mostShortcuts
		}
		t.previous.copyFrom(t.model)
		t.origin.copyFrom(t.model)
		t.momentum, t.beforeLast = momentum{}, nil
	}
	return nil
}

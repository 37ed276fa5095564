package solver

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/ptd/ptd/internal/kernel"
)

// A λ near λ_max makes a mode's factors polynomials. That can erase the signal, and the fit then
// takes tens of sweeps to settle on noise. But such sweeps need only the data's first few moments
// along that mode, so a shortcut takes them on those. Only a sweep of the data itself ends a fit.

const (
	// highestDegree is that of trend3.
	highestDegree = 3
	// mostShortcuts stops a fit from going back and forth between the data and its moments.
	mostShortcuts = 3
	// A shortcut's moments may be at most this share of the tensor, or their sweeps would save little.
	momentsShare = 1.0 / 12
	// leastCells is the size under which a sweep's time is not in the tensor anyway.
	leastCells = 50_000
	// flatRounding is the share of a factor's squared norm that may lie outside the polynomials.
	flatRounding = 1e-13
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
	projector, ok := d.layout.(kernel.Projector)
	if !ok || d.cells < leastCells {
		return s
	}
	for mode, size := range d.shape {
		basis := sync.OnceValue(func() [][]float64 { return polynomials(size, min(size, 2*highestDegree+1)) })
		s.polynomials = append(s.polynomials, basis)
		for degree := range highestDegree + 1 {
			// The values' moments go up to the factors' degree, and the mask's up to that of their products.
			ofValues := degree + 1
			ofMask := 2*degree + 1
			if float64(ofValues+ofMask) > momentsShare*float64(size) {
				break
			}
			s.moments[flatness{mode, degree}] = sync.OnceValue(func() *Data {
				projected := *d
				projected.layout = projector.Project(mode, basis()[:ofValues], basis()[:ofMask])
				projected.shortcuts = &shortcuts{}
				return &projected
			})
		}
	}
	return s
}

// polynomials returns orthonormal ones of rising degree, on evenly spaced points. It starts from
// Chebyshev's, which are nearly orthogonal already.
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
	model := cmp.Or(t.model, t.kept)
	for r, u := range model.Factors[f.mode] {
		if term := &t.factors[r][f.mode].Term; term.Lambda == 0 || term.Bound > 0 {
			return false
		}
		if model.Weights[r] == 0 {
			continue
		}
		outside := kernel.Dot(u, u)
		for _, p := range s.polynomials[f.mode]()[:f.degree+1] {
			along := kernel.Dot(p, u)
			outside -= along * along
		}
		if outside > flatRounding {
			return false
		}
	}
	return t.status != failed
}

// takeShortcuts runs each track that is flat in some mode to its end on that mode's moments.
// It leaves each the last of its sweeps, for the data itself.
func (b *batch) takeShortcuts(ctx context.Context, tracks []*track, sweeps int) error {
	s := b.data.shortcuts
	if len(s.moments) == 0 {
		return nil
	}
	waiting := slices.DeleteFunc(slices.Clone(tracks), func(t *track) bool {
		return t.status != running || t.shortcuts >= mostShortcuts || t.sweeps+1 >= sweeps
	})
	for degree := range highestDegree + 1 {
		for mode := range b.blocks {
			f := flatness{mode, degree}
			if s.moments[f] == nil {
				continue
			}
			var flat, others []*track
			for _, t := range waiting {
				if s.holds(f, t) {
					flat = append(flat, t)
				} else {
					others = append(others, t)
				}
			}
			waiting = others
			if err := b.takeShortcut(ctx, f, flat, sweeps-1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *batch) takeShortcut(ctx context.Context, f flatness, tracks []*track, sweeps int) error {
	if len(tracks) == 0 {
		return nil
	}
	settings := b.settings
	settings.Tolerance /= 2 // so that the next sweep of the data can be the last
	onMoments := newBatch(b.data.shortcuts.moments[f](), b.rank, settings)
	defer onMoments.release()
	before := make([]*track, len(tracks))
	for i, t := range tracks {
		t.resume()
		before[i] = t.clone()
	}
	if err := onMoments.run(ctx, tracks, sweeps, func(*track) {}); err != nil {
		return err
	}
	for i, t := range tracks {
		t.shortcuts++
		if !b.data.shortcuts.holds(f, t) { // the moments were not enough
			*t = *before[i]
			t.shortcuts = mostShortcuts
		}
		t.status = running
		if t.descent == nil { // the paper's iteration has no objective to protect, and goes on from where it is
			t.kept.copyFrom(t.model)
		}
		t.dropMomentum()
		t.momentum = momentum{}
	}
	return nil
}

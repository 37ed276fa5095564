package solver

import (
	"errors"
	"math"
	"slices"

	"github.com/ptd/ptd/internal/kernel"
	"github.com/ptd/ptd/solver/penalty"
)

// negligibleShare is the share of the data's norm under which a proximal map's z is only rounding.
const negligibleShare = 1e-12

// Updater updates one factor at a time, for any model that is linear in it. It serves one goroutine.
type Updater struct {
	data       *Data
	density    float64
	negligible float64
	workspace  penalty.Workspace
	x, w, z    []float64
}

// NewUpdater returns an updater for targets that come from the given cells.
func NewUpdater(data *Data) *Updater {
	longest := slices.Max(data.shape)
	return &Updater{
		data:       data,
		density:    data.Density(),
		negligible: negligibleShare * data.norm(),
		workspace:  penalty.Workspace{SmoothGaps: true},
		x:          make([]float64, longest),
		w:          make([]float64, longest),
		z:          make([]float64, longest),
	}
}

// Update is what one factor's update is asked to do.
type Update struct {
	// Mode is the factor's, counted from 0.
	Mode int
	// Sweeps is how many the fit has had. A Menu chooses only in the first few.
	Sweeps int
	Term   Term
	Target Target
	// Ridge is a, which adds (a/2)·‖z‖², over the slices that have data, to the proximal map's objective.
	// It is α under the paper's iteration, and [DescentRidge] under descent. It may be +Inf.
	Ridge float64
	// Earlier holds the factors that an Orthogonal term must avoid.
	Earlier [][]float64
	// Warm may be nil.
	Warm *penalty.Warm
}

// FactorState is what a factor's last update found. The zero value is that of a factor with no update yet.
type FactorState struct {
	// Term is the one used: a Menu's choice, and beside a Bound the Lambda that met it.
	Term Term
	// Cost is λ‖Du‖₁, or 0 under a Bound.
	Cost float64
	// Removed says that the term left nothing of the factor. Its component's weight must then be 0.
	Removed bool
	// Unmet says that the factor breaks its Bound.
	Unmet bool

	updated bool
	choice  int // the index of Term in its menu
}

// DescentRidge returns the a = α + c/d of a factor's update under [Descent], where c sums the costs of
// its component's other factors. It comes from bounding c·‖z‖ by c·(‖z‖²/d + d)/2, which is exact at ‖z‖ = d.
func DescentRidge(ridge, otherCosts, weight float64) float64 {
	if otherCosts == 0 {
		return ridge
	}
	return ridge + otherCosts/weight
}

// Apply sets u to z/‖z‖, where z is the term's proximal map at the target, and brings the state up to date.
// A factor that is removed stays as it was, so that its component can come back.
func (up *Updater) Apply(u []float64, state *FactorState, update Update) error {
	if err := up.chooseTerm(state, update); err != nil {
		return err
	}
	target := up.ridged(update.Mode, update.Target, update.Ridge)
	z := up.z[:len(u)]
	term := &state.Term
	lambda, err := term.Apply(&up.workspace, z, target, update.Warm, update.Earlier...)
	if errors.Is(err, penalty.ErrNotConverged) {
		target = target.evened()
		lambda, err = term.Apply(&up.workspace, z, target, nil, update.Earlier...)
	}
	if err != nil {
		return err
	}
	term.Lambda = lambda
	state.Cost = 0
	if term.Bound == 0 && term.Lambda > 0 {
		state.Cost = target.cost(z)
	}
	norm := normalize(z)
	if !isFinite(norm) {
		return errors.New("the factor overflowed")
	}
	state.Removed = norm <= up.negligible
	state.Unmet = false
	if state.Removed {
		state.Cost = 0
		return nil
	}
	state.Cost /= norm
	if term.Bound > 0 {
		state.Unmet = up.roughness(update.Mode, term.penalty(), z) > term.Bound*(1+constraintSlack)+flatRoughness
	}
	copy(u, z)
	return nil
}

// roughness returns ‖Du‖₁ from the first slice with data to the last. The update saw less of it,
// if the component's other factors are zero in all the cells of the slices at an end.
func (up *Updater) roughness(mode int, p penalty.Penalty, u []float64) float64 {
	return up.workspace.Roughness(p, u, up.data.HasData(mode)[:len(u)])
}

func (up *Updater) chooseTerm(state *FactorState, update Update) error {
	menu := update.Term.Menu
	switch {
	case menu == nil:
		state.Term = update.Term
	case update.Sweeps < adaptiveSweeps || !state.updated:
		chosen, err := menu.Choose(&up.workspace, update.Target, up.density)
		if err != nil {
			return err
		}
		state.choice = slices.Index(menu.Terms, chosen)
		state.Term = chosen
		state.Term.Orthogonal = update.Term.Orthogonal
	}
	state.updated = true
	return nil
}

// ridged returns the target w′ = (w + a)/(1 + a), x′ = w·x/w′. Its proximal map is 1 + a times that with the ridge,
// so it keeps the data's scale even as a grows without bound. A slice with no data keeps w′ = 0,
// or the ridge would pull the penalty's bridge over it to zero.
func (up *Updater) ridged(mode int, target Target, ridge float64) Target {
	if ridge == 0 {
		return target
	}
	dataShare := 1 / (1 + ridge)
	ridgeShare := 1 / (1 + 1/ridge)
	ridged := Target{X: up.x[:len(target.X)], W: up.w[:len(target.X)]}
	for i, w := range target.W {
		ridged.W[i] = dataShare*w + ridgeShare
		ridged.X[i] = w * target.X[i] / ridged.W[i]
	}
	up.data.zeroEmptySlices(mode, ridged.W)
	return ridged
}

func (d *Data) zeroEmptySlices(mode int, w []float64) {
	for _, i := range d.emptySlices()[mode] {
		if i < len(w) { // another model's factor may be shorter than its mode
			w[i] = 0
		}
	}
}

// Weight returns the d ≥ 0 that minimizes ½·Σ W·(X − d·u)² + cost·d + (ridge/2)·d²·‖u‖², with ‖u‖ taken over
// the slices that have data. Under [Descent] the cost is that of all the component's factors, and otherwise 0.
func (up *Updater) Weight(mode int, target Target, u []float64, ridge, cost float64) float64 {
	along, length := target.project(u)
	if ridge > 0 {
		length += ridge * up.data.observedSquares(mode, u)
	}
	if length == 0 {
		return 0
	}
	return math.Max(0, (along-cost)/length)
}

// HasData returns 1 for each of a mode's slices that has data, and 0 for the others.
func (d *Data) HasData(mode int) []float64 {
	marks := slices.Repeat([]float64{1}, d.shape[mode])
	d.zeroEmptySlices(mode, marks)
	return marks
}

// observedSquares is Σ u² over a mode's slices that have data.
func (d *Data) observedSquares(mode int, u []float64) float64 {
	sum, first := 0.0, 0
	for _, empty := range d.emptySlices()[mode] {
		if empty >= len(u) {
			break
		}
		sum += kernel.Dot(u[first:empty], u[first:empty])
		first = empty + 1
	}
	return sum + kernel.Dot(u[first:], u[first:])
}

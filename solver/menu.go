package solver

import (
	"errors"
	"math"
	"slices"

	"github.com/ptd/ptd/solver/penalty"
)

// Menu lets each of a fit's first updates choose a factor's term for itself, with no
// held-out cells. It holds out entries of the target in turn, and predicts them from
// their neighbours. Penalties that have no neighbours take Stein's unbiased estimate
// of the same error instead.
type Menu struct {
	// Terms are the choices. List each penalty's together, by rising λ.
	Terms []Term
	// Sigma is the standard deviation of a cell's noise.
	Sigma float64
}

const (
	// Choices are frozen after adaptiveSweeps, since they could alternate for ever.
	adaptiveSweeps = 6
	// Every fifth entry is held out in turn, so that each keeps its neighbours.
	adaptiveFolds = 5
)

func (m *Menu) check(size int) error {
	if len(m.Terms) == 0 || !(m.Sigma >= 0 && m.Sigma <= MaxMagnitude) {
		return errors.New("a menu needs a term, and a finite Sigma that is not negative")
	}
	for _, term := range m.Terms {
		if term.Menu != nil || term.nonnegative() != m.Terms[0].nonnegative() {
			return errors.New("a menu's terms must be plain, and either all nonnegative or none")
		}
		if err := term.check(size); err != nil {
			return err
		}
	}
	return nil
}

// Choose returns the term whose estimated error on a fresh target is least. Density is that of the target's data.
func (m *Menu) Choose(ws *penalty.Workspace, target Target, density float64) (Term, error) {
	z := make([]float64, len(target.X))
	training := Target{X: target.X, W: make([]float64, len(target.W))}
	var warm [adaptiveFolds]penalty.Warm
	var failure error
	var best Term
	least := math.Inf(1)
	for _, term := range slices.Backward(m.Terms) { // few knots first, which is the cheaper way
		var risk float64
		var err error
		if name := term.penalty().String(); name == penalty.L1().String() || name == penalty.None().String() {
			risk, err = steinRisk(ws, term, z, target, m.Sigma*m.Sigma/density)
		} else {
			risk, err = heldOutRisk(ws, term, z, target, training, warm[:])
		}
		if err != nil {
			failure = err
		} else if risk < least {
			best = term
			least = risk
		}
	}
	if !math.IsInf(least, 1) {
		return best, nil
	}
	return best, errors.Join(errors.New("no term of the menu could be scored"), failure)
}

// steinRisk scores a = c·z, with c the least-squares scale. If k entries
// survive the threshold, the divergence of that estimate is 1 + c·(k − 1).
func steinRisk(ws *penalty.Workspace, term Term, z []float64, target Target, variance float64) (float64, error) {
	lambda, err := term.Apply(ws, z, target, nil)
	if err == nil && term.Bound > 0 {
		err = ws.Prox(term.penalty(), z, target.X, target.W, lambda, nil)
	}
	scale := target.Weight(z)
	survivors := 0.0
	for _, v := range z {
		if v != 0 {
			survivors++
		}
	}
	freedom := min(1, survivors) + scale*(survivors-1) // with no survivor the scale is 0
	return target.distance(z, scale) + 2*variance*freedom, err
}

// heldOutRisk gives a held-out entry no weight at all: even a tiny one would let a fused fit see it.
func heldOutRisk(
	ws *penalty.Workspace, term Term, z []float64, target, training Target, warm []penalty.Warm,
) (risk float64, err error) {
	for fold := range warm {
		for i, weight := range target.W {
			training.W[i] = weight * adaptiveFolds / (adaptiveFolds - 1)
			if i%adaptiveFolds == fold {
				training.W[i] = 0
			}
		}
		if _, err := term.Apply(ws, z, training, &warm[fold]); err != nil {
			return 0, err
		}
		scale := training.Weight(z)
		for i := fold; i < len(z); i += adaptiveFolds {
			risk += target.W[i] * (target.X[i] - scale*z[i]) * (target.X[i] - scale*z[i])
		}
	}
	return risk, nil
}

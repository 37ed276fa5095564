package penalty

import (
	"fmt"
	"math"
)

// overwhelming is a λ above that of any data whose squares can be summed.
const overwhelming = 1e200

// searchLambdaMax serves penalties whose dual is not unique. With z₀ the flat solution
// and r = w·(x − z₀), λ_max is the largest ⟨r, z − z₀⟩/‖Dz‖₁. Taking z as the solution
// at the last such ratio raises it to that maximum (Dinkelbach 1967).
func searchLambdaMax(ws *Workspace, p Penalty, x, w []float64) (float64, error) {
	defer func(smooth bool) { ws.SmoothGaps = smooth }(ws.SmoothGaps)
	ws.SmoothGaps = false
	flat := make([]float64, len(x))
	z := make([]float64, len(x))
	if err := p.prox(ws, flat, x, w, overwhelming, nil); err != nil {
		return 0, err
	}
	// z is flat once it is within precision of z₀. The ratio converges faster than linearly, in under 20 steps.
	const precision, mostSteps = 1e-9, 200
	var warm Warm
	lambda := 0.0
	leastStep := precision
	for range mostSteps {
		if err := p.prox(ws, z, x, w, lambda, &warm); err != nil {
			return 0, err
		}
		along, apart, size := 0.0, 0.0, 0.0
		for i, weight := range w {
			if weight > 0 {
				along += weight * (x[i] - flat[i]) * (z[i] - flat[i])
				apart = max(apart, math.Abs(z[i]-flat[i]))
				size = max(size, math.Abs(x[i]))
			}
		}
		norm := p.Norm(z)
		if apart <= size*max(precision, 1e-4*leastStep) || norm == 0 {
			return lambda, nil
		}
		// Near the end the ratio is mostly rounding, so the least step grows until z is flat,
		// and so does what counts as flat.
		lambda = max(along/norm, lambda*(1+leastStep))
		leastStep = min(2*leastStep, 0.5)
	}
	return 0, fmt.Errorf("the largest λ of %s: %w", p, ErrNotConverged)
}

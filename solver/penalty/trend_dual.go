package penalty

import "gonum.org/v1/gonum/floats"

// dualSolver recovers the dual γ, with Dᵀγ = w·(x − z), of a fitted spline.
//
// Up to the sign (−1)^(k+1), γ is the last of k+1 nested running sums of the
// residual. Run over the whole length they would lose every digit. But γ is
// known at the breaks (λ·sign at knots, 0 at virtual ones), so the sums restart
// on each stretch, from the state that meets the k+1 breaks around it.
type dualSolver struct {
	residual  []float64 // w·(x − z)
	known     []float64 // γ at each break
	crossings []crossing
	gamma     []float64 // indexed like the points; left unset on the breaks
}

// crossing is what a stretch does to the running sums: after = carry·before + added.
type crossing struct {
	carry [maxDegree + 1][maxDegree]float64 // below a diagonal of ones
	added window
	// rise is the last sum's known change across the stretch, less added.
	rise float64
}

func (s *spline) dual(z []float64, knots []knot, lambda float64) []float64 {
	d := &s.duals
	d.residual = resize(d.residual, len(z))
	d.known = resize(d.known, len(s.breaks))
	for i := range z {
		d.residual[i] = s.wx[i] - s.w[i]*z[i]
	}
	clear(d.known)
	for j, knot := range knots {
		d.known[s.k+1+j] = lambda * knot.sign
	}
	d.solve(s)
	return d.gamma[s.k : s.n-1]
}

// solve sets gamma from residual and known, on the breaks of s.
func (d *dualSolver) solve(s *spline) {
	k := s.k
	stretches := len(s.breaks) - 1
	d.gamma = resize(d.gamma, len(d.residual))
	d.crossings = resize(d.crossings, stretches)
	if k%2 == 0 {
		floats.Scale(-1, d.residual)
	}
	for a := range stretches {
		first, end := s.stretch(a)
		c := &d.crossings[a]
		c.added = runSums(k, window{}, d.residual[first:end], s.steps[first:end], d.gamma[first:end])
		c.rise = d.known[a+1] - d.known[a] - c.added[k]
		c.setCarry(k, s.steps[first:end], s.even)
	}
	for a := k; a < stretches-k; a++ {
		if first, end := s.stretch(a); end-first > 1 {
			state := d.stateAt(k, a)
			state[k] = d.known[a]
			runSums(k, state, d.residual[first:end], s.steps[first:end], d.gamma[first:end])
		}
	}
}

// runSums advances the nested sums over residual, stores the last of them in out, and returns their state.
func runSums(k int, state window, residual []float64, steps [][maxDegree]float64, out []float64) window {
	s0, s1, s2, s3 := state[0], state[1], state[2], state[3]
	steps = steps[:len(residual)]
	out = out[:len(residual)]
	switch k {
	case 1:
		for i, r := range residual {
			s0 += r
			s1 += steps[i][0] * s0
			out[i] = s1
		}
	case 2:
		for i, r := range residual {
			s0 += r
			s1 += steps[i][0] * s0
			s2 += steps[i][1] * s1
			out[i] = s2
		}
	default:
		for i, r := range residual {
			s0 += r
			s1 += steps[i][0] * s0
			s2 += steps[i][1] * s1
			s3 += steps[i][2] * s2
			out[i] = s3
		}
	}
	return window{s0, s1, s2, s3}
}

func (c *crossing) setCarry(k int, steps [][maxDegree]float64, even bool) {
	if even {
		length := float64(len(steps))
		second := length * (length + 1) / 2
		c.carry[1][0] = length
		c.carry[2][1] = length
		c.carry[3][2] = length
		c.carry[2][0] = second
		c.carry[3][1] = second
		c.carry[3][0] = second * (length + 2) / 3
		return
	}
	c.carry = [maxDegree + 1][maxDegree]float64{}
	for _, h := range steps {
		for l := 1; l <= k; l++ {
			c.carry[l][l-1] += h[l-1]
			for j := range l - 1 {
				c.carry[l][j] += h[l-1] * c.carry[l-1][j]
			}
		}
	}
}

// stateAt returns the first k sums at the start of stretch a. Each of k stretches
// (this one, the next, the one before) gives an equation: its rise.
func (d *dualSolver) stateAt(k, a int) window {
	this := &d.crossings[a]
	if k == 1 {
		return window{this.rise / this.carry[1][0]}
	}
	next := &d.crossings[a+1]
	e0, e1 := this.carry[k], next.carry[k]
	r0, r1 := this.rise, next.rise
	for l := range k {
		r1 -= next.carry[k][l] * this.added[l]
		for j := range l {
			e1[j] += next.carry[k][l] * this.carry[l][j]
		}
	}
	if k == 2 {
		det := e0[0]*e1[1] - e0[1]*e1[0]
		return window{(r0*e1[1] - e0[1]*r1) / det, (e0[0]*r1 - r0*e1[0]) / det}
	}
	before := &d.crossings[a-1]
	e2 := before.carry[k]
	r2 := before.rise
	for l := k - 1; l >= 0; l-- { // e2 ← e2·carry⁻¹, to speak of the state after that stretch
		r2 += e2[l] * before.added[l]
		for j := range l {
			e2[j] -= e2[l] * before.carry[l][j]
		}
	}
	// Cramer's rule, which the columns' very different scales do not disturb.
	c0, c1, c2 := cross(e1, e2), cross(e2, e0), cross(e0, e1)
	det := e0[0]*c0[0] + e0[1]*c0[1] + e0[2]*c0[2]
	var state window
	for l := range k {
		state[l] = (r0*c0[l] + r1*c1[l] + r2*c2[l]) / det
	}
	return state
}

func cross(a, b [3]float64) [3]float64 {
	return [3]float64{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

package gaussian

import (
	"math"
	"math/cmplx"
)

// CosineSize returns the least size, from the given one up, that an axis with the cosine basis may have. The steps
// that it adds are to be gaps.
func CosineSize(size int) int {
	for size > mostDense && radices(size) == nil {
		size++
	}
	return size
}

// radices returns the factors of a size that the Fourier transform takes, or nil if it has a larger one.
func radices(size int) (factors []int) {
	for _, radix := range []int{4, 2, 3, 5} {
		for ; size%radix == 0; size /= radix {
			factors = append(factors, radix)
		}
	}
	if size > 1 {
		return nil
	}
	return factors
}

// fastCosine is the cosine basis of a long axis, by Makhoul's reduction to a Fourier transform of the same length.
// Most of a long series' time goes here, so unlike gonum's transform it takes a whole panel at once, with two lanes
// in each complex number.
type fastCosine struct {
	size    int
	radices []int
	widths  []int
	// roots has exp(−2πik/size), and shifts exp(−πik/(2·size)) times the kth cosine's norm.
	roots, shifts []complex128
}

func newFastCosine(size, fibres int) *fastCosine {
	c := &fastCosine{size: size, radices: radices(size), widths: frequencyBands(size, fibres)}
	for k := range size {
		angle := -math.Pi * float64(k) / float64(size)
		c.roots = append(c.roots, cmplx.Rect(1, 2*angle))
		c.shifts = append(c.shifts, cmplx.Rect(cosineNorm(size, k), angle/2))
	}
	return c
}

func (c *fastCosine) bands() []int { return c.widths }

// pairs is the number of complex numbers in a row of a long axis's panel.
const pairs = 4

// shuffled is where a step goes: the even ones rise from the start, and the odd ones fall from the end.
func (c *fastCosine) shuffled(i int) int {
	if i%2 == 0 {
		return i / 2
	}
	return c.size - 1 - i/2
}

func (c *fastCosine) scratch(b *panel) (waves, spare []complex128) {
	length := c.size * pairs
	if len(b.waves[0]) < length {
		b.waves = [2][]complex128{make([]complex128, length), make([]complex128, length)}
	}
	return b.waves[0][:length], b.waves[1][:length]
}

// analyse uses that, with V the Fourier transform of the shuffled steps and s the shifts, the kth coefficient is
// (s[k]·V[k] + conj(s[k])·V[−k]) / 2. That is linear, and so holds for both lanes of a pair.
func (c *fastCosine) analyse(b *panel) {
	waves, spare := c.scratch(b)
	for i := range c.size {
		from, to := (*[2 * pairs]float64)(b.fibres.Data[i*2*pairs:]), (*[pairs]complex128)(waves[c.shuffled(i)*pairs:])
		for j := range to {
			to[j] = complex(from[2*j], from[2*j+1])
		}
	}
	waves = c.fourier(waves, spare)
	for k, shift := range c.shifts {
		half := complex(real(shift)/2, imag(shift)/2)
		own, mirror := (*[pairs]complex128)(waves[k*pairs:]), (*[pairs]complex128)(waves[c.negated(k)*pairs:])
		to := (*[2 * pairs]float64)(b.fibres.Data[k*2*pairs:])
		for j := range own {
			v := half*own[j] + cmplx.Conj(half)*mirror[j]
			to[2*j], to[2*j+1] = real(v), imag(v)
		}
	}
}

func (c *fastCosine) negated(k int) int {
	if k == 0 {
		return 0
	}
	return c.size - k
}

// synthesise is the transpose of analyse, step by step. The Fourier matrix is its own.
func (c *fastCosine) synthesise(b *panel) {
	waves, spare := c.scratch(b)
	for k, shift := range c.shifts {
		minusK := c.negated(k)
		half := complex(real(shift)/2, imag(shift)/2)
		mirrorHalf := complex(real(c.shifts[minusK])/2, -imag(c.shifts[minusK])/2)
		own := (*[2 * pairs]float64)(b.fibres.Data[k*2*pairs:])
		mirror := (*[2 * pairs]float64)(b.fibres.Data[minusK*2*pairs:])
		to := (*[pairs]complex128)(waves[k*pairs:])
		for j := range to {
			to[j] = half*complex(own[2*j], own[2*j+1]) + mirrorHalf*complex(mirror[2*j], mirror[2*j+1])
		}
	}
	waves = c.fourier(waves, spare)
	for i := range c.size {
		from, to := (*[pairs]complex128)(waves[c.shuffled(i)*pairs:]), (*[2 * pairs]float64)(b.fibres.Data[i*2*pairs:])
		for j, v := range from {
			to[2*j], to[2*j+1] = real(v), imag(v)
		}
	}
}

// fourier returns the transform of x, in x or in y, by Stockham's algorithm. Each stage splits every sequence into
// radix interleaved ones, whose entries are runs of a growing length.
func (c *fastCosine) fourier(x, y []complex128) []complex128 {
	run := pairs
	for _, radix := range c.radices {
		part := len(x) / radix
		for at := 0; at < part; at += run {
			// The jth output of this butterfly is turned by the root of j·turn.
			from, to, turn := x[at:], y[at*radix:], at/pairs
			switch radix {
			case 2:
				c.butterfly2(from, to, part, run, turn)
			case 3:
				c.butterfly3(from, to, part, run, turn)
			case 4:
				c.butterfly4(from, to, part, run, turn)
			default:
				c.butterfly5(from, to, part, run, turn)
			}
		}
		x, y = y, x
		run *= radix
	}
	return x
}

// timesMinusI returns −i·scale·v.
func timesMinusI(v complex128, scale float64) complex128 {
	return complex(scale*imag(v), -scale*real(v))
}

func scaled(v complex128, scale float64) complex128 { return complex(scale*real(v), scale*imag(v)) }

func (c *fastCosine) butterfly2(x, y []complex128, part, run, turn int) {
	x0, x1 := x[:run], x[part:][:run]
	y0, y1 := y[:run], y[run:][:run]
	w := c.roots[turn]
	for i := range x0 {
		y0[i], y1[i] = x0[i]+x1[i], w*(x0[i]-x1[i])
	}
}

func (c *fastCosine) butterfly3(x, y []complex128, part, run, turn int) {
	const sin120 = 0.8660254037844386
	x0, x1, x2 := x[:run], x[part:][:run], x[2*part:][:run]
	y0, y1, y2 := y[:run], y[run:][:run], y[2*run:][:run]
	w1, w2 := c.roots[turn], c.roots[2*turn]
	for i := range x0 {
		sum := x1[i] + x2[i]
		even, odd := x0[i]-scaled(sum, 0.5), timesMinusI(x1[i]-x2[i], sin120)
		y0[i], y1[i], y2[i] = x0[i]+sum, w1*(even+odd), w2*(even-odd)
	}
}

func (c *fastCosine) butterfly4(x, y []complex128, part, run, turn int) {
	x0, x1, x2, x3 := x[:run], x[part:][:run], x[2*part:][:run], x[3*part:][:run]
	y0, y1, y2, y3 := y[:run], y[run:][:run], y[2*run:][:run], y[3*run:][:run]
	w1, w2, w3 := c.roots[turn], c.roots[2*turn], c.roots[3*turn]
	for i := range x0 {
		sum02, sum13 := x0[i]+x2[i], x1[i]+x3[i]
		even, odd := x0[i]-x2[i], timesMinusI(x1[i]-x3[i], 1)
		y0[i], y1[i], y2[i], y3[i] = sum02+sum13, w1*(even+odd), w2*(sum02-sum13), w3*(even-odd)
	}
}

func (c *fastCosine) butterfly5(x, y []complex128, part, run, turn int) {
	const (
		cos72, cos144 = 0.30901699437494745, -0.8090169943749475
		sin72, sin144 = 0.9510565162951535, 0.5877852522924731
	)
	x0, x1, x2, x3, x4 := x[:run], x[part:][:run], x[2*part:][:run], x[3*part:][:run], x[4*part:][:run]
	y0, y1, y2, y3, y4 := y[:run], y[run:][:run], y[2*run:][:run], y[3*run:][:run], y[4*run:][:run]
	w1, w2, w3, w4 := c.roots[turn], c.roots[2*turn], c.roots[3*turn], c.roots[4*turn]
	for i := range x0 {
		sum14, sum23 := x1[i]+x4[i], x2[i]+x3[i]
		step14, step23 := x1[i]-x4[i], x2[i]-x3[i]
		even1 := x0[i] + scaled(sum14, cos72) + scaled(sum23, cos144)
		even2 := x0[i] + scaled(sum14, cos144) + scaled(sum23, cos72)
		odd1 := timesMinusI(step14, sin72) + timesMinusI(step23, sin144)
		odd2 := timesMinusI(step14, sin144) - timesMinusI(step23, sin72)
		y0[i] = x0[i] + sum14 + sum23
		y1[i], y4[i] = w1*(even1+odd1), w4*(even1-odd1)
		y2[i], y3[i] = w2*(even2+odd2), w3*(even2-odd2)
	}
}

package kernel

// portable is the primitives in plain Go. Sums are taken four lanes at a time, in variables that stay in registers.
type portable struct{}

func (portable) unpack(tile []float64, src strided, holes lists, cols int) {
	for i, members := range holes.all {
		row := tile[i*tileStride:][:cols]
		copy(row, src.data[i*src.step:])
		for _, j := range members {
			row[j] = 0
		}
	}
}

func (portable) product(dst, tile, src []float64, width, rows, depth int, transposed bool) {
	rowStep, depthStep := tileStride, 1
	if transposed {
		rowStep, depthStep = 1, tileStride
	}
	for lane := 0; lane < width; lane += 4 {
		for i := 0; i < rows; i += 2 {
			upper, lower := (*[4]float64)(dst[i*width+lane:]), (*[4]float64)(dst[(i+1)*width+lane:])
			u0, u1, u2, u3 := upper[0], upper[1], upper[2], upper[3]
			l0, l1, l2, l3 := lower[0], lower[1], lower[2], lower[3]
			entry := i * rowStep
			for at := lane; at < depth*width; at += width {
				a, b := tile[entry], tile[entry+rowStep]
				entry += depthStep
				s := src[at : at+4 : at+4]
				u0, l0 = u0+a*s[0], l0+b*s[0]
				u1, l1 = u1+a*s[1], l1+b*s[1]
				u2, l2 = u2+a*s[2], l2+b*s[2]
				u3, l3 = u3+a*s[3], l3+b*s[3]
			}
			*upper, *lower = [4]float64{u0, u1, u2, u3}, [4]float64{l0, l1, l2, l3}
		}
	}
}

func (portable) weighted(dst, src, weights []float64, of lists, width int) {
	next := 0
	for i, length := range of.lengths {
		members, scales := of.members[next:next+int(length)], weights[next:next+int(length)]
		next += int(length)
		for lane := 0; lane < width; lane += 4 {
			sum := (*[4]float64)(dst[i*width+lane:])
			s0, s1, s2, s3 := sum[0], sum[1], sum[2], sum[3]
			for n, j := range members {
				w := scales[n]
				s := (*[4]float64)(src[int(j)*width+lane:])
				s0, s1, s2, s3 = s0+w*s[0], s1+w*s[1], s2+w*s[2], s3+w*s[3]
			}
			*sum = [4]float64{s0, s1, s2, s3}
		}
	}
}

func (portable) complement(dst, src, total []float64, of lists, width int) {
	next := 0
	for i, length := range of.lengths {
		members := of.members[next : next+int(length)]
		next += int(length)
		for lane := 0; lane < width; lane += 4 {
			sum, all := (*[4]float64)(dst[i*width+lane:]), (*[4]float64)(total[lane:])
			s0, s1, s2, s3 := sum[0]+all[0], sum[1]+all[1], sum[2]+all[2], sum[3]+all[3]
			for _, j := range members {
				s := (*[4]float64)(src[int(j)*width+lane:])
				s0, s1, s2, s3 = s0-s[0], s1-s[1], s2-s[2], s3-s[3]
			}
			*sum = [4]float64{s0, s1, s2, s3}
		}
	}
}

func (portable) elementwise(dst, a, b strided, width, rows int, add bool) {
	for i := range rows {
		out := dst.data[i*dst.step:][:width]
		left := a.data[i*a.step:][:width]
		right := b.data[i*b.step:][:width]
		if add {
			for lane := range out {
				out[lane] += left[lane] * right[lane]
			}
			continue
		}
		for lane := range out {
			out[lane] = left[lane] * right[lane]
		}
	}
}

func (portable) scatter(dst, a, b gathered, weights []float64, width int) {
	for n, weight := range weights {
		out := dst.data[int(dst.rows[n])*width:][:width]
		left := a.data[int(a.rows[n])*width:][:width]
		right := b.data[int(b.rows[n])*width:][:width]
		for lane := range out {
			out[lane] += weight * left[lane] * right[lane]
		}
	}
}

func (portable) dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func (portable) weightedDot(a, b, w []float64) (sum float64) {
	b, w = b[:len(a)], w[:len(a)]
	for i, v := range a {
		sum += v * b[i] * w[i]
	}
	return sum
}

func (portable) setProduct(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func (portable) subtractProduct(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] -= a[i] * b[i]
	}
}

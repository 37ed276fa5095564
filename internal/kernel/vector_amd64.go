//go:build !noasm

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

type (
	unpackFunc      func(tile, src *float64, lengths, members *uint8, stride, ahead, cols, rows int)
	productFunc     func(dst, tile, src *float64, width, blocks, depth int)
	gatherFunc      func(dst, src, extra *float64, lengths, members *uint8, width, lists int)
	elementwiseFunc func(dst, a, b *float64, dstStep, aStep, bStep, width, rows int)
	dotFunc         func(a, b, w *float64, groups int) float64
	entrywiseFunc   func(dst, a, b *float64, groups int)
	scatterFunc     func(dst, a, b, weights *float64, dstRows, aRows, bRows *uint32, width, count int)
)

// vector is the primitives in generated assembly. Entry g of a list covers g+1 groups of lanes.
// The assembly checks no bounds, so each method checks the last value that it will touch.
type vector struct {
	unpackRows                    unpackFunc
	products, transposeds         []productFunc
	weighteds, complements        []gatherFunc
	multiply, multiplyAdd         elementwiseFunc
	dots, weightedDots            dotFunc
	setProducts, subtractProducts entrywiseFunc
	scatterRows                   scatterFunc
}

func vectorPaths() (paths []Path) {
	if cpu.X86.HasAVX512F {
		paths = append(paths, Path{Name: "avx512", loops: &vector{
			products:    []productFunc{productAVX512x1, productAVX512x2, productAVX512x3, productAVX512x4},
			transposeds: []productFunc{transposedAVX512x1, transposedAVX512x2, transposedAVX512x3, transposedAVX512x4},
			weighteds: []gatherFunc{
				weightedAVX512x1, weightedAVX512x2, weightedAVX512x3, weightedAVX512x4,
				weightedAVX512x5, weightedAVX512x6, weightedAVX512x7, weightedAVX512x8,
			},
			complements: []gatherFunc{
				complementAVX512x1, complementAVX512x2, complementAVX512x3, complementAVX512x4,
				complementAVX512x5, complementAVX512x6, complementAVX512x7, complementAVX512x8,
			},
			unpackRows: unpackAVX512, multiply: multiplyAVX512, multiplyAdd: multiplyAddAVX512, scatterRows: scatterAVX512,
			dots: dotAVX512, weightedDots: weightedDotAVX512,
			setProducts: setProductAVX512, subtractProducts: subtractProductAVX512,
		}})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		paths = append(paths, Path{Name: "avx2", loops: &vector{
			products:    []productFunc{productAVX2x1},
			transposeds: []productFunc{transposedAVX2x1},
			weighteds:   []gatherFunc{weightedAVX2x1, weightedAVX2x2, weightedAVX2x3, weightedAVX2x4},
			complements: []gatherFunc{complementAVX2x1, complementAVX2x2, complementAVX2x3, complementAVX2x4},
			unpackRows:  unpackAVX2, multiply: multiplyAVX2, multiplyAdd: multiplyAddAVX2, scatterRows: scatterAVX2,
			dots: dotAVX2, weightedDots: weightedDotAVX2,
			setProducts: setProductAVX2, subtractProducts: subtractProductAVX2,
		}})
	}
	return paths
}

// nextGroups divides the remaining lanes evenly among the fewest calls of at
// most limit groups, since a narrow call wastes the processor.
func nextGroups(remainingLanes, limit int) int {
	groups := remainingLanes / laneGroup
	return ceilDiv(groups, ceilDiv(groups, limit))
}

func (v *vector) unpack(tile []float64, src strided, holes lists, cols int) {
	if cols < laneGroup {
		portable{}.unpack(tile, src, holes, cols)
		return
	}
	const valuesAhead = 1024 // 8 KiB hides the memory's latency
	ahead := ceilDiv(valuesAhead, cols) * src.step
	rows := len(holes.lengths)
	_, _ = tile[(rows-1)*tileStride+cols-1], src.data[(rows-1)*src.step+cols-1]
	v.unpackRows(&tile[0], &src.data[0], &holes.lengths[0], unsafe.SliceData(holes.members), src.step, ahead, cols, rows)
}

func (v *vector) product(dst, tile, src []float64, width, rows, depth int, transposed bool) {
	funcs := v.products
	blocks := ceilDiv(rows, blockRows)
	lastEntry := (blocks*blockRows-1)*tileStride + depth - 1
	if transposed {
		funcs = v.transposeds
		lastEntry = (depth-1)*tileStride + blocks*blockRows - 1
	}
	_, _, _ = dst[blocks*blockRows*width-1], src[depth*width-1], tile[lastEntry]
	for lane := 0; lane < width; {
		groups := nextGroups(width-lane, len(funcs))
		funcs[groups-1](&dst[lane], &tile[0], &src[lane], width, blocks, depth)
		lane += groups * laneGroup
	}
}

func (v *vector) weighted(dst, src, weights []float64, of lists, width int) {
	gather(v.weighteds, dst, src, weights[:len(of.members)], 0, of, width)
}

func (v *vector) complement(dst, src, total []float64, of lists, width int) {
	gather(v.complements, dst, src, total[:width], 1, of, width)
}

// gather runs funcs over the lanes. extraStep is 1 if extra has a value a lane, and else 0.
func gather(funcs []gatherFunc, dst, src, extra []float64, extraStep int, of lists, width int) {
	_ = dst[len(of.lengths)*width-1]
	for lane := 0; lane < width; {
		groups := nextGroups(width-lane, len(funcs))
		funcs[groups-1](&dst[lane], &src[lane], unsafe.SliceData(extra[lane*extraStep:]),
			&of.lengths[0], unsafe.SliceData(of.members), width, len(of.lengths))
		lane += groups * laneGroup
	}
}

func (v *vector) elementwise(dst, a, b strided, width, rows int, add bool) {
	last := rows - 1
	_, _, _ = dst.data[last*dst.step+width-1], a.data[last*a.step+width-1], b.data[last*b.step+width-1]
	run := v.multiply
	if add {
		run = v.multiplyAdd
	}
	run(&dst.data[0], &a.data[0], &b.data[0], dst.step, a.step, b.step, width, rows)
}

// scatter trusts the rows' numbers, which are remainders of their modes' sizes.
func (v *vector) scatter(dst, a, b gathered, weights []float64, width int) {
	last := len(weights) - 1
	_, _, _ = dst.rows[last], a.rows[last], b.rows[last]
	v.scatterRows(&dst.data[0], &a.data[0], &b.data[0], &weights[0],
		&dst.rows[0], &a.rows[0], &b.rows[0], width, len(weights))
}

// The assembly takes a vector's whole groups, of which there must be one, and the portable loops take the rest.

func (v *vector) dot(a, b []float64) float64 {
	whole := len(a) / laneGroup * laneGroup
	b = b[:len(a)]
	return v.dots(&a[0], &b[0], nil, whole/laneGroup) + portable{}.dot(a[whole:], b[whole:])
}

func (v *vector) weightedDot(a, b, w []float64) float64 {
	whole := len(a) / laneGroup * laneGroup
	b, w = b[:len(a)], w[:len(a)]
	return v.weightedDots(&a[0], &b[0], &w[0], whole/laneGroup) + portable{}.weightedDot(a[whole:], b[whole:], w[whole:])
}

func (v *vector) setProduct(dst, a, b []float64) {
	whole := len(dst) / laneGroup * laneGroup
	a, b = a[:len(dst)], b[:len(dst)]
	v.setProducts(&dst[0], &a[0], &b[0], whole/laneGroup)
	portable{}.setProduct(dst[whole:], a[whole:], b[whole:])
}

func (v *vector) subtractProduct(dst, a, b []float64) {
	whole := len(dst) / laneGroup * laneGroup
	a, b = a[:len(dst)], b[:len(dst)]
	v.subtractProducts(&dst[0], &a[0], &b[0], whole/laneGroup)
	portable{}.subtractProduct(dst[whole:], a[whole:], b[whole:])
}

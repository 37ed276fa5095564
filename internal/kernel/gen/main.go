// Command gen writes the AVX2 and AVX-512 kernels of package kernel. It is a
// module of its own so that the product does not depend on avo.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These mirror package kernel, whose tests fail if they differ.
const (
	groupBytes = 8 * 8
	blockRows  = 6
	tileStride = 248 * 8
)

// instructionSet is all that differs between the two widths.
type instructionSet struct {
	name          string
	vectorBytes   int
	vector        func() reg.VecVirtual
	productGroups int // the most groups of 8 lanes whose sums fit in registers
	gatherGroups  int
}

func main() {
	build.ConstraintExpr("!noasm")
	for _, set := range []instructionSet{
		{"AVX2", 32, build.YMM, 1, 4},
		{"AVX512", 64, build.ZMM, 4, 8},
	} {
		for groups := 1; groups <= set.productGroups; groups++ {
			set.product("product", groups, tileStride, 8)
			set.product("transposed", groups, 8, tileStride)
		}
		for groups := 1; groups <= set.gatherGroups; groups++ {
			set.gather("weighted", groups, true)
			set.gather("complement", groups, false)
		}
		set.unpack()
		set.elementwise("multiply", false)
		set.elementwise("multiplyAdd", true)
		set.scatter()
		set.dot("dot", false)
		set.dot("weightedDot", true)
		set.entrywise("setProduct", false)
		set.entrywise("subtractProduct", true)
	}
	build.Generate()
}

func (set instructionSet) vectors(groups int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, groups*groupBytes/set.vectorBytes)
	for v := range vectors {
		vectors[v] = set.vector()
	}
	return vectors
}

func (set instructionSet) at(base reg.Register, vector int) operand.Mem {
	return operand.Mem{Base: base, Disp: vector * set.vectorBytes}
}

func begin(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// strideArgument loads a count of float64s as a count of bytes.
func strideArgument(name string) reg.Register {
	stride := argument(name)
	build.SHLQ(operand.U8(3), stride)
	return stride
}

func copyOf(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// repeat emits body as a loop that counts counter, at least 1, down to zero.
func repeat(label string, counter reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(counter)
	build.JNZ(operand.LabelRef(label))
}

// product emits dst[i,:] += Σ_k tile[i,k]·src[k,:], six rows of dst at a time.
// The steps are the bytes between the tile's entries along i and along k.
func (set instructionSet) product(kind string, groups, rowStep, depthStep int) {
	begin(fmt.Sprintf("%s%sx%d", kind, set.name, groups), "func(dst, tile, src *float64, width, blocks, depth int)")
	dst := argument("dst")
	tile := argument("tile")
	src := argument("src")
	width, blocks := strideArgument("width"), argument("blocks")
	repeat("block", blocks, func() {
		var sums [blockRows][]reg.VecVirtual
		row := copyOf(dst)
		for i := range sums {
			sums[i] = set.vectors(groups)
			for v, sum := range sums[i] {
				build.VMOVUPD(set.at(row, v), sum)
			}
			build.ADDQ(width, row)
		}
		entry, source := copyOf(tile), copyOf(src)
		repeat("step", argument("depth"), func() {
			lanes := set.vectors(groups)
			for v, lane := range lanes {
				build.VMOVUPD(set.at(source, v), lane)
			}
			for i := range sums {
				value := set.vector()
				build.VBROADCASTSD(operand.Mem{Base: entry, Disp: i * rowStep}, value)
				for v, sum := range sums[i] {
					build.VFMADD231PD(lanes[v], value, sum)
				}
			}
			build.ADDQ(operand.U32(depthStep), entry)
			build.ADDQ(width, source)
		})
		for i := range sums {
			for v, sum := range sums[i] {
				build.VMOVUPD(sum, set.at(dst, v))
			}
			build.ADDQ(width, dst)
		}
		build.ADDQ(operand.U32(blockRows*rowStep), tile)
	})
	end()
}

// gather emits, for each list i of rows j, dst[i,:] += Σ extra[next]·src[j,:]
// if weighted, and otherwise dst[i,:] += extra[:] − Σ src[j,:].
func (set instructionSet) gather(kind string, groups int, weighted bool) {
	begin(fmt.Sprintf("%s%sx%d", kind, set.name, groups),
		"func(dst, src, extra *float64, lengths, members *uint8, width, lists int)")
	dst := argument("dst")
	src := argument("src")
	extra := argument("extra")
	lengths, members := argument("lengths"), argument("members")
	width := strideArgument("width")
	repeat("list", argument("lists"), func() {
		sums := set.vectors(groups)
		for v, sum := range sums {
			build.VMOVUPD(set.at(dst, v), sum)
			if !weighted {
				build.VADDPD(set.at(extra, v), sum, sum)
			}
		}
		eachMember(lengths, members, func(row reg.Register) {
			build.IMULQ(width, row)
			build.ADDQ(src, row)
			if !weighted {
				for v, sum := range sums {
					build.VSUBPD(set.at(row, v), sum, sum)
				}
				return
			}
			weight := set.vector()
			build.VBROADCASTSD(operand.Mem{Base: extra}, weight)
			build.ADDQ(operand.U8(8), extra)
			for v, sum := range sums {
				build.VFMADD231PD(set.at(row, v), weight, sum)
			}
		})
		for v, sum := range sums {
			build.VMOVUPD(sum, set.at(dst, v))
		}
		build.ADDQ(width, dst)
	})
	end()
}

// unpack emits a copy of rows of 8 values or more into a tile, with zeros at each row's
// listed holes. The processor's own prefetcher loses track of such short rows, and
// fetching some rows ahead makes a pass over a large tensor twice as fast.
func (set instructionSet) unpack() {
	begin("unpack"+set.name, "func(tile, src *float64, lengths, members *uint8, stride, ahead, cols, rows int)")
	tile, src := argument("tile"), argument("src")
	lengths, members := argument("lengths"), argument("members")
	stride := strideArgument("stride")
	ahead := strideArgument("ahead")
	lastGroup := strideArgument("cols")
	build.SUBQ(operand.U8(groupBytes), lastGroup)
	build.ADDQ(src, ahead)
	copyGroup := func(offset reg.Register) {
		build.PREFETCHT1(operand.Mem{Base: ahead}.Idx(offset, 1))
		for v, value := range set.vectors(1) {
			build.VMOVUPD(set.at(src, v).Idx(offset, 1), value)
			build.VMOVUPD(value, set.at(tile, v).Idx(offset, 1))
		}
	}
	repeat("row", argument("rows"), func() {
		offset := build.GP64()
		build.XORQ(offset, offset)
		build.Label("group")
		copyGroup(offset)
		build.ADDQ(operand.U8(groupBytes), offset)
		build.CMPQ(offset, lastGroup)
		build.JB(operand.LabelRef("group"))
		copyGroup(lastGroup) // which may overlap the one before
		eachMember(lengths, members, func(hole reg.Register) {
			build.MOVQ(operand.U32(0), operand.Mem{Base: tile}.Idx(hole, 8))
		})
		build.ADDQ(operand.U32(tileStride), tile)
		build.ADDQ(stride, src)
		build.ADDQ(stride, ahead)
	})
	end()
}

// eachMember emits body for each member of the next list, and advances past it.
func eachMember(lengths, members reg.Register, body func(member reg.Register)) {
	length := build.GP64()
	build.MOVBQZX(operand.Mem{Base: lengths}, length)
	build.INCQ(lengths)
	build.TESTQ(length, length)
	build.JZ(operand.LabelRef("listed"))
	repeat("member", length, func() {
		member := build.GP64()
		build.MOVBQZX(operand.Mem{Base: members}, member)
		build.INCQ(members)
		body(member)
	})
	build.Label("listed")
}

// elementwise emits dst[i,:] = a[i,:]·b[i,:], or += if add.
func (set instructionSet) elementwise(kind string, add bool) {
	begin(kind+set.name, "func(dst, a, b *float64, dstStep, aStep, bStep, width, rows int)")
	dst, a, b := argument("dst"), argument("a"), argument("b")
	dstStep := strideArgument("dstStep")
	aStep := strideArgument("aStep")
	bStep := strideArgument("bStep")
	width := strideArgument("width")
	repeat("row", argument("rows"), func() {
		offset := build.GP64()
		build.XORQ(offset, offset)
		build.Label("group")
		for v, value := range set.vectors(1) {
			at := func(base reg.Register) operand.Mem { return set.at(base, v).Idx(offset, 1) }
			build.VMOVUPD(at(a), value)
			build.VMULPD(at(b), value, value)
			if add {
				build.VADDPD(at(dst), value, value)
			}
			build.VMOVUPD(value, at(dst))
		}
		build.ADDQ(operand.U8(groupBytes), offset)
		build.CMPQ(offset, width)
		build.JB(operand.LabelRef("group"))
		build.ADDQ(dstStep, dst)
		build.ADDQ(aStep, a)
		build.ADDQ(bStep, b)
	})
	end()
}

// scatter emits dst[dstRows[n],:] += weights[n]·a[aRows[n],:]·b[bRows[n],:].
func (set instructionSet) scatter() {
	begin("scatter"+set.name, "func(dst, a, b, weights *float64, dstRows, aRows, bRows *uint32, width, count int)")
	weights, width := argument("weights"), strideArgument("width")
	numbers := map[string]reg.Register{"dst": argument("dstRows"), "a": argument("aRows"), "b": argument("bRows")}
	row := func(matrix string) reg.Register {
		at := build.GP64()
		build.MOVLQZX(operand.Mem{Base: numbers[matrix]}, at)
		build.ADDQ(operand.U8(4), numbers[matrix])
		build.IMULQ(width, at)
		build.ADDQ(argument(matrix), at)
		return at
	}
	repeat("cell", argument("count"), func() {
		dst, a, b := row("dst"), row("a"), row("b")
		weight, offset := set.vector(), build.GP64()
		build.VBROADCASTSD(operand.Mem{Base: weights}, weight)
		build.ADDQ(operand.U8(8), weights)
		build.XORQ(offset, offset)
		build.Label("group")
		for v, value := range set.vectors(1) {
			at := func(base reg.Register) operand.Mem { return set.at(base, v).Idx(offset, 1) }
			build.VMOVUPD(at(a), value)
			build.VMULPD(at(b), value, value)
			build.VFMADD213PD(at(dst), weight, value)
			build.VMOVUPD(value, at(dst))
		}
		build.ADDQ(operand.U8(groupBytes), offset)
		build.CMPQ(offset, width)
		build.JB(operand.LabelRef("group"))
	})
	end()
}

// dot emits Σ a·b, or Σ a·b·w if weighted, over some groups of entries.
func (set instructionSet) dot(kind string, weighted bool) {
	begin(kind+set.name, "func(a, b, w *float64, groups int) float64")
	a, b, w := argument("a"), argument("b"), argument("w")
	// Each sum takes every fourth vector, by turns, so that no addition waits for the last.
	var sums [4]reg.VecVirtual
	for s := range sums {
		sums[s] = set.vector()
		build.VXORPD(sums[s].AsX(), sums[s].AsX(), sums[s].AsX())
	}
	repeat("group", argument("groups"), func() {
		for v, value := range set.vectors(1) {
			build.VMOVUPD(set.at(a, v), value)
			if weighted {
				build.VMULPD(set.at(w, v), value, value)
			}
			build.VFMADD132PD(set.at(b, v), sums[0], value)
			for s := range len(sums) - 1 {
				build.VMOVAPD(sums[s+1], sums[s])
			}
			build.VMOVAPD(value, sums[len(sums)-1])
		}
		for _, pointer := range []reg.Register{a, b, w} {
			build.ADDQ(operand.U8(groupBytes), pointer)
		}
	})
	total, half := sums[0], sums[1]
	build.VADDPD(sums[1], total, total)
	build.VADDPD(sums[3], sums[2], sums[2])
	build.VADDPD(sums[2], total, total)
	if set.vectorBytes == 64 {
		build.VEXTRACTF64X4(operand.U8(1), total, half.AsY())
		build.VADDPD(half.AsY(), total.AsY(), total.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), total.AsY(), half.AsX())
	build.VADDPD(half.AsX(), total.AsX(), total.AsX())
	build.VHADDPD(total.AsX(), total.AsX(), total.AsX())
	result, _ := build.ReturnIndex(0).Resolve() // the signature above has one
	build.VMOVSD(total.AsX(), result.Addr)
	end()
}

// entrywise emits dst = a·b, or dst −= a·b, over some groups of entries.
func (set instructionSet) entrywise(kind string, subtract bool) {
	begin(kind+set.name, "func(dst, a, b *float64, groups int)")
	dst, a, b := argument("dst"), argument("a"), argument("b")
	repeat("group", argument("groups"), func() {
		for v, value := range set.vectors(1) {
			build.VMOVUPD(set.at(a, v), value)
			build.VMULPD(set.at(b, v), value, value)
			if subtract {
				old := set.vector()
				build.VMOVUPD(set.at(dst, v), old)
				build.VSUBPD(value, old, value)
			}
			build.VMOVUPD(value, set.at(dst, v))
		}
		for _, pointer := range []reg.Register{dst, a, b} {
			build.ADDQ(operand.U8(groupBytes), pointer)
		}
	})
	end()
}

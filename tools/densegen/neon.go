// The arm64 kernels. NEON has no masked loads, so each takes an even n, and Go does a last odd element.

package main

import "fmt"

var neon = target{name: "NEON", prefix: "V", lanes: 2, registers: 32, tileRows: 4}

// armGenerator writes them. Vector registers are numbers. Pointers are in R0 to R7, and R8 counts the elements of a sweep.
type armGenerator struct{ *generator }

// An encoding is that of an instruction on two float64 lanes which Go's assembler does not know.
type encoding struct {
	name string
	bits uint32
}

var (
	fadd  = encoding{"fadd", 0x4e60d400}
	fsub  = encoding{"fsub", 0x4ee0d400}
	fmul  = encoding{"fmul", 0x6e60dc00}
	fmin  = encoding{"fmin", 0x4ee0f400}  // a NaN survives
	faddp = encoding{"faddp", 0x6e60d400} // the sum of a's lanes, and that of b's
	fsqrt = encoding{"fsqrt", 0x6ee1f800}
)

// binary emits dst = a op b.
func (g armGenerator) binary(e encoding, dst, a, b int) {
	word := e.bits | uint32(b)<<16 | uint32(a)<<5 | uint32(dst)
	g.op(fmt.Sprintf("WORD $0x%08x // %s v%d.2d, v%d.2d, v%d.2d", word, e.name, dst, a, b))
}

// sqrt emits dst = √dst.
func (g armGenerator) sqrt(dst int) {
	word := fsqrt.bits | uint32(dst)<<5 | uint32(dst)
	g.op(fmt.Sprintf("WORD $0x%08x // %s v%d.2d, v%[3]d.2d", word, fsqrt.name, dst))
}

func doubles(i int) string { return fmt.Sprintf("V%d.D2", i) }
func bytes(i int) string   { return fmt.Sprintf("V%d.B16", i) }
func scalar(i int) string  { return fmt.Sprint("F", i) }

// addProduct emits dst += a*b.
func (g armGenerator) addProduct(dst, a, b int) { g.op("VFMLA", doubles(b), doubles(a), doubles(dst)) }

func (g armGenerator) move(dst, src int) { g.op("VMOV", bytes(src), bytes(dst)) }
func (g armGenerator) zero(i int)        { g.op("VEOR", bytes(i), bytes(i), bytes(i)) }

// load reads the i-th vector from a pointer, and store writes it.
func (g armGenerator) load(dst int, pointer string, i int) {
	g.op("FMOVQ", g.at(pointer, i), scalar(dst))
}
func (g armGenerator) store(src int, pointer string, i int) {
	g.op("FMOVQ", scalar(src), g.at(pointer, i))
}

// integer loads an argument that is an int or a pointer.
func (g armGenerator) integer(name, register string) { g.op("MOVD", g.arg(name), register) }

// stride loads an argument that counts elements, as bytes.
func (g armGenerator) stride(name, register string) {
	g.integer(name, register)
	g.op("LSL", imm(3), register)
}

// broadcast loads a float64 argument into both lanes.
func (g armGenerator) broadcast(name string, dst int) {
	g.op("FMOVD", g.arg(name), scalar(dst))
	g.op("VDUP", fmt.Sprintf("V%d.D[0]", dst), doubles(dst))
}

// sweep emits a pass over the n elements behind each pointer: unroll vectors at a time, and then one at a time.
func (g armGenerator) sweep(unroll int, pointers []string, body func(vectors int)) {
	g.integer("n", "R8")
	for _, vectors := range []int{unroll, 1} {
		top := g.newLabel("loop")
		end := g.newLabel("rest")
		elements := imm(vectors * g.lanes)
		g.op("CMP", elements, "R8")
		g.op("BLT", end)
		g.label(top)
		body(vectors)
		for _, pointer := range pointers {
			g.op("ADD", imm(8*vectors*g.lanes), pointer)
		}
		g.op("SUB", elements, "R8")
		g.op("CMP", elements, "R8")
		g.op("BGE", top)
		g.label(end)
	}
}

func (g armGenerator) dot() {
	g.function("dot", "a, b *float64, n int", " float64")
	const sums = 8
	const a, b = sums, sums + 1
	g.integer("a", "R0")
	g.integer("b", "R1")
	for i := range sums {
		g.zero(i)
	}
	g.sweep(sums, []string{"R0", "R1"}, func(vectors int) {
		for i := range vectors {
			g.load(a, "R0", i)
			g.load(b, "R1", i)
			g.addProduct(i, a, b)
		}
	})
	for half := sums / 2; half > 0; half /= 2 {
		for i := range half {
			g.binary(fadd, i, i, i+half)
		}
	}
	g.binary(faddp, 0, 0, 0)
	g.op("FMOVD", scalar(0), g.arg("ret"))
	g.op("RET")
}

// update emits a kernel that changes each element of dst, given that of x and a scalar c.
func (g armGenerator) update(name string, change func(dst, x, c int)) {
	g.function(name, "dst, x *float64, c float64, n int", "")
	const c = 2 * unroll
	g.integer("dst", "R0")
	g.integer("x", "R1")
	g.broadcast("c", c)
	g.sweep(unroll, []string{"R0", "R1"}, func(vectors int) {
		for i := range vectors {
			g.load(i, "R0", i)
			g.load(unroll+i, "R1", i)
			change(i, unroll+i, c)
		}
		for i := range vectors {
			g.store(i, "R0", i)
		}
	})
	g.op("RET")
}

func (g armGenerator) axpy() { g.update("axpy", g.addProduct) }

func (g armGenerator) addSquaredDiff() {
	g.update("addSquaredDiff", func(dst, x, c int) {
		g.binary(fsub, x, x, c)
		g.addProduct(dst, x, x)
	})
}

// matern52 takes the same steps as on amd64. Every constant stays in a register, which leaves room for two vectors in flight.
func (g armGenerator) matern52() {
	g.function("matern52", "k, slope, r2 *float64, n int", "")
	const inFlight, perVector = 2, 5
	held := func(row int) int { return inFlight*perVector + row }
	g.integer("k", "R0")
	g.integer("slope", "R1")
	g.integer("r2", "R2")
	g.op("MOVD", "R1", "R3") // stays zero if there is no slope
	g.op("MOVD", "$constants<>(SB)", "R4")
	for row := range taylor + expDegree + 1 {
		g.load(held(row), "R4", 2*row)
	}
	g.sweep(inFlight, []string{"R0", "R1", "R2"}, func(vectors int) {
		// each interleaves one step across the vectors, whose chains are long.
		each := func(step func(i, s, t, r, e, spare int)) {
			for i := range vectors {
				first := i * perVector
				step(i, first, first+1, first+2, first+3, first+4)
			}
		}
		each(func(i, s, t, r, e, _ int) {
			g.load(s, "R2", i)
			g.binary(fmul, s, s, held(five))
			g.sqrt(s)
			g.binary(fmin, s, s, held(maxS))
			g.move(t, held(rounder))
			g.op("VFMLS", doubles(held(log2E)), doubles(s), doubles(t))
			g.binary(fsub, e, t, held(rounder))
			g.move(r, s)
			g.addProduct(r, e, held(ln2High))
			g.addProduct(r, e, held(ln2Low))
			g.move(e, held(taylor+expDegree))
		})
		for degree := expDegree - 1; degree >= 0; degree-- {
			each(func(_, _, _, r, e, spare int) {
				g.move(spare, held(taylor+degree))
				g.addProduct(spare, e, r)
				g.move(e, spare)
			})
		}
		each(func(i, s, t, r, e, spare int) {
			g.op("VSHL", imm(52), doubles(t), doubles(t))
			g.op("VADD", doubles(t), doubles(e), doubles(e)) // exp(-s)
			g.binary(fadd, t, s, held(one))
			g.binary(fmul, r, s, held(third))
			g.move(spare, t)
			g.addProduct(spare, r, s) // 1 + s + s²/3
			g.binary(fmul, s, spare, e)
			g.store(s, "R0", i)
		})
		skip := g.newLabel("noSlope")
		g.op("CBZ", "R3", skip)
		each(func(i, s, t, _, e, _ int) {
			g.binary(fmul, t, t, held(slopeFactor))
			g.binary(fmul, s, t, e)
			g.store(s, "R1", i)
		})
		g.label(skip)
	})
	g.op("RET")
}

// mulAdd emits C += alpha*A*B for a fixed number of rows and k >= 1, as a run of tiles along the n columns.
func (g armGenerator) mulAdd(rows int) {
	g.function(fmt.Sprint("mulAdd", rows), mulAddParams, "")
	widest := 4
	if rows == 1 { // a single row takes more, to keep as many sums in flight as it can
		widest = 8
	}
	alpha := g.registers - 1
	g.broadcast("alpha", alpha)
	g.integer("b", "R0")
	g.integer("c", "R1")
	g.stride("aRow", "R9")
	g.stride("aCol", "R10")
	g.stride("bStride", "R11")
	g.stride("cStride", "R12")
	g.sweep(widest, []string{"R0", "R1"}, func(vectors int) { g.tile(rows, vectors, alpha) })
	g.op("RET")
}

// tile sums one tile in registers, and adds it to C.
func (g armGenerator) tile(rows, vectors, alpha int) {
	sum := func(i, j int) int { return i*vectors + j }
	b := func(j int) int { return rows*vectors + j }
	a := func(i int) int { return b(vectors) + i }
	rowOfA := func(i int) string { return fmt.Sprint("R", 4+i) }

	for i := range rows * vectors {
		g.zero(i)
	}
	g.integer("a", rowOfA(0))
	for i := 1; i < rows; i++ {
		g.op("ADD", "R9", rowOfA(i-1), rowOfA(i))
	}
	g.op("MOVD", "R0", "R2")
	g.integer("k", "R3")
	loop := g.newLabel("product")
	g.label(loop)
	for j := range vectors {
		g.load(b(j), "R2", j)
	}
	for i := range rows {
		g.op("VLD1R", "("+rowOfA(i)+")", "["+doubles(a(i))+"]")
		g.op("ADD", "R10", rowOfA(i))
		for j := range vectors {
			g.addProduct(sum(i, j), a(i), b(j))
		}
	}
	g.op("ADD", "R11", "R2")
	g.op("SUBS", imm(1), "R3")
	g.op("BNE", loop)

	g.op("MOVD", "R1", "R2")
	for i := range rows {
		for j := range vectors {
			g.load(b(j), "R2", j)
			g.addProduct(b(j), sum(i, j), alpha)
			g.store(b(j), "R2", j)
		}
		g.op("ADD", "R12", "R2")
	}
}

package main

import "fmt"

// mulVec emits y += alpha*A*x for groups of four rows of length n.
func (g *generator) mulVec() {
	g.function("mulVec", "y *float64, groups int, alpha float64, a *float64, stride int, x *float64, n int", "")
	const rows, xs, scratch, alpha = 4, 4, 5, 6
	g.op("MOVQ", g.arg("y"), "DI")
	g.op("MOVQ", g.arg("groups"), "R11")
	g.op("VBROADCASTSD", g.arg("alpha"), y(alpha))
	g.op("MOVQ", g.arg("a"), "DX")
	g.stride("stride", "R8")
	g.op("LEAQ", "(R8)(R8*2)", "R9")

	g.label("group")
	g.op("MOVQ", "DX", "AX")
	g.op("MOVQ", g.arg("x"), "SI")
	for i := range rows {
		g.zero(i)
	}
	g.sweep(1, []string{"AX", "SI"}, func(_ int, masked bool) {
		g.load("(SI)", xs, masked)
		for i := range rows {
			g.load(strided("AX", i), scratch, masked)
			g.op("VFMADD231PD", g.v(scratch), g.v(xs), g.v(i))
		}
	})
	for i := range rows {
		g.foldToY(i, scratch)
	}
	g.op("VHADDPD", y(1), y(0), y(0))
	g.op("VHADDPD", y(3), y(2), y(2))
	g.op("VPERM2F128", imm(0x20), y(2), y(0), y(1))
	g.op("VPERM2F128", imm(0x31), y(2), y(0), y(3))
	g.op("VADDPD", y(3), y(1), y(0))
	g.op("VFMADD213PD", "(DI)", y(alpha), y(0))
	g.op("VMOVUPD", y(0), "(DI)")
	g.op("ADDQ", imm(8*rows), "DI")
	g.op("LEAQ", "(DX)(R8*4)", "DX")
	g.op("DECQ", "R11")
	g.op("JNZ", "group")
	g.ret()
}

const mulAddParams = "n, k int, alpha float64, a *float64, aRow, aCol int, b *float64, bStride int, c *float64, cStride int"

// mulAdd emits C += alpha*A*B for a fixed number of rows and k >= 1, as a run of
// tiles along the n columns.
func (g *generator) mulAdd(rows int) {
	g.function(fmt.Sprint("mulAdd", rows), mulAddParams, "")
	// Three vectors by tileRows fill the registers. A single row takes more, to
	// keep as many sums in flight as it can.
	widest := 3
	if rows == 1 {
		widest = 6
	}
	widestMasked := min(widest, (g.registers-1)/(rows+1))

	g.op("MOVQ", g.arg("n"), "R13")
	g.op("MOVQ", g.arg("b"), "SI")
	g.op("MOVQ", g.arg("c"), "DI")
	g.stride("aRow", "R8")
	g.op("LEAQ", "(R8)(R8*2)", "R9")
	g.stride("aCol", "R10")
	g.stride("bStride", "R11")
	g.stride("cStride", "R12")

	g.label("next")
	g.op("CMPQ", "R13", imm(widest*g.lanes))
	g.op("JLT", "edge")
	g.tile(rows, widest, false)

	g.label("edge")
	for vectors := widestMasked; vectors > 0; vectors-- {
		narrower := g.newLabel("narrower")
		g.op("LEAQ", fmt.Sprintf("%d(R13)", -(vectors-1)*g.lanes), "CX")
		g.op("TESTQ", "CX", "CX")
		g.op("JLE", narrower)
		g.op("MOVQ", imm(g.lanes), "BX")
		g.op("CMPQ", "CX", "BX")
		g.op("CMOVQGT", "BX", "CX")
		g.setMask()
		g.tile(rows, vectors, true)
		g.label(narrower)
	}
	g.ret()
}

// tile sums one tile in registers, adds it to C, and moves on to the next. Only
// the last vector of each row can be masked.
func (g *generator) tile(rows, vectors int, masked bool) {
	sum := func(i, j int) int { return i*vectors + j }
	b := func(j int) int { return rows*vectors + j }
	scalar := b(vectors)
	partial := func(j int) bool { return masked && j == vectors-1 }

	for i := range rows * vectors {
		g.zero(i)
	}
	g.op("MOVQ", g.arg("a"), "AX")
	pointers := []string{"AX", "BX"}[:(rows+3)/4] // one for every four rows of A
	if rows > 4 {
		g.op("LEAQ", "(AX)(R8*4)", "BX")
	}
	g.op("MOVQ", "SI", "DX")
	g.op("MOVQ", g.arg("k"), "CX")
	loop := g.newLabel("product")
	g.label(loop)
	for j := range vectors {
		g.load(g.at("DX", j), b(j), partial(j))
	}
	for i := range rows {
		g.op("VBROADCASTSD", strided(pointers[i/4], i%4), g.v(scalar))
		for j := range vectors {
			g.op("VFMADD231PD", g.v(b(j)), g.v(scalar), g.v(sum(i, j)))
		}
	}
	for _, p := range pointers {
		g.op("ADDQ", "R10", p)
	}
	g.op("ADDQ", "R11", "DX")
	g.op("DECQ", "CX")
	g.op("JNZ", loop)

	g.op("VBROADCASTSD", g.arg("alpha"), g.v(scalar))
	g.op("MOVQ", "DI", "DX")
	for i := range rows {
		for j := range vectors {
			g.load(g.at("DX", j), b(j), partial(j))
			g.op("VFMADD213PD", g.v(b(j)), g.v(scalar), g.v(sum(i, j)))
		}
		g.op("ADDQ", "R12", "DX")
	}
	// All loads come first: one that overlaps a masked store would wait for it.
	g.op("MOVQ", "DI", "DX")
	for i := range rows {
		for j := range vectors {
			g.store(sum(i, j), g.at("DX", j), partial(j))
		}
		g.op("ADDQ", "R12", "DX")
	}
	g.op("ADDQ", imm(8*vectors*g.lanes), "SI")
	g.op("ADDQ", imm(8*vectors*g.lanes), "DI")
	g.op("SUBQ", imm(vectors*g.lanes), "R13")
	g.op("JMP", "next")
}

// panel is the most rows that substitute takes; it equals dense.Panel.
const panel = 8

// substitute emits, for i from 0 to m-1 and along n columns,
//
//	B[i] = (B[i] - sum over p < i of t[i*tRow+p*tCol] * B[p]) * inv[i*invStep]
//
// Negative strides turn it into back substitution.
func (g *generator) substitute() {
	g.function("substitute", "m int, t *float64, tRow, tCol int, inv *float64, invStep int, b *float64, bStride, n int", "")
	const scalar = panel
	g.op("MOVQ", g.arg("m"), "R13")
	g.stride("tRow", "R11")
	g.stride("tCol", "R8")
	g.op("LEAQ", "(R8)(R8*2)", "R9")
	g.op("LEAQ", "(R8)(R8*4)", "R10")
	g.stride("invStep", "SI")
	g.op("MOVQ", g.arg("b"), "DI")
	g.stride("bStride", "R12")
	g.sweep(1, []string{"DI"}, func(_ int, masked bool) {
		g.op("MOVQ", g.arg("t"), "AX")
		g.op("MOVQ", g.arg("inv"), "BX")
		g.op("MOVQ", "DI", "DX")
		solved := g.newLabel("solved")
		for i := range panel {
			if i > 0 {
				g.op("CMPQ", "R13", imm(i))
				g.op("JEQ", solved)
				g.op("ADDQ", "R11", "AX")
				g.op("ADDQ", "SI", "BX")
				g.op("ADDQ", "R12", "DX")
			}
			g.load("(DX)", i, masked)
			for p := range i {
				g.op("VBROADCASTSD", strided("AX", p), g.v(scalar))
				g.op("VFNMADD231PD", g.v(p), g.v(scalar), g.v(i))
			}
			g.op("VBROADCASTSD", "(BX)", g.v(scalar))
			g.op("VMULPD", g.v(scalar), g.v(i), g.v(i))
			g.store(i, "(DX)", masked)
		}
		g.label(solved)
	})
	g.ret()
}

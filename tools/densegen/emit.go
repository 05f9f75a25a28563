package main

import (
	"fmt"
	"strings"
)

// target describes an instruction set.
type target struct {
	name      string
	prefix    string // of a vector register's name
	lanes     int    // float64s in a vector
	registers int    // vector registers, not counting one that holds the mask
	tileRows  int    // rows in the largest tile of a matrix product
}

var (
	avx2   = target{name: "AVX2", prefix: "Y", lanes: 4, registers: 15, tileRows: 4}
	avx512 = target{name: "AVX512", prefix: "Z", lanes: 8, registers: 32, tileRows: 8}
)

// output collects the assembly and its Go declarations.
type output struct {
	text, stubs strings.Builder
}

// maskTable emits four lanes of ones and four of zeros. A window into it is the
// mask of a partial AVX2 vector.
func (o *output) maskTable() {
	o.text.WriteString("\n")
	for i := range avx2.lanes {
		fmt.Fprintf(&o.text, "DATA masks<>+%d(SB)/8, $-1\n", 8*i)
	}
	o.text.WriteString("GLOBL masks<>(SB), RODATA|NOPTR, $64\n")
}

// generator writes kernels for one target. Operands are in Go's order, with the
// destination last.
type generator struct {
	target
	*output
	offsets map[string]int // of the current function's arguments
	labels  int
}

// function starts a kernel. params is a Go parameter list of pointers, ints and
// float64s; result is empty or " float64".
func (g *generator) function(name, params, result string) {
	name += g.name
	g.offsets, g.labels = map[string]int{}, 0
	for i, param := range strings.Split(params, ", ") {
		g.offsets[strings.Fields(param)[0]] = 8 * i
	}
	if result != "" {
		g.offsets["ret"] = 8 * len(g.offsets)
	}
	signature := fmt.Sprintf("func %s(%s)%s", name, params, result)
	fmt.Fprintf(&g.stubs, "\n//go:noescape\n%s\n", signature)
	fmt.Fprintf(&g.text, "\n// %s\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", signature, name, 8*len(g.offsets))
}

func (g *generator) op(name string, operands ...string) {
	fmt.Fprintf(&g.text, "\t%s\n", strings.TrimSpace(name+" "+strings.Join(operands, ", ")))
}

func (g *generator) ret() {
	g.op("VZEROUPPER")
	g.op("RET")
}

func (g *generator) arg(name string) string { return fmt.Sprintf("%s+%d(FP)", name, g.offsets[name]) }

// stride loads an argument that counts elements, as bytes.
func (g *generator) stride(name, register string) {
	g.op("MOVQ", g.arg(name), register)
	g.op("SHLQ", imm(3), register)
}

func (g *generator) newLabel(name string) string {
	g.labels++
	return fmt.Sprint(name, g.labels)
}

func (g *generator) label(name string) { fmt.Fprintf(&g.text, "\n%s:\n", name) }

func imm(v int) string { return fmt.Sprint("$", v) }

// v names vector register i; y and x name its lower half or quarter.
func (g *generator) v(i int) string { return fmt.Sprint(g.prefix, i) }
func y(i int) string                { return fmt.Sprint("Y", i) }
func x(i int) string                { return fmt.Sprint("X", i) }

// at addresses the i-th vector from a pointer.
func (g *generator) at(pointer string, i int) string {
	return fmt.Sprintf("%d(%s)", 8*g.lanes*i, pointer)
}

// strided addresses pointer + i*R8, for i up to 6. R9 holds 3*R8, and R10 holds
// 5*R8 where i = 5 is used.
func strided(pointer string, i int) string {
	return "(" + pointer + ")" + [...]string{"", "(R8*1)", "(R8*2)", "(R9*1)", "(R8*4)", "(R10*1)", "(R9*2)"}[i]
}

func (g *generator) zero(i int) { g.op("VXORPD", g.v(i), g.v(i), g.v(i)) }

// setMask makes masked loads and stores touch the first CX lanes. It overwrites
// CX and BX.
func (g *generator) setMask() {
	if g.target == avx512 {
		g.op("MOVQ", imm(1), "BX")
		g.op("SHLQ", "CX", "BX")
		g.op("DECQ", "BX")
		g.op("KMOVW", "BX", "K1")
		return
	}
	g.op("LEAQ", "masks<>+32(SB)", "BX")
	g.op("NEGQ", "CX")
	g.op("VMOVUPD", "(BX)(CX*8)", g.v(g.registers))
}

// load reads a vector. Lanes that are masked off become zero, and cannot fault.
func (g *generator) load(memory string, i int, masked bool) {
	switch {
	case !masked:
		g.op("VMOVUPD", memory, g.v(i))
	case g.target == avx512:
		g.op("VMOVUPD.Z", memory, "K1", g.v(i))
	default:
		g.op("VMASKMOVPD", memory, g.v(g.registers), g.v(i))
	}
}

func (g *generator) store(i int, memory string, masked bool) {
	switch {
	case !masked:
		g.op("VMOVUPD", g.v(i), memory)
	case g.target == avx512:
		g.op("VMOVUPD", g.v(i), "K1", memory)
	default:
		g.op("VMASKMOVPD", g.v(i), g.v(g.registers), memory)
	}
}

// sweep emits a pass over the n elements behind each pointer: unroll vectors at a
// time, then one at a time, then a masked remainder. It counts in CX.
func (g *generator) sweep(unroll int, pointers []string, body func(vectors int, masked bool)) {
	g.op("MOVQ", g.arg("n"), "CX")
	loop := func(vectors int) {
		top, end := g.newLabel("loop"), g.newLabel("rest")
		g.op("CMPQ", "CX", imm(vectors*g.lanes))
		g.op("JLT", end)
		g.label(top)
		body(vectors, false)
		for _, p := range pointers {
			g.op("ADDQ", imm(8*vectors*g.lanes), p)
		}
		g.op("SUBQ", imm(vectors*g.lanes), "CX")
		g.op("CMPQ", "CX", imm(vectors*g.lanes))
		g.op("JGE", top)
		g.label(end)
	}
	if unroll > 1 {
		loop(unroll)
	}
	loop(1)
	done := g.newLabel("done")
	g.op("TESTQ", "CX", "CX")
	g.op("JZ", done)
	g.setMask()
	body(1, true)
	g.label(done)
}

// foldToY adds a register's upper four lanes, if it has them, to its lower four.
func (g *generator) foldToY(i, scratch int) {
	if g.target == avx512 {
		g.op("VEXTRACTF64X4", imm(1), g.v(i), y(scratch))
		g.op("VADDPD", y(scratch), y(i), y(i))
	}
}

package main

import (
	"fmt"
	"math"
)

// expDegree is the degree of the Taylor series of exp(-r). On |r| <= ln(2)/2 the
// first term left out is below 2e-16.
const expDegree = 12

// The rows of the constant table.
const (
	five = iota
	maxS
	log2E
	rounder // adding it rounds to a whole number and leaves that in the low bits
	ln2High // the leading 32 bits of ln(2), whose product with an exponent is exact
	ln2Low
	third
	slopeFactor
	taylor // and expDegree more: (-1)^i / i!
	one    = taylor
)

// constantTable emits each constant four times, since AVX2 cannot broadcast an
// operand.
func (o *output) constantTable() {
	const high = 0x1.62e42feep-1
	values := []float64{
		five: 5, maxS: 700, log2E: math.Log2E, rounder: 0x1.8p52,
		ln2High: high, ln2Low: math.Ln2 - high, third: 1.0 / 3, slopeFactor: -5.0 / 6, taylor: 1,
	}
	for i := 1; i <= expDegree; i++ {
		values = append(values, -values[len(values)-1]/float64(i))
	}
	o.text.WriteString("\n")
	for i, v := range values {
		for lane := range avx2.lanes {
			fmt.Fprintf(&o.text, "DATA constants<>+%d(SB)/8, $%#016x // %g\n", 32*i+8*lane, math.Float64bits(v), v)
		}
	}
	fmt.Fprintf(&o.text, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 32*len(values))
}

func constant(row int) string { return fmt.Sprintf("constants<>+%d(SB)", 32*row) }

// withConstant emits an instruction whose first operand is a constant.
func (g *generator) withConstant(name string, row int, operands ...string) {
	if g.target == avx512 {
		name += ".BCST"
	}
	g.op(name, append([]string{constant(row)}, operands...)...)
}

// matern52 computes exp(-s) as 2^n exp(-r), with n = round(-s/ln 2) and
// r = s + n ln 2 (Cody and Waite's reduction).
func (g *generator) matern52() {
	g.function("matern52", "k, slope, r2 *float64, n int", "")
	g.op("MOVQ", g.arg("k"), "DI")
	g.op("MOVQ", g.arg("slope"), "DX")
	g.op("MOVQ", g.arg("r2"), "SI")
	g.op("MOVQ", "DX", "AX") // stays zero if there is no slope
	const perVector = 4
	inFlight := min(unroll, (g.registers-1)/perVector)
	limit := g.v(perVector * inFlight)
	g.op("VBROADCASTSD", constant(maxS), limit)

	g.sweep(inFlight, []string{"SI", "DI", "DX"}, func(vectors int, masked bool) {
		// each interleaves one step across the vectors, whose chains are long.
		each := func(step func(i int, s, t, r, e string)) {
			for i := range vectors {
				step(i, g.v(i), g.v(inFlight+i), g.v(2*inFlight+i), g.v(3*inFlight+i))
			}
		}
		each(func(i int, s, _, _, _ string) {
			g.load(g.at("SI", i), i, masked)
			g.withConstant("VMULPD", five, s, s)
			g.op("VSQRTPD", s, s)
			g.op("VMINPD", s, limit, s) // in this order, NaN survives
		})
		each(func(_ int, s, t, r, e string) {
			g.op("VBROADCASTSD", constant(rounder), t)
			g.withConstant("VFNMADD231PD", log2E, s, t)
			g.withConstant("VSUBPD", rounder, t, e)
			g.op("VMOVAPD", s, r)
			g.withConstant("VFMADD231PD", ln2High, e, r)
			g.withConstant("VFMADD231PD", ln2Low, e, r)
			g.op("VBROADCASTSD", constant(taylor+expDegree), e)
		})
		for degree := expDegree - 1; degree >= 0; degree-- {
			each(func(_ int, _, _, r, e string) { g.withConstant("VFMADD213PD", taylor+degree, r, e) })
		}
		each(func(i int, s, t, r, e string) {
			g.op("VPSLLQ", imm(52), t, t)
			g.op("VPADDQ", t, e, e) // exp(-s)
			g.withConstant("VADDPD", one, s, t)
			g.withConstant("VMULPD", third, s, r)
			g.op("VFMADD213PD", t, r, s) // 1 + s + s²/3
			g.op("VMULPD", e, s, s)
			g.store(i, g.at("DI", i), masked)
		})
		skip := g.newLabel("noSlope")
		g.op("TESTQ", "AX", "AX")
		g.op("JZ", skip)
		each(func(i int, s, t, _, e string) {
			g.withConstant("VMULPD", slopeFactor, t, t)
			g.op("VMULPD", e, t, s)
			g.store(i, g.at("DX", i), masked)
		})
		g.label(skip)
	})
	g.ret()
}

package main

import (
	"fmt"
	"slices"
	"strings"
)

// Minimax polynomials, highest power first, fitted by Lawson's iteration.
var (
	logPoly = []float32{0.08980334, -0.14426382, 0.14883195, -0.16551857, 0.19963533, -0.2500258, 0.3333393, -0.49999982, 1}
	expPoly = []float32{0.0013949793, 0.008368891, 0.041666213, 0.16666518, 0.5, 1, 1}
	sinPoly = []float32{0.00015167853, -0.0046741576, 0.07968993, -0.6459638, 1.5707964}
	cosPoly = []float32{0.00085819064, -0.020810628, 0.25365075, -1.2336982, 0.99999994}
	cdfPoly = []float32{0.025174893, -0.15011114, 0.29047105, -0.19921598, 0.19713625, 0.034940675, 0.103218146, 0.098593235, 0.09979284}
)

// The same polynomials, with powers of two folded in.
var (
	radiusPoly  = scaled(logPoly, -2, 1)
	densityPoly = scaled(expPoly, 1, -0.5)
)

// scaled returns the coefficients of outer * poly(inner * x).
func scaled(poly []float32, outer, inner float32) []float32 {
	coef := slices.Clone(poly)
	factor := outer
	for i := range slices.Backward(coef) {
		coef[i] *= factor
		factor *= inner
	}
	return coef
}

// coefficientSource prints the polynomials for the plain kernels.
func coefficientSource() string {
	var b strings.Builder
	b.WriteString("package simd\n")
	for _, p := range []struct {
		name, doc string
		coef      []float32
	}{
		{"logPoly", "ln(1+x) / x on [√½ - 1, √2 - 1], to a relative 3e-8", logPoly},
		{"radiusPoly", "-2 ln(1+x) / x in the same way", radiusPoly},
		{"expPoly", "exp(x) for |x| <= ln(2)/2, to 3e-9", expPoly},
		{"densityPoly", "exp(-x/2) for |x| <= ln(2), to 3e-9", densityPoly},
		{"sinPoly", "sin(πt/2) / t at x = t² <= 1, to 7e-9", sinPoly},
		{"cosPoly", "cos(πt/2) at x = t² <= 1, to 5e-8", cosPoly},
		{"cdfPoly", "Φ(-v) exp(v²/2) / x at x = 4/(4+v), 0 <= v <= 14.5, to a relative 6e-8", cdfPoly},
	} {
		fmt.Fprintf(&b, "\n// %s approximates %s.\nvar %[1]s = %#[3]v\n", p.name, p.doc, p.coef)
	}
	return b.String()
}

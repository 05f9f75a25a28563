package main

import (
	"fmt"
	"strings"
)

// Minimax polynomials, highest power first, fitted by Lawson's iteration.
var (
	logPoly = []float32{0.08980334, -0.14426382, 0.14883195, -0.16551857, 0.19963533, -0.2500258, 0.3333393, -0.49999982}
	expPoly = []float32{0.0013949793, 0.008368891, 0.041666213, 0.16666518, 0.5}
	sinPoly = []float32{0.00015167853, -0.0046741576, 0.07968993, -0.6459638, 1.5707964}
	cosPoly = []float32{0.00085819064, -0.020810628, 0.25365075, -1.2336982, 0.99999994}
	cdfPoly = []float32{0.025174893, -0.15011114, 0.29047105, -0.19921598, 0.19713625, 0.034940675, 0.103218146, 0.098593235, 0.09979284}
)

// coefficientSource prints the polynomials as Go functions for the plain
// kernels, unrolled, with each product rounded before its sum.
func coefficientSource() string {
	var b strings.Builder
	b.WriteString("package simd\n")
	for _, p := range []struct {
		name, doc string
		coef      []float32
	}{
		{"logPoly", "(ln(1+x) - x) / x² on [√½ - 1, √2 - 1]; ln's relative error is 3e-8", logPoly},
		{"expPoly", "(exp(x) - 1 - x) / x² for |x| <= ln(2)/2; exp's error is 3e-9", expPoly},
		{"sinPoly", "sin(πt/2) / t at x = t² <= 1, to 7e-9", sinPoly},
		{"cosPoly", "cos(πt/2) at x = t² <= 1, to 5e-8", cosPoly},
		{"cdfPoly", "Φ(-v) exp(v²/2) / x at x = 4/(4+v), 0 <= v <= 14.5, to a relative 6e-8", cdfPoly},
	} {
		fmt.Fprintf(&b, "\n// %s approximates %s.\nfunc %[1]s(x float32) float32 {\ny := float32(%[3]v)\n", p.name, p.doc, p.coef[0])
		for _, c := range p.coef[1:] {
			fmt.Fprintf(&b, "y = float32(y*x) + %v\n", c)
		}
		b.WriteString("return y\n}\n")
	}
	return strings.ReplaceAll(b.String(), "+ -", "- ")
}

package payoffs

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// In these tests z, which is input 0, stands for a weight, and y for a payoff.

func at(f *Formula, z, y float64) float64 {
	v, _ := f.Substitute(func(i int) *Formula { return Number([]float64{z, y}[i]) }).Constant()
	return v
}

func mustBind(t *testing.T, source string) *Formula {
	t.Helper()
	f, err := bind("let t = z - 0.3; " + source)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestCostsAreReadAsPieces(t *testing.T) {
	const convex, jumps = "convex", "jumps"
	for source, want := range map[string]string{
		"0.002 * abs(t)":                 convex,
		"t > 0 ? 0.001 * t : -0.003 * t": convex,
		"0.001 * max(t, 0) + 0.002 * max(-t, 0) - 0.01 * min(z, 0)":       convex,
		"abs(t) < 0.1 ? 0.001 * abs(t) : 0.0001 + 0.004 * (abs(t) - 0.1)": convex,
		"abs(t) * (0.001 + 0.3 * sqrt(abs(t) * price / 7))":               convex,
		"t * t + abs(t)^1.5 * abs(t)^0.1 + exp(t) + (z - 1) * (z + 2)":    convex,
		"max(0.0001, 0.01 * abs(t)^1.5)":                                  convex,
		"(t > 0) * t * 0.002":                                             convex,
		"0.001 * abs(t) + (t != 0 ? 0.0003 : 0)":                          jumps,
		"(abs(t) * 7 > 0) * max(0.0001, 0.002 * abs(t))":                  jumps,
		"abs(t) >= 0.01 ? 0.0003 : 0":                                     jumps,
		"z < 0 ? 0.001 : 0":                                               jumps,
		"abs(t) + 0.01 * sqrt(abs(t))":                                    "0.01 * sqrt(abs(t))",
		"t^2 + min(0.002 * abs(t), 0.0001 + 0.001 * abs(t))":              "min(0.002 * abs(t), 0.0001 + 0.001 * abs(t))",
		"abs(t) > 0.1 ? 0.001 * abs(t) : 0.002 * abs(t)":                  "abs(t) > 0.1 ? 0.001 * abs(t) : 0.002 * abs(t)",
		"abs(t) - t^2": "t ^ 2",
		"ceil(t * 10)": "ceil(t * 10)",
	} {
		f := mustBind(t, source)
		pieces, jumped, got := f.Pieces(Range{-1, 1}, 0.3)
		if got == "" {
			got = map[bool]string{false: convex, true: jumps}[jumped]
			checkPieces(t, source, f, pieces, jumped)
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
}

func TestTieredCostsAreReadAsPieces(t *testing.T) {
	for _, source := range []string{
		"min(max(0.001, 0.005 * abs(t)), 0.01 * abs(t))",
		"abs(t) > 0.11 ? 0.001 * abs(t) : 0.002 * abs(t)",
	} {
		f := mustBind(t, source)
		pieces, jumps, fault := f.TieredPieces(Range{-1, 1}, 0.3)
		if !jumps || fault != "" {
			t.Fatalf("%s: got jumps of %v, and the fault %q", source, jumps, fault)
		}
		checkPieces(t, source, f, pieces, jumps)
	}
}

// checkPieces holds the least of the pieces to the formula, and each tangent to its piece or, with no jumps, to all.
func checkPieces(t *testing.T, source string, f *Formula, pieces []Piece, jumps bool) {
	t.Helper()
	points := []float64{0, 0.3}
	for i := range 41 {
		points = append(points, -1+float64(i)*0.04999)
	}
	for _, x := range points {
		least := math.Inf(1)
		for _, p := range pieces {
			if x < p.Low || x > p.High {
				continue
			}
			value, slope := p.At(x)
			least = min(least, value)
			for _, far := range points {
				if want := at(f, far, 0); (!jumps || far > p.Low && far < p.High) && p.Low < p.High && value+slope*(far-x) > want+1e-6*(1+math.Abs(want)) {
					t.Fatalf("%s: the tangent at %v passes the formula at %v", source, x, far)
				}
			}
		}
		if want := at(f, x, 0); !(math.Abs(least-want) <= 1e-9*(1+math.Abs(want))) {
			t.Fatalf("%s at %v: the pieces give %v, want %v", source, x, least, want)
		}
	}
}

func TestPositionsAreSeparated(t *testing.T) {
	for source, separates := range map[string]bool{
		"z * y - 0.01 * abs(z)^1.5": true, "z < 0 ? z * (y + 0.02) : y * z": true, "z * (y / price - 1 - 0.1 * z) + exp(y)": true,
		"z * log(y) - (t != 0)": true, "t * y / 2 + max(z, 0) * y + min(z, 0) * y": true,
		"z * y - abs(z) * y": false, "min(z * y, 1)": false, "z * z * y": false, "z == 0.5 ? 0 : z * y": false,
	} {
		f := mustBind(t, source)
		affine, own := f.Separate(Range{-1, 1})
		if (affine != nil) != separates {
			t.Errorf("%s: separated is %v", source, !separates)
		} else if separates {
			checkParts(t, source, f, affine, own)
		}
	}
}

func checkParts(t *testing.T, source string, f, affine, own *Formula) {
	t.Helper()
	for _, z := range []float64{-1, -0.4, 0, 0.3, 0.9} {
		if got, want := at(affine, z, 1.7)+at(own, z, math.NaN()), at(f, z, 1.7); affine.Degree(0) == Nonlinear || !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) {
			t.Fatalf("%s at %v: the parts sum to %v, want %v", source, z, got, want)
		}
	}
}

func TestConcavity(t *testing.T) {
	for source, want := range map[string]string{
		"min(z * y, 0.1) - (z * y)^2": "", "z * y - abs(t) * sqrt(abs(t)) * y": "", "z < 0 ? 2 * z : z": "", "log(2 + z * y) - exp(-z)": "",
		"z * y - (y - 1) * abs(z)": "(y - 1) * abs(z)", "max(z, -0.2) - 0.01": "max(z, -0.2)", "z < 0 ? z - 1 : z": "z < 0 ? z - 1 : z",
	} {
		if got := mustBind(t, source).NotConcave([]Range{{-1, 1}, {0, 2}}); got != want {
			t.Errorf("%s: got %q, want %q", source, got, want)
		}
	}
}

// Whatever is claimed of a random expression must hold at sampled points.
func TestShapesOfRandomExpressions(t *testing.T) {
	g, ranges, claims := generator{Rand: rand.New(rand.NewPCG(8, 8))}, []Range{{-1, 1}, {0.5, 2}}, 0
	for range 4000 {
		source := g.number(1 + g.IntN(3))
		f, alone := mustBind(t, source), mustBind(t, strings.ReplaceAll(source, "y", "t"))
		if pieces, jumps, fault := alone.Pieces(ranges[0], 0.3); fault == "" && len(source)%4 == 0 {
			checkPieces(t, source, alone, pieces, jumps)
		}
		if affine, own := f.Separate(ranges[0]); affine != nil {
			checkParts(t, source, f, affine, own)
		}
		concave, bounds, slope := f.NotConcave(ranges) == "", f.Range(ranges), f.Derivative(0)
		for range 6 {
			const h = 1e-7
			a, b, y := 2*g.Float64()-1, 2*g.Float64()-1, 0.5+1.5*g.Float64()
			value, noise := at(f, a, y), 1e-9*(1+math.Abs(at(f, a, y)))
			if difference := (at(f, a+h, y) - at(f, a-h, y)) / (2 * h); math.Abs(difference-at(slope, a, y)) > 1e4*noise*(1+math.Abs(difference)) {
				t.Fatalf("%s at %v, %v: the slope is %v, want %v", source, a, y, at(slope, a, y), difference)
			} else if value < bounds.Low-noise || value > bounds.High+noise {
				t.Fatalf("%s is %v, outside %v", source, value, bounds)
			} else if concave && at(f, b, y) > value+at(slope, a, y)*(b-a)+noise {
				t.Fatalf("%s is not concave between %v and %v", source, a, b)
			}
		}
		if concave && f.Degree(0) == Nonlinear {
			claims++
		}
	}
	if claims < 200 {
		t.Errorf("only %d curved expressions were found concave", claims)
	}
}

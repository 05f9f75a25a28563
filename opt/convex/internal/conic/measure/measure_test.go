package measure

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/cone"
)

func every(y *linalg.Matrix, mass []float64, tail float64) map[string]Measure {
	s, p := NewScenarios(y, mass), NewPath(y, mass)
	return map[string]Measure{
		"cvar": CVaR(s, tail), "mean": CVaR(s, 1), "worst": Worst(s), "evar": EVaR(s, tail),
		"mad": AbsoluteDeviation(s), "volatility": Volatility(s), "variance": Variance(s), "semideviation": Semideviation(s),
		"cdar": CDaR(p, tail), "average drawdown": CDaR(p, 1), "max drawdown": MaxDrawdown(p),
	}
}

func TestValuesWorkedByHand(t *testing.T) {
	// The drawdowns are 0, 2, 11, 12 and 9. The loss of 9 has no mass.
	y := &linalg.Matrix{Rows: 5, Cols: 1, Stride: 1, Data: []float64{1, -2, -9, -1, 3}}
	mass := []float64{0.1, 0.4, 0, 0.35, 0.15}
	mean := 0.1 - 0.8 - 0.35 + 0.45
	squares := 0.1 + 1.6 + 0.35 + 1.35
	below := []float64{0.4, 0.35}
	shortfalls := []float64{2 + mean, 1 + mean}
	want := map[string]float64{
		"cvar": (0.4*2 + 0.1*1) / 0.5, "mean": -mean, "worst": 2,
		"mad": 2 * dense.Dot(below, shortfalls), "volatility": math.Sqrt(squares - mean*mean), "variance": squares - mean*mean,
		"semideviation": math.Sqrt(0.4*shortfalls[0]*shortfalls[0] + 0.35*shortfalls[1]*shortfalls[1]),
		"cdar":          (0.35*12 + 0.15*9) / 0.5, "average drawdown": 0.4*2 + 0.35*12 + 0.15*9, "max drawdown": 12,
		"evar": math.Inf(1),
	}
	for z := 0.05; z < 5; z *= 1.0001 {
		moment := 0.1*math.Exp(-1/z) + 0.4*math.Exp(2/z) + 0.35*math.Exp(1/z) + 0.15*math.Exp(-3/z)
		want["evar"] = min(want["evar"], z*math.Log(moment/0.5))
	}
	got := map[string]float64{}
	for name, m := range every(y, mass, 0.5) {
		got[name] = m.Value([]float64{1})
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-8, 0)); diff != "" {
		t.Error(diff)
	}
	if got := EVaR(NewScenarios(y, mass), 0.3).Value([]float64{1}); got != 2 {
		t.Errorf("the EVaR of a tail within the worst scenario is %v", got)
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func randomMeasures(rng *rand.Rand) map[string]Measure {
	return every(&linalg.Matrix{Rows: 12, Cols: 3, Stride: 3, Data: normals(rng, 36)}, nil, 0.3)
}

// isBelow reports whether a plane is below a measure at some random points.
func isBelow(rng *rand.Rand, m Measure, slope []float64, constant float64) bool {
	for range 30 {
		x := normals(rng, len(slope))
		if constant+dense.Dot(slope, x) > m.Value(x)+1e-7 {
			return false
		}
	}
	return true
}

func TestSubgradientsLieBelow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, m := range randomMeasures(rng) {
		rng := rand.New(rand.NewPCG(2, 2))
		for range 10 {
			x := normals(rng, 3)
			slope := m.Subgradient(x)
			if !isBelow(rng, m, slope, m.Value(x)-dense.Dot(slope, x)) {
				t.Errorf("%s: %v is no subgradient at %v", name, slope, x)
			}
		}
	}
}

// centred returns a block's force and value on the central path at x and a weight, with what it says of their slopes.
func centred(t *testing.T, m Measure, from, x []float64, weight float64) (force []float64, value float64, r response) {
	b := m.Start(t.Context(), from, 1, 1)
	at, held := slices.Clone(from), 1.0
	h := NewHessian(t.Context(), []int{0, 1, 2})
	for range 60 {
		h.Reset()
		r.gradient, r.compliance = b.Linearize(held, h)
		r.slope, r.constant = b.Plane()
		for _, c := range b.Cones() {
			c.Aim(0.5, 0)
			if pairs, ok := c.(*cone.Orthant); ok {
				pairs.Spared = 0
			}
		}
		force, value = b.Predict()
		dx := slices.Clone(x)
		dense.Axpy(dx, -1, at)
		b.Direct(dx, weight-held)
		longest := cone.Steps{Primal: 2, Dual: 2}
		for _, c := range b.Cones() {
			longest = c.Longest(longest)
		}
		step := min(longest.Primal, longest.Dual) / 2
		for _, c := range b.Cones() {
			c.Advance(cone.Steps{Primal: step, Dual: step})
		}
		b.Advance(cone.Steps{Primal: step, Dual: step})
		dense.Axpy(at, step, dx)
		held += step * (weight - held)
	}
	r.hessian, _ = h.Finish()
	return force, value, r
}

type response struct {
	gradient, slope      []float64
	compliance, constant float64
	hessian              *linalg.Matrix
}

// A block's Hessian, gradient and compliance are the slopes of its force and value along the central path.
func TestBlocksAgainstFiniteDifferences(t *testing.T) {
	const weight, h = 1.5, 1e-6
	from, x := []float64{0.2, 0.5, -0.1}, []float64{0.3, 0.4, -0.2}
	for name, m := range randomMeasures(rand.New(rand.NewPCG(3, 3))) {
		force, value, r := centred(t, m, from, x, weight)
		slopes := func(x []float64, weight float64) []float64 {
			moved, movedValue, _ := centred(t, m, from, x, weight)
			dense.Axpy(moved, -1, force)
			return scaled(1/h, append(moved, movedValue-value))
		}
		want := slices.Concat(slopes(x, weight+h), slopes([]float64{x[0], x[1], x[2] + h}, weight))
		got := slices.Concat(r.gradient, []float64{-r.compliance}, r.hessian.Row(2), r.gradient[2:])
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-4, 1e-5)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		if !isBelow(rand.New(rand.NewPCG(4, 4)), m, r.slope, r.constant) {
			t.Errorf("%s: the plane is not below the measure", name)
		}
	}
}

package opt

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/polytope"
)

var long = flag.Bool("long", false, "repeat each search for an optimum with 20 seeds")

// iterations is the paper's budget after the 10 initial points.
const iterations = 110

// repeats returns how many seeds to try where usual is enough to catch a fault.
func repeats(t *testing.T, usual int) int {
	switch {
	case *long:
		return 20
	case testing.Short():
		t.Skip("runs whole searches")
	}
	return usual
}

// outcomes returns the true objective at the best point of each seed's search.
func outcomes(t *testing.T, p problem, method Method, iterations, seeds int) []float64 {
	t.Helper()
	var values []float64
	for seed := range seeds {
		r := p.run(t, method, uint64(seed+1), iterations)
		if !r.Feasible || r.Stop != StopBudget || r.CostlyCount != defaultInitial+iterations {
			t.Fatalf("seed %d: feasible %v, stop %q after %d values", seed+1, r.Feasible, r.Stop, r.CostlyCount)
		}
		checkInside(t, p.Space, r.Points)
		if slack := 0.002 * math.Abs(p.Limit); p.Goal == MinimizeWithFloor && p.cheap(r.Best.X) < p.Limit-slack ||
			p.Goal == MaximizeWithCap && p.costly(r.Best.X) > p.Limit+3*slack {
			t.Errorf("seed %d: cheap %g and costly %g break the limit %g", seed+1, p.cheap(r.Best.X), p.costly(r.Best.X), p.Limit)
		}
		values = append(values, p.objective(r.Best.X))
	}
	return values
}

// checkGaps demands a median within share of the optimum, and a worst within 8%.
func checkGaps(t *testing.T, values []float64, optimum, share float64) {
	t.Helper()
	mid, worst := (median(values)-optimum)/math.Abs(optimum), (slices.Max(values)-optimum)/math.Abs(optimum)
	t.Logf("optimum %.5g: median %+.3f%%, worst %+.3f%%", optimum, 100*mid, 100*worst)
	if !(math.Abs(mid) <= share && worst <= 0.08) {
		t.Errorf("too far from the optimum: %v", values)
	}
}

type example struct {
	name string
	problem
	optimum float64
}

// examples are the paper's six, with their true optima.
func examples(t testing.TB) []example {
	a := tech20(t)
	return []example{
		{"1a", stocks(a, 1.45), -0.73312},
		{"1b", stocks(a, 1.55), -0.31413},
		{"2a", book(a, call, 5.3), 0.26392},
		{"2b", book(a, call, 5.4), 0.26890},
		{"3a", book(a, deltaGamma, 2.9), -20.800},
		{"3b", book(a, deltaGamma, 3), -20.800},
	}
}

func TestOraclesMatchKnownValues(t *testing.T) {
	equal := slices.Repeat([]float64{0.05}, 20)
	a := tech20(t)
	for _, c := range []struct {
		problem
		mean, cvar float64
	}{
		{stocks(a, 0), 1.449410, -0.240009},
		{book(a, stock, 0), 1.449410, -0.240009},
		{book(a, call, 0), 3.950551, 0.249422},
		{book(a, deltaGamma, 0), 334.2988, -13.95049},
	} {
		if mean, cvar := c.cheap(equal), c.costly(equal); math.Abs(mean/c.mean-1) > 1e-5 || math.Abs(cvar/c.cvar-1) > 1e-4 {
			t.Errorf("mean %g and CVaR %g, want %g and %g", mean, cvar, c.mean, c.cvar)
		}
	}
}

func TestTrustRegionSolvesThePapersExamples(t *testing.T) {
	for _, e := range examples(t) {
		t.Run(e.name, func(t *testing.T) {
			checkGaps(t, outcomes(t, e.problem, TrustRegion, iterations, repeats(t, 1)), e.optimum, 0.01)
		})
	}
}

// variants returns problems unlike the paper's, by name.
func variants(t *testing.T) map[string]problem {
	rng := rand.New(rand.NewPCG(1, 1))
	a, invested := tech20(t), weights(20, 0, 1, true)
	with := func(p problem, change func(*problem)) problem {
		change(&p)
		return p
	}
	return map[string]problem{
		"other stocks":      stocks(randomAssets(rng, 30), 1.45),
		"other delta-gamma": book(randomAssets(rng, 12), deltaGamma, 3),
		"correlated":        correlated(rng, invested, 1.1),
		"cash allowed":      correlated(rng, weights(20, 0, 1, false), 0.3),
		"shorts":            correlated(rng, weights(20, -1, 1, true), 1.3),
		"capped weights":    correlated(rng, weights(20, 0, 0.15, true), 1.1),
		"impact":            withImpact(stocks(a, 1.35), 0.3),
		"impact invested":   withImpact(correlated(rng, invested, 0.9), 0.05),
		"batches":           with(stocks(a, 1.45), func(p *problem) { p.Batch = 10 }),
		"no limit":          with(stocks(a, 0), func(p *problem) { p.Goal = Minimize }),
		"no floor":          stocks(a, math.Inf(-1)),
		"cap":               with(stocks(a, -0.5), func(p *problem) { p.Goal = MaximizeWithCap }),
		"noisy": with(stocks(a, 1.45), func(p *problem) {
			p.cheapNoise, p.costlyNoise = func(float64) float64 { return 0.002 }, func(float64) float64 { return 0.007 }
		}),
		"sectors": with(correlated(rng, weights(20, 0, 1, true), 1), func(p *problem) {
			p.Space.Lower[3], p.Space.Upper[3] = 0.05, 0.05
			for sector := range 4 {
				row := polytope.Row{Coef: make([]float64, 20), Min: 0.15, Max: 0.3}
				copy(row.Coef[5*sector:], []float64{1, 1, 1, 1, 1})
				p.Space.Rows = append(p.Space.Rows, row)
			}
		}),
	}
}

func TestTrustRegionSolvesOtherProblems(t *testing.T) {
	for name, p := range variants(t) {
		t.Run(name, func(t *testing.T) {
			values := outcomes(t, p, TrustRegion, iterations, repeats(t, 1))
			_, optimum := p.optimum(t)
			checkGaps(t, values, optimum, 0.01)
		})
	}
}

// The optimal weights are far smaller than random ones, and impact is far
// gentler there, so a model of Cheap from random points would leave some at zero.
func TestTrustRegionOpensSmallPositions(t *testing.T) {
	gross := withImpact(stocks(tech20(t), 0), 1)
	p := problem{Config: Config{Space: gross.Space, Limit: 0.05}}
	p.cheap = func(x []float64) float64 { return gross.cheap(x) - total(x, nil) }
	p.costly = func(x []float64) float64 { return gross.costly(x) + total(x, nil) }
	values := outcomes(t, p, TrustRegion, iterations, repeats(t, 1))
	_, optimum := p.optimum(t)
	checkGaps(t, values, optimum, 0.001)
}

// At this tail the vertex is better than any random portfolio and no edge leads
// down from it, but a diversified portfolio is 11% better still.
func TestTrustRegionLeavesTheCorner(t *testing.T) {
	a := tech20(t)
	p := book(a, call, 5.3)
	p.costly = func(x []float64) float64 { return invertedCVaR(a, call, x, 1.5e-4) }
	values := outcomes(t, p, TrustRegion, iterations, repeats(t, 1))
	_, optimum := p.optimum(t)
	checkGaps(t, values, optimum, 0.01)
}

func TestTrustRegionScalesTheCornerToACap(t *testing.T) {
	p := book(tech20(t), call, 0.26392)
	p.Goal = MaximizeWithCap
	checkGaps(t, outcomes(t, p, TrustRegion, 20, repeats(t, 1)), -5.3, 0.01)
}

func TestTrustRegionWithManyVariables(t *testing.T) {
	p := stocks(randomAssets(rand.New(rand.NewPCG(2, 2)), 100), 1.45)
	values := outcomes(t, p, TrustRegion, 190, repeats(t, 1))
	_, optimum := p.optimum(t)
	checkGaps(t, values, optimum, 0.01)
}

func TestPublishedTestProblems(t *testing.T) {
	for _, e := range []example{{"toy", toy(), toyMinimum}, {"Gramacy", gramacy(), gramacyMinimum}, {"Gardner", gardner(), gardnerMinimum}} {
		for _, method := range Methods() {
			t.Run(fmt.Sprint(e.name, "/", method), func(t *testing.T) {
				values := outcomes(t, e.problem, method, 50, repeats(t, 3))
				t.Logf("median %.6f, worst %.6f", median(values), slices.Max(values))
				if math.Abs(median(values)-e.optimum) > 0.002 {
					t.Errorf("got %v, want %g", values, e.optimum)
				}
			})
		}
	}
}

func TestPublishedMethodsOnThePapersExamples(t *testing.T) {
	bounds := map[string]float64{"1a": -0.65, "2a": 0.31, "3a": -0.132}
	for _, e := range examples(t) {
		for _, method := range Methods()[:5] {
			bound, bounded := bounds[e.name]
			bounded = bounded && method == TwoStageACWEI
			budget := 12
			if bounded || *long {
				budget = iterations
			}
			t.Run(fmt.Sprint(e.name, "/", method), func(t *testing.T) {
				values := outcomes(t, e.problem, method, budget, repeats(t, 1))
				t.Logf("median %.5g, worst %.5g", median(values), slices.Max(values))
				if bounded && median(values) > bound {
					t.Errorf("got %v, want at most %g", values, bound)
				}
			})
		}
	}
}

func TestPublishedMethodsWithOtherGoals(t *testing.T) {
	for _, goal := range []Goal{Minimize, MaximizeWithCap} {
		p := correlated(rand.New(rand.NewPCG(3, 3)), weights(5, 0, 1, true), 0)
		p.Goal, p.Limit = goal, p.costly(slices.Repeat([]float64{0.2}, 5))
		_, optimum := p.optimum(t)
		for _, method := range Methods()[:5] {
			t.Run(fmt.Sprint(goal, "/", method), func(t *testing.T) {
				checkGaps(t, outcomes(t, p, method, 40, repeats(t, 1)), optimum, 0.01)
			})
		}
	}
}

func TestFixedKernel(t *testing.T) {
	e := examples(t)[0]
	e.FixedKernel = true
	if values := outcomes(t, e.problem, TwoStageACWEI, iterations, repeats(t, 3)); median(values) > -0.65 {
		t.Errorf("got %v, want at most -0.65", values)
	}
}

// BenchmarkSearch is a whole search of example 1a, whose evaluations cost next to nothing.
func BenchmarkSearch(b *testing.B) {
	p := examples(b)[0]
	for _, method := range Methods() {
		b.Run(string(method), func(b *testing.B) {
			for b.Loop() {
				p.run(b, method, 1, iterations)
			}
		})
	}
}

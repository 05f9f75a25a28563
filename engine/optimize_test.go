package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/simd/isa"
)

// paperExamples have their optima from inverting the outcome's Laplace transform.
var paperExamples = []struct {
	fixture        string
	floor, optimum float64
}{
	{"stocks", 1.45, -0.73312}, {"calls", 5.3, 0.26392}, {"delta_gamma", 2.9, -20.8},
	{"stocks", 1.55, -0.31413}, {"calls", 5.4, 0.2689}, {"delta_gamma", 3, -20.8},
}

func skipIfSlow(t *testing.T) {
	if testing.Short() || isa.Active() == isa.Go {
		t.Skip("too slow for a short test or without vector kernels")
	}
}

func TestPaperOptima(t *testing.T) {
	skipIfSlow(t)
	for _, c := range paperExamples {
		p := example(c.fixture)
		p.MinReturn = &c.floor
		for method, tolerance := range map[string]float64{"exact": 0.005, "trust-region": 0.01} {
			p.Search.Method = method
			r := optimize(t, p)
			near(t, c.fixture+" by "+method, r.CVaR, c.optimum, tolerance*math.Abs(c.optimum))
			if r.ExpectedReturn < c.floor*(1-1e-9) || len(r.Warnings) > 0 {
				t.Errorf("%s by %s: return %v, warnings %q", c.fixture, method, r.ExpectedReturn, r.Warnings)
			}
			if method != "exact" {
				near(t, c.fixture+"'s optimum beside a search", r.CVaR-r.Optimum.Gap, c.optimum, 0.005*math.Abs(c.optimum))
			}
		}
	}
}

func TestPublishedMethodsFinish(t *testing.T) {
	skipIfSlow(t)
	examples, iterations := paperExamples[:3], 10
	if *long {
		examples, iterations = paperExamples, 110
	}
	for _, c := range examples {
		for _, method := range engine.Methods()[2:7] {
			p := example(c.fixture)
			p.MinReturn, p.Search.Method, p.Search.Iterations = &c.floor, method, &iterations
			r := must(engine.Optimize(t.Context(), p, engine.Options{SkipOptimum: true}))
			if r.ExpectedReturn < c.floor || r.Stop != "budget" || r.Evaluations.CVaR != 10+iterations {
				t.Errorf("%s by %s: return %v, stop %s, %+v", c.fixture, method, r.ExpectedReturn, r.Stop, r.Evaluations)
			}
			if c.fixture == "delta_gamma" && method != "cw-ei" {
				warns(t, r.Warnings, "seems to exclude the optimum")
			}
		}
	}
}

func TestWorkersAndOverlappingRunsChangeNothing(t *testing.T) {
	for _, name := range []string{"custom", "correlated"} {
		p := example(name)
		p.Search = engine.Search{Method: "trust-region", Iterations: new(6), Batch: 3, Samples: 10_000}
		results := make([]string, 3)
		var all sync.WaitGroup
		for i := range results {
			all.Go(func() {
				results[i] = string(must(json.Marshal(must(engine.Optimize(t.Context(), p, engine.Options{Workers: 1 + 2*i})))))
			})
		}
		all.Wait()
		if diff := cmp.Diff(results[:2], results[1:]); diff != "" {
			t.Error(diff)
		}
	}
}

// The optimum is found here independently, by pairwise exchanges on the closed form of a normal CVaR.
func TestMarketImpact(t *testing.T) {
	skipIfSlow(t)
	p := example("impact")
	p.MinReturn = nil
	cvar := func(x []float64, impact float64) float64 {
		var mean, variance float64
		for i, a := range p.Assets {
			mean += x[i]*a.Values["mean_pct"]/100 - impact/math.Sqrt(a.Values["price"])*math.Pow(x[i], 1.5)
			variance += math.Pow(x[i]*a.Values["sd_pct"]/100, 2)
		}
		return normalCVaR(p.Confidence)*math.Sqrt(variance) - mean
	}
	best := func(impact float64) []float64 {
		x := slices.Repeat([]float64{0.05}, 20)
		for step := 0.02; step > 1e-6; step *= 0.9 {
			for move := range 400 {
				trial, from, to := slices.Clone(x), move/20, move%20
				amount := min(step, x[from])
				trial[from] -= amount
				if trial[to] += amount; cvar(trial, impact) < cvar(x, impact) {
					x = trial
				}
			}
		}
		return x
	}
	var found []float64
	for _, w := range optimize(t, p).Weights {
		found = append(found, w.Value)
	}
	optimum := cvar(best(12), 12)
	near(t, "the true CVaR", cvar(found, 12), optimum, 0.02*optimum)
	if ignoring := cvar(best(0), 12); cvar(found, 12) >= ignoring {
		t.Errorf("%v is no better than %v, from ignoring impact", cvar(found, 12), ignoring)
	}
}

const opposed = `assets: [{name: UP, mean: 0.1, sd: 0.2}, {name: DOWN, mean: -0.1, sd: 0.1}]
payoff: z
constraints: {fully_invested: true, min_weight: -2, max_weight: 2}
search: {samples: 50000, iterations: 15}
`

func TestShortsWithEveryMethod(t *testing.T) {
	for _, method := range engine.Methods() {
		p := must(load(opposed + "min_return: 0.25"))
		p.Search.Method = method
		near(t, method+"'s long weight", optimize(t, p).Weights.Get("UP"), 1.76, 0.01+1e-9)

		// The cap is the CVaR of holding 1.5 and -0.5.
		p.MinReturn, p.MaxCVaR = nil, new(normalCVaR(0.95)*math.Hypot(0.3, 0.05)-0.2)
		near(t, method+"'s return under a cap", optimize(t, p).ExpectedReturn, 0.2, 0.015)

		p.MinReturn, p.MaxCVaR = new(0.3), nil
		if method == "exact" || method == "trust-region" {
			near(t, method+" at the highest return", optimize(t, p).Weights.Get("UP"), 2, 1e-9)
		}
	}
}

func TestInfeasible(t *testing.T) {
	for source, parts := range map[string][]string{
		opposed + "min_return: 0.31":                                                           {"p.yaml:5:", "the highest reachable return is 0.3,"},
		opposed + "max_cvar: 0.01":                                                             {"p.yaml:5:", "the least reachable is 0.2"},
		pair + "constraints: {fully_invested: true, max_weight: 0.3}":                          {"p.yaml:5:", "fully_invested", "max_weight (0.6 in all)"},
		pair + "constraints: {min_weight: 0.6}":                                                {"budget", "min_weight (1.2 in all)"},
		pair + "constraints: {min_weight: 0.3, max_weight: 0.2}":                               {`"A" has min_weight 0.3 above max_weight 0.2`},
		pair + "constraints: {linear: [{of: m, min: 0.2}]}":                                    {"linear constraint 1 (of: m, min: 0.2)", "budget"},
		pair + "min_return: 0.09\nposition: x * y - 0.1 * x^2":                                 {"the highest reachable return is 0.03125"},
		pair + "min_return: 0.09\nposition: x * y - 0.1 * x^2\nsearch: {method: trust-region}": {"the search found no weights", "the nearest has a return of 0.03125"},
	} {
		r, err := engine.Optimize(t.Context(), must(load(source)), engine.Options{})
		if fails(t, err, engine.Infeasible, parts...); r != nil {
			t.Errorf("%s: got a result too", source)
		}
	}
}

func TestLinearPositionsAreSolvedExactly(t *testing.T) {
	// Holding 0.3 of each, less a fee, is riskless; and the floor is then just met.
	r := optimize(t, must(load(pair+"position: (x - 0.3) * y - 0.01 * x\nportfolio: 2 * total + 0.5\nmin_return: 0.488\nsearch: {samples: 20000}")))
	if r.Method != "exact" || r.MethodReason == "" {
		t.Errorf("the method is %s, because %q", r.Method, r.MethodReason)
	}
	near(t, "A", r.Weights.Get("A"), 0.3, 1e-6)
	near(t, "CVaR", r.CVaR, -0.488, 1e-6)
}

func TestACapAtTheStopLossAllowsEverything(t *testing.T) {
	r := optimize(t, must(load(pair+"portfolio: max(total, -0.2) - 0.01\nmax_cvar: 0.21\nsearch: {samples: 5000, iterations: 20}")))
	near(t, "the weight with the most return", r.Weights.Get("A"), 1, 1e-6)
}

func TestOverfittedWeightsGetAWarning(t *testing.T) {
	p := &engine.Problem{Payoff: "z", Market: engine.Market{Mean: "0", SD: "1"}, Constraints: engine.Constraints{FullyInvested: true}}
	for i := range 100 {
		p.Assets = append(p.Assets, engine.Asset{Name: strconv.Itoa(i)})
	}
	p.Search.Samples = 2000
	warns(t, optimize(t, p).Warnings, "fitted to their 2000 scenarios")
}

func TestRoundedWeightsKeepTheConstraints(t *testing.T) {
	for _, constraints := range []string{"max_weight: 1/6", "min_weight: 1/7", "min_weight: 0.1"} {
		p := must(load("assets: [A, B, C, D, E, F, G]\npayoff: z\nmarket: {mean: 0, sd: 1}\nsearch: {samples: 3000}\nconstraints: {fully_invested: true, " + constraints + "}"))
		if constraints == "min_weight: 1/7" {
			p.Assets = p.Assets[:6]
		}
		bounds := must(engine.Check(t.Context(), p, engine.Options{})).Assets
		r := optimize(t, p)
		for _, weights := range []engine.Weights{r.Weights, r.RoundedWeights(2), r.RoundedWeights(6)} {
			total := 0.0
			for i, w := range weights {
				if total += w.Value; w.Value < bounds[i].MinWeight || w.Value > bounds[i].MaxWeight {
					t.Errorf("%s: %v", constraints, weights)
				}
			}
			near(t, constraints+": the sum", total, 1, 1e-12)
		}
	}
}

func TestRoundedWeightsFollowTheirNames(t *testing.T) {
	r := optimize(t, must(load(pair+"constraints: {fully_invested: true, max_weight: 'name == \"A\" ? 0.1 : 1'}\nsearch: {samples: 3000}")))
	slices.Reverse(r.Weights)
	if diff := cmp.Diff(engine.Weights{{Name: "B", Value: 0.9}, {Name: "A", Value: 0.1}}, r.RoundedWeights(2)); diff != "" {
		t.Error(diff)
	}
}

func TestWholeUnitsNeverOverspend(t *testing.T) {
	p := example("correlated")
	p.Search.Samples = 5000
	for _, capital := range []float64{50, 1000, 7777, 1e6} {
		r := must(engine.Optimize(t.Context(), p, engine.Options{Capital: capital}))
		spent := 0.0
		for i, units := range r.Rounded.Units {
			cost := units.Value * p.Assets[i].Values["price"]
			if spent += cost; units.Value != math.Floor(units.Value) || cost < 0 || cost > 0.35*capital {
				t.Errorf("capital %v: %v", capital, r.Rounded.Units)
			}
		}
		near(t, "cash", r.Rounded.Cash, max(0, capital-spent), 1e-6)
		near(t, "the rounded CVaR", r.Rounded.CVaR, must(engine.Evaluate(t.Context(), p, r.Rounded.Weights, engine.Options{})).CVaR, 0)
	}
}

func TestFrontier(t *testing.T) {
	for _, position := range []string{"x * y", "x * y - 1e-9 * x^2"} {
		p := must(load(pair + "constraints: {fully_invested: true}\nsearch: {samples: 100000, iterations: 10}\nposition: " + position))
		points := must(engine.Frontier(t.Context(), p, 4, engine.Options{}))
		near(t, "the lowest return", points[0].ExpectedReturn, 0.06218, 0.0005) // where the closed form's slope is zero
		for i, r := range points {
			near(t, "a return", r.ExpectedReturn, points[0].ExpectedReturn+(0.1-points[0].ExpectedReturn)*float64(i)/3, 2e-4)
			a := (r.ExpectedReturn - 0.05) / 0.05
			near(t, "a CVaR", r.CVaR, normalCVaR(0.95)*math.Hypot(0.2*a, 0.1*(1-a))-r.ExpectedReturn, 4*r.CVaRStdErr)
		}
	}
}

func TestInterruptionKeepsTheBestSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var last engine.Progress
	r, err := engine.Optimize(ctx, example("custom"), engine.Options{Progress: func(p engine.Progress) {
		if last = p; p.Done >= 12 {
			cancel()
		}
	}})
	if fails(t, err, engine.Interrupted); !errors.Is(err, context.Canceled) || r.Stop != "interrupted" || r.Evaluations.CVaR != 12 {
		t.Fatalf("got %v with %+v", err, r)
	}
	near(t, "CVaR", r.CVaR, last.CVaR, 0.01)
}

func BenchmarkOptimize(b *testing.B) {
	for _, name := range []string{"stocks", "calls", "delta_gamma"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				optimize(b, example(name))
			}
		})
	}
}

package conic

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/polytope"
)

func longOnly(d int) polytope.Polytope {
	ones := slices.Repeat([]float64{1}, d)
	return polytope.Polytope{Lower: make([]float64, d), Upper: ones, Rows: []polytope.Row{{Coef: ones, Min: 1, Max: 1}}}
}

func of(m measure.Measure) Form { return Form{Terms: []Term{{Of: m, Weight: 1}}} }

// uncorrelated returns outcomes with a mean of 0, no correlation, and the given volatilities.
func uncorrelated(volatilities ...float64) *measure.Scenarios {
	d := len(volatilities)
	y := linalg.NewMatrix(2*d, d)
	for j, volatility := range volatilities {
		y.Row(2 * j)[j] = volatility * math.Sqrt(float64(d))
		y.Row(2*j + 1)[j] = -y.Row(2 * j)[j]
	}
	return measure.NewScenarios(y, nil)
}

func TestClosedForms(t *testing.T) {
	volatility := of(measure.Volatility(uncorrelated(1, 2, 4)))
	for name, c := range map[string]struct {
		problem Problem
		want    []float64
		within  float64
	}{
		"inverse variance":    {Problem{Objective: volatility}, []float64{16.0 / 21, 4.0 / 21, 1.0 / 21}, 2e-6},
		"inverse volatility":  {Problem{Objective: volatility, Budget: []float64{1.0 / 3, 1.0 / 3, 1.0 / 3}}, []float64{4.0 / 7, 2.0 / 7, 1.0 / 7}, 1e-7},
		"a riskless asset":    {Problem{Objective: of(measure.Volatility(uncorrelated(1, 0, 4)))}, []float64{0, 1, 0}, 0},
		"a cap of no risk":    {Problem{Objective: Form{Linear: []float64{-1, 0, -2}}, Limits: []Form{of(measure.Semideviation(uncorrelated(1, 0, 4)))}}, []float64{0, 1, 0}, 0},
		"a spread that holds": {Problem{Objective: volatility.Plus(1, Form{Sums: Sums{Cost: 1}}), Variables: withSpread(4, 0.2, 0.3, 0.5)}, []float64{0.2, 0.3, 0.5}, 0},
		"no turnover":         {Problem{Objective: volatility, Limits: []Form{{Sums: Sums{Turnover: 1}}}, Variables: withSpread(0, 0.2, 0.3, 0.5)}, []float64{0.2, 0.3, 0.5}, 0},
	} {
		c.problem.Space = longOnly(3)
		got, err := Solve(t.Context(), c.problem)
		if diff := cmp.Diff(c.want, got.X, cmpopts.EquateApprox(c.within, 0)); err != nil || !got.Optimal || diff != "" {
			t.Errorf("%s: got %+v, %v: %s", name, got, err, diff)
		}
	}
}

func withSpread(spread float64, holdings ...float64) (variables []Variable) {
	for _, held := range holdings {
		cost := func(x float64) (float64, float64) { return spread * math.Abs(x-held), math.Copysign(spread, x-held) }
		variables = append(variables, Variable{Held: held, Pieces: []Piece{{High: 1, Cost: cost}}})
	}
	return variables
}

// importanceSampled returns scenarios that are drawn toward the losses, with the masses that make up for it.
func importanceSampled(n, d int) *measure.Scenarios {
	const shift = 1.5
	rng := rand.New(rand.NewPCG(1, 1))
	y := linalg.NewMatrix(n, d)
	mass := make([]float64, n)
	for s := range n {
		factor := rng.NormFloat64() - shift
		mass[s] = math.Exp(shift*factor+shift*shift/2) / float64(n)
		for j := range d {
			y.Row(s)[j] = 0.001*float64(j%7)/7 + 0.01*factor*(0.5+float64(j%10)/10) + 0.02*rng.NormFloat64()
		}
	}
	return measure.NewScenarios(y, mass)
}

// If every step stopped for the first scenario to cross its threshold, this would take about twice as many.
func TestManyScenariosTakeFewIterations(t *testing.T) {
	s := importanceSampled(20_000, 20)
	equal := slices.Repeat([]float64{0.05}, 20)
	p := Problem{Space: longOnly(20), Objective: of(measure.CVaR(s, 1))}
	for _, m := range []measure.Measure{measure.CVaR(s, 0.05), measure.Volatility(s), measure.CVaR(s, 0.01)} {
		p.Limits = append(p.Limits, Form{Constant: -m.Value(equal)}.Plus(1, of(m)))
	}
	got, err := Solve(t.Context(), p)
	if err != nil || !got.Optimal || got.Iterations > 60 {
		t.Errorf("got %v, optimal %v, after %d iterations", err, got.Optimal, got.Iterations)
	}
}

// expiring is a context that ends after it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAnEarlyEndGivesAFeasiblePointAndABound(t *testing.T) {
	s := importanceSampled(300, 8)
	p := Problem{Space: longOnly(8), Objective: of(measure.EVaR(s, 0.1)).Plus(1, of(measure.Volatility(s)))}
	best, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	for left := range 40 {
		got, err := Solve(&expiring{t.Context(), left}, p)
		if !errors.Is(err, context.Canceled) || got.Bound > best.Value || got.Iterations > left {
			t.Fatalf("after %d: got %+v, %v", left, got, err)
		}
		if got.Iterations > 0 && (!p.Space.Contains(got.X, 1e-12) || got.Value < best.Bound) {
			t.Fatalf("after %d: got %+v", left, got)
		}
	}
}

func TestRandomBudgetsAreMet(t *testing.T) {
	var count tally
	for seed := *firstSeed; seed < *firstSeed+*seeds/2; seed++ {
		m := newMarket(seed)
		p, _ := m.anyProblem()
		free := seed%2 == 0
		if free {
			p = Problem{Space: longOnly(m.y.Cols)}
		}
		risk := []measure.Measure{measure.Volatility(m.scenarios), measure.CVaR(m.scenarios, 0.1)}[m.rng.IntN(2)]
		p.Objective = of(risk)
		for range m.y.Cols {
			p.Budget = append(p.Budget, math.Exp(2*m.rng.NormFloat64()))
		}
		p.Budget[0] *= float64(m.rng.IntN(2))
		dense.Axpy(p.Budget, 1/dense.SumAbs(p.Budget)-1, slices.Clone(p.Budget))
		// A budget exists if every point has some risk.
		plain := p
		plain.Budget = nil
		least, err := Solve(t.Context(), plain)
		if err != nil || least.Bound < 1e-4*least.Size {
			continue
		}
		s, err := Solve(t.Context(), p)
		if err != nil || s.X == nil || !p.Space.Contains(s.X, 1e-9) {
			t.Errorf("%v: got %+v, %v", m.notes, s, err)
			continue
		}
		count.add(m, s)
		for j, x := range s.X {
			if share := x * s.Marginal[j] / s.Value; free && s.Optimal && math.Abs(share-p.Budget[j]) > 1e-7 {
				t.Errorf("%v: variable %d bears %v, want %v", m.notes, j, share, p.Budget[j])
			}
		}
	}
	count.check(t, *seeds/2, 0.02, 25)
}

// alike returns two assets. The second is factor times the first, plus noise of its own of the given size.
func alike(factor, noise float64) *measure.Scenarios {
	y := linalg.NewMatrix(4, 2)
	for s := range 4 {
		common := 0.3 * float64(1-2*(s%2))
		copy(y.Row(s), []float64{common, factor*common + noise*float64(1-2*(s/2))})
	}
	return measure.NewScenarios(y, nil)
}

// The second asset's marginal risk at 0 equals the first's, so its bound has no price, and it vanishes only slowly.
func TestAWeightWithNoPriceIsStillExactlyZero(t *testing.T) {
	got, err := Solve(t.Context(), Problem{Space: longOnly(2), Objective: of(measure.Volatility(alike(1, 0.2)))})
	if err != nil || !got.Optimal || !slices.Equal(got.X, []float64{1, 0}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The covariance has lost all but two digits of this hedge's volatility.
func TestAnAlmostPerfectHedge(t *testing.T) {
	const noise = 4e-8
	got, err := Solve(t.Context(), Problem{Space: longOnly(2), Objective: of(measure.Volatility(alike(-1, noise)))})
	if err != nil || !got.Optimal || math.Abs(got.Value-noise/2) > 1e-12 || math.Abs(got.Bound-noise/2) > 1e-12 {
		t.Errorf("got %+v, %v", got, err)
	}
}

package decompose

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// With a box that does not bind, the master is a plain linear programme, which package polytope solves too.
func TestMasterAgainstPolytope(t *testing.T) {
	for seed := range 200 {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		columns, limits := 2+rng.IntN(12), 1+rng.IntN(4)
		ones := slices.Repeat([]float64{1}, columns)
		space := polytope.Polytope{Lower: make([]float64, columns), Upper: ones, Rows: []polytope.Row{{Coef: ones, Min: 1, Max: 1}}}
		var m master
		excess := make([][]float64, columns)
		for i := range limits {
			row := polytope.Row{Min: math.Inf(-1)}
			for c := range columns {
				row.Coef = append(row.Coef, rng.NormFloat64())
				if c == 0 {
					row.Coef[0] = -0.5
				}
				excess[c] = append(excess[c], row.Coef[c])
			}
			space.Rows = append(space.Rows, row)
			m.addLimit(0, 1, 1)
			m.high[i] = 1e3
		}
		objective, negated := make([]float64, columns), make([]float64, columns)
		for c := range objective {
			objective[c] = rng.NormFloat64()
			negated[c] = -objective[c]
		}
		shares, err := space.Maximize(negated)
		if err != nil {
			t.Fatal(err)
		}
		m.solve(objective, excess)
		dual := math.Inf(1)
		for c := range columns {
			dual = min(dual, objective[c]+dense.Dot(m.prices, excess[c]))
		}
		want := dense.Dot(objective, shares)
		if math.Abs(m.value-want) > 1e-9 || math.Abs(dual-want) > 1e-9 || !space.Contains(m.shares, 1e-10) {
			t.Errorf("seed %d: the value is %v and the prices prove %v; want %v", seed, m.value, dual, want)
		}
	}
}

// twoAssets has a risky asset, which gains 3 or loses 1, and a safer one, which gains 0.5 or loses 0.1. The tail is the loss.
// Both are held at 0.5, and trading either costs a tenth.
func twoAssets(t *testing.T) Program {
	p := Program{
		Outcomes:  &linalg.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []float64{3, 0.5, -1, -0.1}},
		Tail:      0.5,
		Gain:      []float64{1, 0.2},
		CostShare: 1,
		Space:     polytope.Polytope{Lower: []float64{0, 0}, Upper: []float64{1, 1}},
		Cash:      &Cash{Use: []float64{1, 1}, Min: 1, Max: 1},
	}
	spread := func(rate float64) func(float64) (float64, float64) {
		return func(x float64) (float64, float64) { return rate * (x - 0.5), rate }
	}
	for range 2 {
		given := []pieces.Piece{{Low: 0, High: 0.5, Cost: spread(-0.1)}, {Low: 0.5, High: 1, Cost: spread(0.1)}}
		v, err := pieces.NewVariable(given, pieces.Rules{High: 1, Held: 0.5})
		if err != nil {
			t.Fatal(err)
		}
		p.Variables = append(p.Variables, v)
	}
	return p
}

func newRelaxation(t *testing.T, p Program) *Relaxation {
	r, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Selling s of the first asset pays for 9s/11 of the second, and costs 2s/11.
func TestSolveAgainstAlgebra(t *testing.T) {
	after := func(s float64) []float64 { return []float64{0.5 - s, 0.5 + 9*s/11} }
	cvar := func(s float64) float64 { return dense.Dot(after(s), []float64{1, 0.1}) + 2*s/11 }
	gain := func(s float64) float64 { return dense.Dot(after(s), []float64{1, 0.2}) - 2*s/11 }
	for name, c := range map[string]struct {
		objective  Figure
		limits     []Limit
		sold, want float64
	}{
		"least risk": {CVaR, nil, 0.5, cvar(0.5)},
		"turnover":   {CVaR, []Limit{{Of: Turnover, Value: 0.2}}, 0.11, cvar(0.11)},
		"floor":      {CVaR, []Limit{{Of: Gain, Value: gain(0.3)}}, 0.3, cvar(0.3)},
		"cap":        {Gain, []Limit{{CVaR, 0.5, cvar(0.2)}}, 0.2, -gain(0.2)},
		"ratio":      {Ratio, []Limit{{CVaR, 0.5, cvar(0.2)}}, 0.2, -gain(0.2) / cvar(0.2)},
		"no point":   {CVaR, []Limit{{Of: Gain, Value: 2}}, 0, math.Inf(1)},
	} {
		p := twoAssets(t)
		p.Objective = c.objective
		p.Limits = c.limits
		domains := []pieces.Domain{p.Variables[0].Whole().With(pieces.Only(0)), p.Variables[1].Whole().With(pieces.Only(1))}
		got, err := newRelaxation(t, p).Solve(t.Context(), branch.Request{Domains: domains, Cutoff: math.Inf(1)})
		want := []float64{c.want}
		if !math.IsInf(c.want, 1) {
			want = append(want, after(c.sold)...)
		}
		if diff := cmp.Diff(want, append([]float64{got.Bound}, got.X...), cmpopts.EquateApprox(0, 1e-8)); diff != "" || err != nil {
			t.Errorf("%s: %s %v", name, diff, err)
		}
	}
}

func TestAMissedCapGivesItsTangent(t *testing.T) {
	p := twoAssets(t)
	p.Limits = []Limit{{CVaR, 0.5, 0.3}}
	point, _ := pieces.NewPoint(p.Variables, []float64{0.5, 0.5})
	c, err := newRelaxation(t, p).Evaluate(point)
	if err != nil || c.Feasible || math.Abs(c.Risk-0.55) > 1e-15 {
		t.Fatalf("got %+v, %v", c, err)
	}
	want := []pieces.Limit{{Coef: []float64{1, 0.1}, Weights: pieces.Sums{Cost: 1}, Min: math.Inf(-1), Max: 0.3}}
	if diff := cmp.Diff(want, c.Cuts()); diff != "" {
		t.Error(diff)
	}
}

// Each asset costs from 0 to 0.05.
func TestTheImpliedRowsAllowForEveryCost(t *testing.T) {
	want := []polytope.Row{{Coef: []float64{1, 1}, Min: math.Inf(-1), Max: 1}, {Coef: []float64{1, 1}, Min: 0.9, Max: math.Inf(1)}}
	if diff := cmp.Diff(want, newRelaxation(t, twoAssets(t)).model.Rows, cmpopts.EquateApprox(0, 1e-15)); diff != "" {
		t.Error(diff)
	}
}

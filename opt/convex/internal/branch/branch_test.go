package branch

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// knapsack is a relaxation with no scenarios and none of the optional parts: the most worth·x under the rows.
type knapsack struct {
	problem     *Problem
	worth       []float64
	solves      int
	evaluations int
	failAt      int // the solve that fails; 0 means none
}

var errBroken = errors.New("broken")

func (k *knapsack) Solve(_ context.Context, r Request) (Relaxed, error) {
	k.solves++
	if k.solves == k.failAt {
		return Relaxed{Bound: math.Inf(-1)}, errBroken
	}
	space := polytope.Polytope{Rows: k.problem.Space.Rows}
	for j, d := range r.Domains {
		low, high := k.problem.Variables[j].Range(d)
		space.Lower = append(space.Lower, low)
		space.Upper = append(space.Upper, high)
	}
	x, err := space.Maximize(k.worth)
	if errors.As(err, new(*polytope.InfeasibleError)) {
		return Relaxed{Bound: math.Inf(1)}, nil
	}
	if err != nil {
		return Relaxed{}, err
	}
	return Relaxed{X: x, Costs: make([]float64, len(x)), Bound: -dense.Dot(k.worth, x)}, nil
}

func (k *knapsack) Evaluate(p pieces.Point) (Candidate, error) {
	k.evaluations++
	return Candidate{X: p.X, Feasible: true, Value: -dense.Dot(k.worth, p.X), Tolerance: 1e-9}, nil
}

// newKnapsack offers 0, 1 or 2 of each of d items, as lots or as single points. It returns the optimum too,
// by dynamic programming.
func newKnapsack(t *testing.T, seed, d int, inLots bool) (*knapsack, float64) {
	rng := rand.New(rand.NewPCG(uint64(seed), 1))
	capacity := 9 * d
	k := &knapsack{problem: &Problem{MaxCount: math.MaxInt, Account: inLots}}
	given, rules := []pieces.Piece{{}, {Low: 1, High: 1}, {Low: 2, High: 2}}, pieces.Rules{High: 2}
	if inLots {
		given = []pieces.Piece{{High: 2}}
		rules.Lot.Step = 1
	}
	row := polytope.Row{Min: math.Inf(-1), Max: float64(capacity)}
	best := make([]float64, capacity+1)
	for range d {
		size := 5 + rng.IntN(20)
		worth := float64(size) + 10*rng.Float64()
		for range 2 {
			for room := capacity; room >= size; room-- {
				best[room] = max(best[room], best[room-size]+worth)
			}
		}
		v, err := pieces.NewVariable(given, rules)
		if err != nil {
			t.Fatal(err)
		}
		k.problem.Variables = append(k.problem.Variables, v)
		k.worth = append(k.worth, worth)
		row.Coef = append(row.Coef, float64(size))
	}
	k.problem.Space = polytope.Polytope{Lower: make([]float64, d), Upper: slices.Repeat([]float64{2}, d), Rows: []polytope.Row{row}}
	return k, -best[capacity]
}

func TestKnapsacksAgainstDynamicProgramming(t *testing.T) {
	for seed := range 40 {
		k, want := newKnapsack(t, seed, 1+seed, seed%2 == 0)
		got, err := Solve(t.Context(), *k.problem, k)
		if err != nil || !got.Proved || math.Abs(got.Best.Value-want) > 1e-8 || math.Abs(got.Bound-want) > 1e-8 {
			t.Errorf("seed %d: got %+v, %v; want %v", seed, got, err, want)
		}
	}
}

func TestAnEarlyEndKeepsAValidBound(t *testing.T) {
	for name, change := range map[string]func(*knapsack){
		"a gap":       func(k *knapsack) { k.problem.Gap = 0.02 },
		"a limit":     func(k *knapsack) { k.problem.MaxNodes = 3 },
		"a breakdown": func(k *knapsack) { k.failAt = 4 },
	} {
		k, want := newKnapsack(t, 3, 20, true)
		change(k)
		got, err := Solve(t.Context(), *k.problem, k)
		if errors.Is(err, errBroken) != (k.failAt > 0) || got.AtNodeLimit != (k.problem.MaxNodes > 0) || got.Proved != (k.problem.Gap > 0) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
		if got.Nodes > 4 || got.Bound > want || got.Best.Value < want-1e-9 || got.Best.Value > 0.98*want {
			t.Errorf("%s: got %+v; the optimum is %v", name, got, want)
		}
	}
}

func TestPseudocostsPreferWhatHasRaisedTheBound(t *testing.T) {
	k, _ := newKnapsack(t, 1, 2, true)
	p := k.problem
	domains := []pieces.Domain{p.Variables[0].Whole(), p.Variables[1].Whole()}
	c := pseudocosts{byVariable: make([][violations]mean, 2)}
	x := []float64{0.5, 0.8}
	before, _ := c.choose(p, domains, x, []float64{0, 0})
	c.learn(0, side{kind: inGap, size: 0.5}, 0.001)
	c.learn(1, side{kind: inGap, size: 0.5}, 1)
	after, _ := c.choose(p, domains, x, []float64{0, 0})
	if before.variable != 0 || after.variable != 1 || after.first.domain.Low != 1 || after.second.domain.High != 0 {
		t.Errorf("chose %+v, and then %+v", before, after)
	}
}

// Even sizes never fill an odd capacity, so the gap stays open and every node could be repaired.
func TestRoundingTakesItsShareOfTheEffort(t *testing.T) {
	k, _ := newKnapsack(t, 1, 20, true)
	row := &k.problem.Space.Rows[0]
	for j := range row.Coef {
		row.Coef[j] *= 2
	}
	row.Max = 2*row.Max + 1
	k.worth = row.Coef
	for nodes, want := range map[int][2]int{1: {3, 40}, 50: {30, 110}, 2000: {1000, 1800}} {
		k.problem.MaxNodes = nodes
		k.evaluations = 0
		got, err := Solve(t.Context(), *k.problem, k)
		if err != nil || got.Nodes != nodes || k.evaluations < want[0] || k.evaluations > want[1] {
			t.Errorf("%d evaluations in %d nodes; %v", k.evaluations, got.Nodes, err)
		}
	}
}

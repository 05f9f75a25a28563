package local_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/solve/local"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

func solve(ctx context.Context, problem *spec.Problem, progress func(spec.Progress)) (task.Solution, error) {
	p := et.Bind(problem)
	return local.Solve(ctx, et.Formulate(p), task.Task{Goal: p.Goal, Progress: progress}, p.Settings.Samples, p.Source)
}

// outcome is that of weights x under returns y.
type outcome func(x, y []float64) float64

func (f outcome) over(rows [][]float64, x []float64) []float64 {
	var outcomes []float64
	for _, y := range rows {
		outcomes = append(outcomes, f(x, y))
	}
	return outcomes
}

func stopLoss(most float64) outcome {
	return func(x, y []float64) float64 {
		sum := 0.0
		for i := range x {
			sum += max(x[i]*y[i], -most)
		}
		return sum
	}
}

func utility(x, y []float64) float64 { return et.Dot(x, y) - 10*math.Pow(et.Dot(x, y), 2) }

const utilityLine = "portfolio: total - 10 * total^2\n"

func TestNoPointOfAGridIsBetter(t *testing.T) {
	rows := et.Correlated(1, 120, 3)
	held := []float64{0.2, 0.3, 0.5}
	for line, f := range map[string]outcome{
		"":                              et.Dot,
		utilityLine:                     utility,
		"position: max(x * y, -0.004)":  stopLoss(0.004),
		"portfolio: max(total, -0.018)": func(x, y []float64) float64 { return max(et.Dot(x, y), -0.018) },
		"trading_cost: 0.001 * sqrt(abs(trade))": func(x, y []float64) float64 {
			sum := et.Dot(x, y)
			for i := range x {
				sum -= 0.001 * math.Sqrt(math.Abs(x[i]-held[i]))
			}
			return sum
		},
	} {
		cvar := func(x []float64) float64 { return et.CVaR(f.over(rows, x), 0.1) }
		p := et.OnReturns(rows, et.Invested+"confidence: 0.9\nholdings: {A: 0.2, B: 0.3, C: 0.5}\n"+line)
		s := et.Must(solve(t.Context(), p, nil))
		et.Near(t, line+": the CVaR that it states", s.InSample.CVaR, cvar(s.X), 1e-9)
		et.Between(t, line+": the CVaR", cvar(s.X), 0, et.LeastOnGrid(30, cvar)+1e-8)
	}
}

// The first programme of a linear problem is the problem itself, so a descent takes one or two, however many pivots they need.
func TestALinearProblemIsSearchedAndItsProgrammesAreCounted(t *testing.T) {
	rows := et.Correlated(1, 200, 30)
	exact := et.Optimize(et.OnReturns(rows, et.Invested+"forecast: false"))
	r := et.Optimize(et.OnReturns(rows, et.Invested+"search: {method: local}"))
	if r.Method != "local" || r.Stop != "converged" || r.Proof != nil || len(r.Trace) < 5 {
		t.Errorf("%s stopped as %s after %d descents, with the proof %+v", r.Method, r.Stop, len(r.Trace), r.Proof)
	}
	descents := float64(len(r.Trace))
	et.Between(t, "the evaluations", float64(r.Evaluations.CVaR), descents, descents+3)
	et.Near(t, "the CVaR", r.CVaR, exact.CVaR, 1e-10)
}

// A linearised step overshoots where the outcome curves, and misses a limit that it seemed to meet.
func TestAConcaveProblemGetsTheProvenOptimumWithinItsLimits(t *testing.T) {
	rows := et.Correlated(2, 100, 6)
	for _, limit := range []string{"", "min_return: 0.0033", "max_cvar: 0.028", "objective: max_return"} {
		p := et.OnReturns(rows, et.Invested+utilityLine+"forecast: false\n"+limit)
		proven := et.Optimize(p)
		s := et.Must(solve(t.Context(), p, nil))
		outcomes := outcome(utility).over(rows, s.X)
		cvar, mean := et.CVaR(outcomes, 0.05), et.Mean(outcomes)
		value := cvar
		if p.MaxCVaR != nil || p.Objective != "" {
			value = mean
		}
		et.Near(t, limit+": the objective", value, proven.Proof.Value, 2e-5*value)
		if p.MinReturn != nil && mean < *p.MinReturn-1e-9 || p.MaxCVaR != nil && cvar > *p.MaxCVaR+1e-9 {
			t.Errorf("%s: the return is %v and the CVaR %v", limit, mean, cvar)
		}
		if s.Stop != "converged" {
			t.Errorf("%s: it stopped as %s after %d programmes", limit, s.Stop, s.Evaluations.CVaR)
		}
	}
}

// On a curved limit every linearised step lands outside. A descent must still move along the limit, and to its end.
func TestADescentFollowsACurvedFloor(t *testing.T) {
	p := et.OnReturns(et.Correlated(0, 60, 10), et.Invested+"forecast: false\nportfolio: total - 30 * total^2")
	safest := et.Optimize(p)
	p.Objective = "max_return"
	richest := et.Optimize(p)
	p.Objective = ""
	p.MinReturn = new(0.1*safest.ExpectedReturn + 0.9*richest.ExpectedReturn)
	least := et.Optimize(p).CVaR

	bound := et.Bind(p)
	cvar, err := local.Descend(t.Context(), et.Formulate(bound), bound.Goal, richest.Weights.Values())
	if err != nil {
		t.Fatal(err)
	}
	et.Near(t, "the CVaR after one descent", cvar, least, 1e-4*least)

	s := et.Must(solve(t.Context(), p, nil))
	et.Near(t, "the CVaR after a search", s.InSample.CVaR, least, 1e-5*least)
	if s.Stop != "converged" {
		t.Errorf("a problem with one optimum stopped as %s, after %d programmes", s.Stop, s.Evaluations.CVaR)
	}
}

// bestSubset returns the least CVaR of equal weights in so many of the assets.
func bestSubset(rows [][]float64, size int, f outcome) float64 {
	assets, least := len(rows[0]), math.Inf(1)
	for set := range uint(1) << assets {
		if bits.OnesCount(set) != size {
			continue
		}
		x := make([]float64, assets)
		for i := range x {
			x[i] = float64(set>>i&1) / float64(size)
		}
		least = min(least, et.CVaR(f.over(rows, x), 0.05))
	}
	return least
}

// A reward for concentration makes every choice of three assets a local optimum.
func TestRandomStartsFindTheBestOfManyLocalOptima(t *testing.T) {
	concentrated := func(x, y []float64) float64 { return et.Dot(x, y) + 0.1*et.Dot(x, x) }
	const histories = 6
	found := 0
	for seed := range uint64(histories) {
		rows := et.Independent(seed, 60, 8)
		p := et.OnReturns(rows, "constraints: {fully_invested: true, max_weight: 1/3}\nposition: x * y + 0.1 * x^2")
		s := et.Must(solve(t.Context(), p, nil))
		if s.InSample.CVaR < bestSubset(rows, 3, concentrated)+1e-9 {
			found++
		}
	}
	if found < histories-1 {
		t.Errorf("the best of the 56 was found on only %d of %d histories", found, histories)
	}
}

// Under a stop-loss on each position, a few large ones beat many small ones. No slope says which assets they should be.
func TestExchangesFindWhichAssetsCarryTheLargeWeights(t *testing.T) {
	// These are the least CVaRs that searches with a hundred times the patience found.
	for seed, least := range map[uint64]float64{3: 0.01141569, 5: 0.00626896} {
		rows := et.Correlated(seed, 60, 10)
		p := et.OnReturns(rows, "constraints: {fully_invested: true, max_weight: 1/3}\nposition: max(x * y, -0.004)")
		s := et.Must(solve(t.Context(), p, nil))
		cvar := et.CVaR(stopLoss(0.004).over(rows, s.X), 0.05)
		et.Between(t, fmt.Sprint("the CVaR on history ", seed), cvar, 0, min(1.0002*least, bestSubset(rows, 3, stopLoss(0.004))+1e-9))
	}
}

func TestALimitOutOfReachIsNamedWithTheNearestWeights(t *testing.T) {
	s, err := solve(t.Context(), et.OnReturns(et.Correlated(1, 60, 3), et.Invested+utilityLine+"min_return: 0.5"), nil)
	et.Fails(t, err, spec.Infeasible, "min_return: the search found no weights that meet 0.5")
	if s.X == nil {
		t.Error("there is no nearest miss")
	}
}

func TestAnInterruptedSearchKeepsItsBest(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var best float64
	s, err := solve(ctx, et.OnReturns(et.Correlated(1, 60, 3), et.Invested+utilityLine), func(p spec.Progress) {
		best = p.CVaR
		cancel()
	})
	if !errors.Is(err, context.Canceled) || s.X == nil || s.InSample.CVaR != best {
		t.Errorf("got %+v and %v", s, err)
	}
}

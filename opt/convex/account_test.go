package convex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/polytope"
)

// account describes a portfolio in money and units, as a broker would.
type account struct {
	prices, units []float64
	margins       []float64 // for each contract; an asset with one is a future
	cash, minCash float64
	minOrder      float64
	commission    func(units, price float64) (value, slope float64) // of units >= 0
	low, high     float64                                           // bounds on each weight
	invested      bool
}

func (a account) isFuture(j int) bool { return a.margins != nil && a.margins[j] > 0 }

func (a account) value() float64 {
	value := a.cash
	for j, price := range a.prices {
		if !a.isFuture(j) {
			value += price * a.units[j]
		}
	}
	return value
}

// program poses the account in weights.
func (a account) program(problem Problem) Program {
	d, value := len(a.prices), a.value()
	problem.Space = polytope.Polytope{Lower: repeat(a.low, d), Upper: repeat(a.high, d)}
	p := Program{Problem: problem, Gain: means(problem.Outcomes)}
	p.Cash = &Cash{Use: repeat(1, d), Margin: repeat(0, d), Min: -inf, Max: 1 - a.minCash/value}
	if a.invested {
		p.Cash.Min = p.Cash.Max - max(slices.Min(a.prices)/value, 0.001)
	}
	for j, price := range a.prices {
		step := price / value
		held := a.units[j] * price / value
		if a.isFuture(j) {
			p.Cash.Use[j] = 0
			p.Cash.Margin[j] = a.margins[j] / price
			p.Space.Lower[j] = -1
		}
		p.Lots = append(p.Lots, Lot{held, step})
		p.Held = append(p.Held, held)
		p.Pieces = append(p.Pieces, a.pieces(price, held))
	}
	return p
}

// pieces allows a sale, no trade, a purchase, and always the sale of the whole position.
func (a account) pieces(price, held float64) []Piece {
	value := a.value()
	cost := func(sign float64) func(float64) (float64, float64) {
		if a.commission == nil {
			return nil
		}
		return func(x float64) (float64, float64) {
			fee, slope := a.commission(max(sign*(x-held), 0)*value/price, price)
			return fee / value, sign * slope / price
		}
	}
	least := a.minOrder / value
	all := []Piece{{-9, held - least, cost(-1)}, {held, held, nil}, {held + least, 9, cost(1)}}
	wholeLots := math.Abs(math.Remainder(held*value/price, 1)) < 1e-9
	if held > 0 && (held < least || !wholeLots) {
		all = slices.Insert(all, 1, Piece{0, 0, cost(-1)})
	}
	return all
}

func flat(fee float64) func(_, _ float64) (float64, float64) {
	return func(_, _ float64) (float64, float64) { return fee, 0 }
}

func proportional(rate float64) func(_, _ float64) (float64, float64) {
	return func(units, price float64) (float64, float64) { return rate * units * price, rate * price }
}

func perShare(least, rate float64) func(_, _ float64) (float64, float64) {
	return func(units, _ float64) (float64, float64) {
		if rate*units < least {
			return least, 0
		}
		return rate * units, rate
	}
}

func impact(rate float64) func(_, _ float64) (float64, float64) {
	return func(units, _ float64) (float64, float64) { return rate * units * units, 2 * rate * units }
}

// smallAccount returns an account of a few dear assets, with a random mix of rules.
func smallAccount(rng *rand.Rand) Program {
	pick := func(v ...float64) float64 { return v[rng.IntN(len(v))] }
	d := 2 + rng.IntN(3)
	a := account{cash: pick(300, 700, 1000), minCash: pick(0, 0, 50), minOrder: pick(0, 0, 250), low: pick(0, 0, -0.4), high: pick(1, 0.6)}
	a.invested = rng.IntN(3) > 0
	a.commission = []func(_, _ float64) (float64, float64){nil, flat(15), proportional(0.05), perShare(10, 4), impact(2)}[rng.IntN(5)]
	for range d {
		a.prices = append(a.prices, pick(100, 130, 170, 333))
		a.units = append(a.units, pick(0, 0, 1, 2, 1.5))
	}
	if rng.IntN(4) == 0 {
		a.margins = append(repeat(0, d-1), pick(20, 90))
		a.prices[d-1] *= 3
		a.units[d-1] = pick(0, -1)
	}
	y := fill(int(pick(4, 9)), d, func(_, _ int) float64 { return math.Round(8*rng.NormFloat64()+2) / 8 })
	p := a.program(Problem{Outcomes: y, Tail: pick(0.1, 0.3)})
	p.Objective = []Figure{CVaR, CVaR, Gain, Ratio}[rng.IntN(4)]
	p.Hurdle = pick(0.001, 0.02)
	p.CostShare = pick(0, 0.05, 2)
	for _, l := range []Limit{
		{Gain, 0, pick(0.011, 0.211)}, {CVaR, p.Tail, pick(0.511, 1.011)}, {CVaR, 0.6, pick(0.111, 0.411)},
		{Turnover, 0, pick(0.411, 0.911)}, {Gross, 0, pick(1, 1.311)}, {Count, 0, pick(1, 2)},
	} {
		if rng.IntN(5) == 0 {
			p.Limits = append(p.Limits, l)
		}
	}
	if rng.IntN(5) == 0 {
		p.Floors = []Floor{{Plane: y.Row(0), Value: -0.311}}
	}
	if rng.IntN(4) == 0 {
		p.Space.Rows = []polytope.Row{{Coef: append(repeat(1, 2), repeat(0, d-2)...), Min: pick(-inf, 0.211), Max: 0.611}}
	}
	return p
}

// trueCost returns variable j's cost at x, or +Inf if x is not allowed.
func trueCost(p Program, j int, x float64) float64 {
	lot := p.Lots[j]
	whole := lot.Step == 0 || math.Abs(math.Remainder((x-lot.Origin)/lot.Step, 1)) < 1e-8
	slack := 1e-12 * math.Ceil(lot.Step)
	least := inf
	for _, piece := range p.Pieces[j] {
		if x < piece.Low-slack || x > piece.High+slack || !whole && piece.Low != piece.High {
			continue
		}
		cost := 0.0
		if piece.Cost != nil {
			cost, _ = piece.Cost(x)
		}
		least = min(least, cost)
	}
	return least
}

// replay works out the objective at x from the definitions, to be minimised. It is +Inf if x breaks a rule.
func replay(p Program, x []float64) float64 {
	const tol = 1e-10
	var cost, spent float64
	figures := map[Figure]float64{}
	for j, v := range x {
		cost += trueCost(p, j, v)
		spent += p.Cash.Use[j]*v + p.Cash.Margin[j]*math.Abs(v)
		figures[Turnover] += math.Abs(v - p.Held[j])
		figures[Gross] += math.Abs(v)
		if v != 0 {
			figures[Count]++
		}
	}
	if spent+cost > p.Cash.Max+tol || spent+cost < p.Cash.Min-tol || math.IsInf(cost, 1) || !p.Space.Contains(x, tol) {
		return inf
	}
	cost *= cmp.Or(p.CostShare, 1)
	gain := dot(p.Gain, x) - cost
	cvar := func(tail float64) float64 {
		return sortedCVaR(Problem{Outcomes: p.Outcomes, Tail: tail}, x) + cost
	}
	for _, l := range p.Limits {
		excess := figures[l.Of] - l.Value
		switch l.Of {
		case CVaR:
			excess = cvar(l.Tail) - l.Value
		case Gain:
			excess = l.Value - gain
		}
		if excess > tol {
			return inf
		}
	}
	for _, floor := range p.Floors {
		if dot(floor.Plane, x)-cost < floor.Value-tol {
			return inf
		}
	}
	switch {
	case p.Objective == CVaR:
		return cvar(p.Tail)
	case p.Objective == Gain:
		return -gain
	case gain <= p.Hurdle+tol:
		return inf
	case cvar(p.Tail) <= tol:
		return -inf
	}
	return (p.Hurdle - gain) / cvar(p.Tail)
}

// bestLots tries every choice of lots for the variables after those in x.
func bestLots(p Program, x ...float64) float64 {
	j := len(x)
	if j == len(p.Lots) {
		return replay(p, x)
	}
	best := bestLots(p, append(x, 0)...)
	lot := p.Lots[j]
	for k := math.Floor((p.Space.Lower[j] - lot.Origin) / lot.Step); lot.Origin+k*lot.Step < p.Space.Upper[j]+1e-9; k++ {
		best = min(best, bestLots(p, append(x, lot.Origin+k*lot.Step)...))
	}
	return best
}

func minimised(p Program, value float64) float64 {
	if p.Objective == CVaR {
		return value
	}
	return -value
}

func TestLotsAgainstEnumeration(t *testing.T) {
	for seed := range *seeds / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := smallAccount(rand.New(rand.NewPCG(uint64(seed), 6)))
			posed := p
			if seed%4 == 3 {
				posed = byTangents(p)
			}
			got, err := Solve(t.Context(), posed)
			want := bestLots(p)
			if math.IsInf(want, 0) {
				if want > 0 && !errors.Is(err, ErrInfeasible) || want < 0 && !errors.Is(err, ErrUnbounded) {
					t.Fatalf("got %+v, %v; the optimum is %v", got, err, want)
				}
				return
			}
			if err != nil || got.Stop != Optimal {
				t.Fatalf("got %+v, %v; want %v", got, err, want)
			}
			tol := 2e-7 * (1 + math.Abs(want))
			for _, v := range []float64{replay(p, got.X), minimised(p, got.Value), minimised(p, got.Bound)} {
				if !(math.Abs(v-want) <= tol) {
					t.Fatalf("got %+v, which replays as %v; want %v", got, replay(p, got.X), want)
				}
			}
			// Stopped at any moment, the point is feasible and the bound has not passed the optimum.
			for left := 0; left < 2*got.Iterations; left += 1 + left {
				early, _ := Solve(&expiring{context.Background(), left}, posed)
				if early.Stop != "" && minimised(p, early.Bound) > want+tol || early.X != nil && replay(p, early.X) == inf {
					t.Fatalf("after %d steps: %+v, but the optimum is %v", left, early, want)
				}
			}
		})
	}
}

// With some variables continuous, the optimum is feasible and no worse than the best in lots.
func TestLotsMixWithContinuousVariables(t *testing.T) {
	all := []int{3437} // where the box on a price binds by less than the gap
	for seed := range *seeds / 4 {
		all = append(all, seed)
	}
	for _, seed := range all {
		rng := rand.New(rand.NewPCG(uint64(seed), 7))
		p := smallAccount(rng)
		inLots := bestLots(p)
		for j := range 1 + rng.IntN(len(p.Lots)) {
			p.Lots[j].Step = 0
		}
		p.Gap = 1e-4
		got, err := Solve(t.Context(), p)
		if errors.Is(err, ErrUnbounded) || errors.Is(err, ErrInfeasible) && inLots == inf {
			continue
		}
		if err != nil || got.Stop != Optimal {
			t.Errorf("seed %d: got %+v, %v", seed, got, err)
			continue
		}
		value := replay(p, got.X)
		if !(math.Abs(value-minimised(p, got.Value)) <= 1e-7*(1+math.Abs(value))) || minimised(p, got.Bound) > inLots+1e-7 {
			t.Errorf("seed %d: got %+v, which replays as %v; lots give %v", seed, got, value, inLots)
		}
	}
}

func TestNearestFindsAPointWheneverThereIsOne(t *testing.T) {
	for seed := range *seeds / 2 {
		rng := rand.New(rand.NewPCG(uint64(seed), 8))
		p := smallAccount(rng)
		target := fill(1, len(p.Lots), func(_, _ int) float64 { return 0.6*rng.Float64() - 0.05 }).Row(0)
		got, err := Nearest(t.Context(), p, target)
		p.Objective = CVaR
		p.Limits = slices.DeleteFunc(p.Limits, func(l Limit) bool { return l.Of == CVaR })
		if bestLots(p) == inf {
			if !errors.Is(err, ErrInfeasible) {
				t.Errorf("seed %d: got %+v, %v, but no point is feasible", seed, got, err)
			}
			continue
		}
		if err != nil || replay(p, got.X) == inf || got.Value != distance(got.X, target) || got.Bound > got.Value {
			t.Errorf("seed %d: got %+v, %v", seed, got, err)
		}
	}
}

// broadAccount holds equal amounts of d assets, at prices from 20 to 500, and is fully invested.
func broadAccount(d int, value float64, commission func(_, _ float64) (float64, float64)) Program {
	rng := rand.New(rand.NewPCG(9, 9))
	a := account{cash: value, high: 1, invested: true, commission: commission}
	for range d {
		price := 20 + 480*rng.Float64()
		units := math.Floor(value / float64(d) / price)
		a.prices = append(a.prices, price)
		a.units = append(a.units, units)
		a.cash -= units * price
	}
	p := a.program(wide(600, d))
	p.CostShare = 1.0 / 21
	p.Gap = 1e-3
	return p
}

func TestSmallLotsEndAtTheRoot(t *testing.T) {
	for name, change := range map[string]func(*Program){
		"least risk": func(*Program) {},
		"floor":      func(p *Program) { p.Limits = []Limit{{Gain, 0, 0.001}} },
		"turnover":   func(p *Program) { p.Limits = []Limit{{Turnover, 0, 0.5}} },
		"ratio":      func(p *Program) { p.Objective = Ratio },
		"cap": func(p *Program) {
			p.Objective = Gain
			p.Limits = []Limit{{CVaR, p.Tail, 0.016}}
		},
	} {
		for i, commission := range []func(_, _ float64) (float64, float64){nil, proportional(0.001), perShare(1, 0.005)} {
			p := broadAccount(100, 1e7, commission)
			change(&p)
			got, err := Solve(t.Context(), p)
			if err != nil || got.Stop != Optimal || got.Nodes != 1 || math.Abs(replay(p, got.X)-minimised(p, got.Value)) > 1e-12 {
				t.Errorf("%s, commission %d: %s after %d nodes; %v", name, i, got.Stop, got.Nodes, err)
			}
		}
	}
}

func TestDearLotsAreProvedInFewNodes(t *testing.T) {
	total := 0
	for _, value := range []float64{4000, 30_000} {
		p := broadAccount(30, value, flat(5))
		got, err := Solve(t.Context(), p)
		if err != nil || got.Stop != Optimal || math.Abs(replay(p, got.X)-got.Value) > 1e-12 {
			t.Fatalf("an account of %g: got %+v, %v", value, got, err)
		}
		total += got.Nodes
	}
	if total > 4000 {
		t.Errorf("%d nodes", total)
	}
}

func TestMaxNodes(t *testing.T) {
	p := broadAccount(30, 10_000, flat(5))
	p.Gap = 0
	p.MaxNodes = 5
	got, err := Solve(t.Context(), p)
	if err != nil || got.Stop != NodeLimit || got.Nodes > 5 || got.Bound >= got.Value || replay(p, got.X) == inf {
		t.Errorf("got %+v, %v", got, err)
	}
	// Whole lots at these prices never sum to exactly this, and only enumeration could show it.
	p.Space.Rows = []polytope.Row{{Coef: append(repeat(1, 15), repeat(0, 15)...), Min: 0.5, Max: 0.5}}
	if got, err = Solve(t.Context(), p); !errors.Is(err, ErrNodeLimit) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The target pays no costs, so thousands of small lots must go.
func TestNearestRepairsALargeAccountWithoutSearching(t *testing.T) {
	p := broadAccount(100, 1e9, proportional(0.001))
	target := append(repeat(0.1, 10), repeat(0, 90)...)
	got, err := Nearest(t.Context(), p, target)
	if err != nil || got.Nodes != 0 || got.Value > 0.002 || replay(p, got.X) == inf {
		t.Errorf("a distance of %g after %d nodes; %v", got.Value, got.Nodes, err)
	}
}

// Burning cash on both buying and selling would be free here, and would leave less at risk.
func TestIdleCashIsNotHiddenInCosts(t *testing.T) {
	a := account{prices: []float64{1}, units: []float64{500}, cash: 500, high: 1, invested: true, commission: proportional(0.1)}
	p := a.program(Problem{Outcomes: fill(1, 1, func(_, _ int) float64 { return -1 }), Tail: 1})
	p.CostShare = 1e-9
	got, err := Solve(t.Context(), p)
	// 454 shares and their commission cost 499.4 of the 500, and 453 would leave more than 1 idle.
	if err != nil || got.Stop != Optimal || math.Abs(got.X[0]-0.954) > 1e-12 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestLotsNeedNoPieces(t *testing.T) {
	p := Program{Problem: Problem{Outcomes: fill(1, 2, func(_, j int) float64 { return float64(1 - j) }), Tail: 1, Space: budget(2, 0, 1, 1)}}
	p.Lots = []Lot{{Origin: 0.1, Step: 0.25}}
	got, err := Solve(t.Context(), p)
	if err != nil || got.Stop != Optimal || math.Abs(got.X[0]-0.85) > 1e-15 || math.Abs(got.X[1]-0.15) > 1e-15 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadAccounts(t *testing.T) {
	for name, spoil := range map[string]func(*Program){
		"negative step":   func(p *Program) { p.Lots[0].Step = -1 },
		"tiny step":       func(p *Program) { p.Lots[0].Step = 1e-18 },
		"NaN origin":      func(p *Program) { p.Lots[0].Origin = math.NaN() },
		"negative share":  func(p *Program) { p.CostShare = -1 },
		"infinite use":    func(p *Program) { p.Cash.Use[1] = inf },
		"negative margin": func(p *Program) { p.Cash.Margin[1] = -1 },
		"NaN side":        func(p *Program) { p.Cash.Min = math.NaN() },
	} {
		p := broadAccount(3, 1e4, nil)
		spoil(&p)
		_, err := Solve(t.Context(), p)
		_, nearestErr := Nearest(t.Context(), p, p.Held)
		if !errors.As(err, new(*InvalidError)) || !errors.As(nearestErr, new(*InvalidError)) {
			t.Errorf("%s: got %v and %v", name, err, nearestErr)
		}
	}
}

// Under two equalities only a search finds whole lots, and it cannot show that there are none.
func TestNearestEndsItsSearch(t *testing.T) {
	p := Program{Problem: Problem{Space: budget(8, 0, 1, 1)}}
	for _, lots := range []float64{14, 22, 26, 34, 38, 46, 58, 62} {
		p.Lots = append(p.Lots, Lot{Step: lots / 1000})
	}
	p.Space.Rows = append(p.Space.Rows, polytope.Row{Coef: []float64{1, 5, 2, 7, 1, 4, 3, 9}, Min: 3.9, Max: 3.9})
	got, err := Nearest(t.Context(), p, repeat(0.125, 8))
	if err != nil || got.Stop != NodeLimit || got.Nodes == 0 || got.Nodes > 1000 || !p.Space.Contains(got.X, 1e-12) {
		t.Errorf("got %+v, %v", got, err)
	}
	p.Space.Rows = []polytope.Row{{Coef: repeat(1, 8), Min: 0.999, Max: 0.999}}
	if got, err = Nearest(t.Context(), p, repeat(0.125, 8)); !errors.Is(err, ErrNodeLimit) {
		t.Errorf("even lots that sum to an odd total give %+v, %v", got, err)
	}
}

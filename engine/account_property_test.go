package engine_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
)

// listing is one asset of a random account, in money and units.
type listing struct {
	price, halfSpread, multiplier, rate, margin, lot, held float64
	frozen, inGroup                                        bool
}

func (l listing) unitValue() float64 { return l.price * l.multiplier * l.rate }

// randomAccount is a problem and arithmetic of its own for it.
type randomAccount struct {
	listings []listing
	returns  [][]float64

	cash, minCash, minOrder, fee, holdingPeriod float64
	minWeight, maxWeight, groupMax, minReturn   float64
	fullyInvested                               bool
}

func newRandomAccount(random *rand.Rand, assets int, cash float64) randomAccount {
	oneOf := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	a := randomAccount{
		cash:          cash,
		minCash:       oneOf(0, 0, 0.1*cash),
		minOrder:      oneOf(0, 0, 0.2*cash),
		fee:           oneOf(0, 3),
		holdingPeriod: oneOf(1, 10),
		minWeight:     oneOf(0, 0, -0.3),
		maxWeight:     oneOf(0.6, 1),
		groupMax:      oneOf(0.5, 2),
		minReturn:     oneOf(-1, 0.001),
		fullyInvested: random.IntN(3) > 0,
	}
	for range assets {
		a.listings = append(a.listings, listing{
			price:      float64(60 + random.IntN(200)),
			halfSpread: oneOf(0, 0.5),
			multiplier: oneOf(1, 1, 2),
			rate:       oneOf(1, 1, 1.25),
			margin:     oneOf(0, 0, 0, 0, 30),
			lot:        oneOf(1, 1, 2),
			held:       oneOf(0, 0, 1, 3),
			frozen:     random.IntN(8) == 0,
			inGroup:    random.IntN(2) == 0,
		})
	}
	a.listings[0].margin = 0 // so that there is a cheapest lot
	for range 40 {
		market := random.NormFloat64()
		row := make([]float64, assets)
		for j := range row {
			row[j] = 0.002 + 0.01*market + 0.01*random.NormFloat64()
		}
		a.returns = append(a.returns, row)
	}
	return a
}

func (a randomAccount) problem() *engine.Problem {
	p := &engine.Problem{
		Market:        engine.Market{Returns: &engine.Table{Rows: a.returns}},
		Confidence:    0.9,
		MinReturn:     &a.minReturn,
		HoldingPeriod: a.holdingPeriod,
		Search:        engine.Search{Gap: new(1e-4)},
		Account: &engine.Account{
			Cash: a.cash, MinCash: a.minCash, MinOrder: a.minOrder, Commission: fmt.Sprint(a.fee), Currency: "USD", FX: map[string]string{"EUR": "1.25"},
		},
		Constraints: engine.Constraints{
			FullyInvested: a.fullyInvested, MinWeight: fmt.Sprint(a.minWeight), MaxWeight: fmt.Sprint(a.maxWeight),
			Groups: []engine.Group{{By: "sector", Max: &a.groupMax}},
		},
	}
	for j, l := range a.listings {
		asset := engine.Asset{Name: fmt.Sprint("N", j), Labels: map[string]string{}, Values: map[string]float64{
			"price": l.price, "bid": l.price - l.halfSpread, "ask": l.price + l.halfSpread, "multiplier": l.multiplier, "margin": l.margin, "lot": l.lot,
		}}
		if l.rate != 1 {
			asset.Labels["currency"] = "EUR"
		}
		if l.frozen {
			asset.Values["frozen"] = 1
		}
		asset.Labels["sector"] = ""
		if l.inGroup {
			asset.Labels["sector"] = "tech"
		}
		p.Assets = append(p.Assets, asset)
		p.Market.Returns.Names = append(p.Market.Returns.Names, asset.Name)
		p.Account.Positions = append(p.Account.Positions, engine.Weight{Name: asset.Name, Value: l.held})
	}
	return p
}

func (a randomAccount) value() float64 {
	value := a.cash
	for _, l := range a.listings {
		if l.margin == 0 {
			value += l.held * l.unitValue()
		}
	}
	return value
}

// replayed is what some orders leave. broken names a rule that they miss, or is "".
type replayed struct {
	cash, cvar float64
	broken     string
}

// allows says whether one order keeps the rules on its own asset.
func (a randomAccount) allows(l listing, order float64) bool {
	weight := (l.held + order) * l.unitValue() / a.value()
	if weight < a.minWeight-1e-9 || weight > a.maxWeight+1e-9 || l.frozen && order != 0 {
		return false
	}
	closes := l.held+order == 0
	return order == 0 || closes || math.Mod(order, l.lot) == 0 && math.Abs(order)*l.unitValue() >= a.minOrder-1e-9
}

func (a randomAccount) replay(orders []float64) replayed {
	r := replayed{cash: a.cash}
	var costs, margin, group float64
	cheapest := math.Inf(1)
	exposure := make([]float64, len(orders))
	for j, l := range a.listings {
		if !a.allows(l, orders[j]) {
			r.broken = fmt.Sprint("the order for N", j)
		}
		if orders[j] != 0 {
			costs += a.fee + math.Abs(orders[j])*l.halfSpread*l.multiplier*l.rate
		}
		exposure[j] = (l.held + orders[j]) * l.unitValue()
		margin += math.Abs(l.held+orders[j]) * l.margin * l.rate
		if l.margin == 0 {
			r.cash -= orders[j] * l.unitValue()
			cheapest = min(cheapest, l.lot*l.unitValue())
		}
		if l.inGroup {
			group += exposure[j]
		}
	}
	r.cash -= costs
	mean := 0.0
	var gains []float64
	for _, row := range a.returns {
		gains = append(gains, dot(row, exposure)-costs/a.holdingPeriod)
		mean += gains[len(gains)-1] / float64(len(a.returns))
	}
	slices.Sort(gains)
	r.cvar = -(gains[0] + gains[1] + gains[2] + gains[3]) / 4
	spare, tolerance := r.cash-margin-a.minCash, 1e-9*a.value()
	switch {
	case spare < -tolerance:
		r.broken = "min_cash"
	case a.fullyInvested && spare > max(cheapest, 0.001*a.value())+tolerance:
		r.broken = "fully_invested"
	case group > a.groupMax*a.value()+tolerance:
		r.broken = "the group"
	case mean < a.minReturn*a.value()-tolerance:
		r.broken = "min_return"
	}
	return r
}

// enumerate returns the least CVaR of any allowed orders, or +Inf. It tries all those that follow the given ones.
func (a randomAccount) enumerate(orders []float64) float64 {
	if len(orders) == len(a.listings) {
		if r := a.replay(orders); r.broken == "" {
			return r.cvar
		}
		return math.Inf(1)
	}
	l, least := a.listings[len(orders)], math.Inf(1)
	most := math.Ceil(a.value() / l.unitValue())
	for units := -most; units <= most; units++ {
		if a.allows(l, units-l.held) {
			least = min(least, a.enumerate(append(orders, units-l.held)))
		}
	}
	return least
}

// solve checks the engine's orders by replaying them, and returns their CVaR, or +Inf if it finds that there are none.
func (a randomAccount) solve(t *testing.T, p *engine.Problem) float64 {
	t.Helper()
	r, err := engine.Optimize(t.Context(), p, engine.Options{Workers: 1})
	if e, ok := errors.AsType[*engine.Error](err); ok && e.Kind == engine.Infeasible {
		return math.Inf(1)
	}
	if err != nil {
		t.Fatalf("%+v: %v", a.listings, err)
	}
	var orders []float64
	for _, asset := range p.Assets {
		orders = append(orders, r.Account.Orders.Get(asset.Name))
	}
	got := a.replay(orders)
	if got.broken != "" {
		t.Errorf("the orders %v break %s", orders, got.broken)
	}
	near(t, "the cash", r.Account.Cash, got.cash, 1e-5)
	near(t, "the CVaR", r.Account.CVaR, got.cvar, 1e-6)
	return got.cvar
}

func TestSmallAccountsAgreeWithEnumeration(t *testing.T) {
	accounts := 150
	if *long {
		accounts = 5000
	}
	feasible := 0
	for seed := range uint64(accounts) {
		a := newRandomAccount(rand.New(rand.NewPCG(seed, 18)), 3, 1200)
		got, want := a.solve(t, a.problem()), a.enumerate(nil)
		if got != want && !(math.Abs(got-want) <= 2e-4*math.Abs(want)+1e-9 && !math.IsInf(want, 1)) {
			t.Errorf("seed %d: the least CVaR is %v, want %v", seed, got, want)
		}
		if !math.IsInf(want, 1) {
			feasible++
		}
	}
	if feasible < accounts/2 || feasible == accounts {
		t.Errorf("%d of %d accounts are feasible, which tests only one kind", feasible, accounts)
	}
}

func TestLargerAccountsOrdersReplay(t *testing.T) {
	feasible := 0
	for seed := range uint64(20) {
		a := newRandomAccount(rand.New(rand.NewPCG(seed, 19)), 10, 50_000)
		p := a.problem()
		p.Search = engine.Search{Gap: new(0.02)}
		if seed%2 == 1 {
			p.Search = engine.Search{Method: "local"}
		}
		if !math.IsInf(a.solve(t, p), 1) {
			feasible++
		}
	}
	if feasible < 14 {
		t.Errorf("only %d accounts had orders", feasible)
	}
}

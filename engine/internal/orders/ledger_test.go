package orders_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/orders"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// small is an account that is worth 1,000: 30 of A at 10, and 700 in cash.
const small = `assets:
  - {name: A, price: 10, mean: 11, sd: 2}
  - {name: B, price: 7, mean: 7.2, sd: 1}
  - {name: C, price: 3, mean: 3.1, sd: 1}
account: {positions: {A: 30}, cash: 700, commission: 1.1}
`

func TestALedgerAddsUpInMoneyAndSellsFirst(t *testing.T) {
	p := et.Bind(et.Load(small))
	ledger := et.Must(orders.NewLedger(p.Account, &p.Space, p.Costs, []float64{0.25, 0.21, 0.3}))
	s := ledger.Statement(spec.Risk{CVaR: 0.1}, "")
	want := []spec.Ticket{
		{Name: "A", Side: "sell", Quantity: 5, Price: 10, Amount: -50, Cost: 1.1},
		{Name: "C", Side: "buy", Quantity: 100, Price: 3, Amount: 300, Cost: 1.1},
		{Name: "B", Side: "buy", Quantity: 30, Price: 7, Amount: 210, Cost: 1.1},
	}
	if diff := cmp.Diff(want, s.Tickets); diff != "" {
		t.Error(diff)
	}
	et.Near(t, "the cash", s.Cash, 700+50-300-210-3.3, 0)
	et.Near(t, "the CVaR", s.CVaR, 100, 1e-12)

	allCash := et.Must(orders.NewLedger(p.Account, &p.Space, p.Costs, []float64{0.3, 0.7, 0}))
	et.Warns(t, allCash.Breaches(), "by 1.10, once costs and margin are paid")
}

// near rounds a target under a cap on a figure of the test's own.
func near(t *testing.T, figure func(x []float64) float64, most float64, target ...float64) (*orders.Ledger, error) {
	p := et.Bind(et.Load(small + "max_cvar: 1"))
	excesses := func(_ context.Context, x []float64) ([]float64, []bool, error) {
		excess := figure(x) - most
		return []float64{excess}, []bool{excess > 0}, nil
	}
	return orders.Repair{Formulation: et.Formulate(p), Goal: p.Goal, Excesses: excesses}.Near(t.Context(), target)
}

func TestLotsStayNearTheirTargetAndWithinACurvedLimit(t *testing.T) {
	length := func(x []float64) float64 { return math.Sqrt(et.Dot(x, x)) }
	for i := range 20 {
		target := []float64{0.2 + 0.0037*float64(i), 0.4 - 0.0051*float64(i), 0.25}
		most := 0.97 * length(target)
		ledger, err := near(t, length, most, target...)
		if err != nil {
			t.Fatal(target, err)
		}
		et.Between(t, "the figure", length(ledger.Weights), 0.97*most, most)
		for asset, price := range []float64{10, 7, 3} {
			units := 1000 * ledger.Weights[asset] / price
			et.Near(t, "the units", units, math.Round(units), 1e-9)
			et.Near(t, "a weight", ledger.Weights[asset], target[asset], 0.04)
		}
	}
}

func TestALimitThatNoLotsMeetIsAnError(t *testing.T) {
	_, err := near(t, func(x []float64) float64 { return x[0] }, -1, 0.3, 0.3, 0.3)
	if !errors.Is(err, orders.ErrNoLots) {
		t.Errorf("got %v", err)
	}
}

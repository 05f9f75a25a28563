package convex

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/cvarbo/cvarbo/linalg"
)

// realStocks returns the returns of 20 stocks over the days on which all have a price, and their last prices.
func realStocks(t testing.TB) (*linalg.Matrix, []float64) {
	file, err := os.Open("../../../shared/data/pypfopt_stock_prices.csv")
	if err != nil {
		t.Skip("the shared folder of prices is absent")
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	records = slices.DeleteFunc(records[1:], func(r []string) bool { return slices.Contains(r, "") })
	prices := fill(len(records), 20, func(s, j int) float64 {
		price, err := strconv.ParseFloat(records[s][j+1], 64)
		if err != nil {
			t.Fatal(err)
		}
		return price
	})
	returns := fill(prices.Rows-1, 20, func(s, j int) float64 { return prices.Row(s + 1)[j]/prices.Row(s)[j] - 1 })
	return returns, prices.Row(prices.Rows - 1)
}

// referenceAccount is a program with its least CVaR in money, by HiGHS.
type referenceAccount struct {
	name        string
	program     Program
	value, want float64
}

func referenceAccounts(t testing.TB) []referenceAccount {
	returns, prices := realStocks(t)
	pose := func(name string, a account, want float64, limits ...Limit) referenceAccount {
		a.prices = prices
		a.invested = true
		p := a.program(Problem{Outcomes: returns, Tail: 0.05})
		p.CostShare = 1.0 / 21
		p.Limits = limits
		p.Gap = 1e-3
		return referenceAccount{name, p, a.value(), want}
	}
	fresh := account{units: repeat(0, 20), cash: 10_000, high: 1}
	return []referenceAccount{
		pose("fresh", fresh, 170.59126),
		pose("floor", fresh, 219.53542, Limit{Gain, 0, 0.001}),
		pose("fees", account{units: repeat(10, 20), cash: 5000, minCash: 500, minOrder: 300, commission: flat(5), high: 1}, 716.55134),
		pose("withdrawal", account{units: repeat(100, 20), cash: -50_000, commission: proportional(0.001), high: 0.15}, 5898.8687),
	}
}

func TestAccountsAgainstHiGHS(t *testing.T) {
	for _, c := range referenceAccounts(t) {
		got, err := Solve(t.Context(), c.program)
		if err != nil || got.Stop != Optimal || math.Abs(replay(c.program, got.X)-got.Value) > 1e-12 {
			t.Fatalf("%s: got %+v, %v", c.name, got, err)
		}
		value, bound := got.Value*c.value, got.Bound*c.value
		if value < c.want*(1-2e-6) || value > c.want*1.00101 || bound > c.want*(1+1e-7) || got.Nodes > 1000 {
			t.Errorf("%s: the value is %v and the bound %v after %d nodes; want %v", c.name, value, bound, got.Nodes, c.want)
		}
	}
}

func BenchmarkAccounts(b *testing.B) {
	for _, c := range referenceAccounts(b) {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Solve(b.Context(), c.program); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

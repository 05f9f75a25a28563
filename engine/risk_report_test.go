package engine_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
)

// fivePrices is a history of five prices, with a row for each day from 2000-01-01. NEW begins on row newFrom.
type fivePrices [][]float64

const (
	inventedRows = 400
	newFrom      = 150
	// These are its columns.
	colA, colB, colNew, colIndex, colFX = 0, 1, 2, 3, 4
)

func invent() fivePrices {
	prices := fivePrices{{50, 20, 10, 1000, 1.2}}
	for _, returns := range et.Correlated(3, inventedRows-1, 5) {
		row := slices.Clone(prices[len(prices)-1])
		for column, r := range returns {
			row[column] *= 1 + r - 0.004
		}
		prices = append(prices, row)
	}
	return prices
}

// csv writes prices, or each day's returns. It leaves out the rows to skip.
func (h fivePrices) csv(asReturns bool, skip ...int) string {
	lines := []string{"date,A,B,NEW,INDEX,FX"}
	for row := range h {
		if slices.Contains(skip, row) || asReturns && row == 0 {
			continue
		}
		line := et.Date(row)
		for column, v := range h[row] {
			if asReturns {
				v = h.move(column, row-1, row)
			}
			line += ","
			if column != colNew || row >= newFrom {
				line += fmt.Sprint(v)
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func (h fivePrices) move(column, from, to int) float64 { return h[to][column]/h[from][column] - 1 }

// returns has the scenarios of every column over a horizon, in the rows that have every price.
func (h fivePrices) returns(horizon int) [][]float64 {
	return et.Rows(inventedRows-newFrom-horizon, 5, func(row, column int) float64 { return h.move(column, newFrom+row, newFrom+row+horizon) })
}

const threeStocks = `assets: [{name: A, sector: Tech}, {name: B, sector: tech}, {name: NEW, proxy: INDEX}]
market: {prices: h.csv}
`

func riskReport(t *testing.T, p *engine.Problem, weights string, o engine.Options) *engine.Result {
	t.Helper()
	var w engine.Weights
	if weights != "" {
		w = must(engine.ParseWeights(p, weights))
	}
	r, err := engine.Evaluate(t.Context(), p, w, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func dated(from, to int) string {
	return fmt.Sprintf("stress: [{name: s, from: %s, to: %s}]\n", et.Date(from), et.Date(to))
}

func TestARiskReportOnAHistoryIsThatOfItsRows(t *testing.T) {
	h := invent()
	x := []float64{0.7, 0, 0.3, 0, 0}
	for _, horizon := range []int{1, 5} {
		p := must(load(threeStocks, "h.csv", h.csv(false)))
		p.Market.Horizon = horizon
		r := riskReport(t, p, "A=0.7,NEW=0.3", engine.Options{By: []string{"sector"}, Capital: 1e6, Scenarios: true})
		rows := h.returns(horizon)
		outcomes := et.Outcomes(rows, x)
		for asset, c := range r.Contributions {
			const step = 1e-7
			moved := slices.Clone(x)
			moved[asset] += step
			slope := (et.CVaR(et.Outcomes(rows, moved), 0.05) - et.CVaR(outcomes, 0.05)) / step
			near(t, "the marginal CVaR", *c.MarginalCVaR, slope, 1e-8)
			near(t, "a part in money", *c.CVaRMoney, 1e6*x[asset]*slope, 0.01)
		}
		tech := r.Groups["sector"]["Tech"]
		near(t, "a group's weight", tech.Weight, 0.7, 0)
		near(t, "the groups' CVaR", tech.CVaR+r.Groups["sector"]["(none)"].CVaR, et.CVaR(outcomes, 0.05), 1e-12)

		if len(r.WorstScenarios) != 10 {
			t.Errorf("there are %d worst scenarios", len(r.WorstScenarios))
		}
		for rank, worst := range r.WorstScenarios {
			want := slices.Sorted(slices.Values(outcomes))[rank]
			near(t, "a worst outcome", *worst.OutcomeMoney, 1e6*want, 1e-6)
			if date := et.Date(newFrom + slices.Index(outcomes, want) + horizon); worst.Label != date {
				t.Errorf("the label is %s, want %s", worst.Label, date)
			}
		}
		wantDrawdown(t, r.Drawdown, et.Outcomes(h.returns(1), x))

		row := 0
		err := r.Scenarios.Each(t.Context(), func(s engine.Scenario) error {
			near(t, "a total", s.Total, outcomes[row], 1e-12)
			near(t, "a position", s.Outcomes[colNew], 0.3*rows[row][colNew], 1e-12)
			row++
			return nil
		})
		if err != nil || row != len(rows) {
			t.Errorf("%d of %d scenarios, and %v", row, len(rows), err)
		}
	}
}

// wantDrawdown tries every run of periods.
func wantDrawdown(t *testing.T, got *engine.Drawdown, outcomes []float64) {
	t.Helper()
	var want engine.Drawdown
	for first := range outcomes {
		loss := 0.0
		for last := first; last < len(outcomes); last++ {
			loss -= outcomes[last]
			if loss > want.Depth {
				want = engine.Drawdown{Depth: loss, Peak: et.Date(newFrom + first), Trough: et.Date(newFrom + last + 1)}
			}
		}
	}
	near(t, "the drawdown", got.Depth, want.Depth, 1e-12)
	if got.Peak != want.Peak || got.Trough != want.Trough {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestADatedStressReadsRowsOutsideTheWindow(t *testing.T) {
	h := invent()
	book := func(from, to int) float64 { return 0.5*h.move(colA, from, to) + 0.5*h.move(colIndex, from, to) }
	ofReturns := strings.Replace(threeStocks, "prices", "returns", 1)
	holiday := strings.Replace(h.csv(false), fmt.Sprint(h[60][colA]), "", 1)
	for name, c := range map[string]struct {
		problem, table string
		want           float64
	}{
		"by proxy":                {threeStocks + dated(20, 60), h.csv(false), book(20, 60)},
		"by its own price":        {threeStocks + dated(200, 260), h.csv(false), 0.5*h.move(colA, 200, 260) + 0.5*h.move(colNew, 200, 260)},
		"days without trading":    {threeStocks + dated(20, 60), h.csv(false, 17, 18, 19, 20, 60), book(16, 59)},
		"one market's holiday":    {threeStocks + dated(20, 60), holiday, 0.5*h.move(colA, 20, 59) + 0.5*h.move(colIndex, 20, 60)},
		"a whole month":           {threeStocks + "stress: [{name: s, from: 2000-02, to: 2000-02}]", h.csv(false), book(30, 59)},
		"returns":                 {ofReturns + dated(20, 60), h.csv(true), book(20, 60)},
		"from before all returns": {ofReturns + dated(0, 60), h.csv(true), book(0, 60)},
		"a fitted market":         {strings.Replace(threeStocks, "h.csv", "h.csv, fit: normal", 1) + dated(20, 60), h.csv(false), book(20, 60)},
	} {
		p := must(load(c.problem, "h.csv", c.table))
		p.Market.Last = 100
		near(t, name, riskReport(t, p, "A=0.5,NEW=0.5", engine.Options{}).Stress.Get("s"), c.want, 1e-12)
	}
}

func TestADatedStressActsOnTodaysStrikesAndRates(t *testing.T) {
	h := invent()
	const today = 300
	price, rate := h[today][colA], h[today][colFX]
	problem := fmt.Sprintf(`assets:
  - {name: A}
  - {name: B, currency: CHF}
  - {name: PUT, underlying: A, strike: %v, unit_cost: 2, payoff: "max(strike - z, 0) / 2 - 1"}
market: {prices: h.csv, last: 100}
as_of: %s
account: {positions: {A: 100, B: 50, PUT: 10}, currency: USD, fx: {CHF: FX}}
`, 2*price, et.Date(today))
	r := riskReport(t, must(load(problem+dated(20, 60), "h.csv", h.csv(false))), "", engine.Options{})
	stressed := price * (1 + h.move(colA, 20, 60))
	foreign := 50 * h[today][colB] * rate * ((1+h.move(colB, 20, 60))*(1+h.move(colFX, 20, 60)) - 1)
	near(t, "the outcome", *r.Stresses[0].OutcomeMoney, 100*(stressed-price)+foreign+10*(2*price-stressed-2), 1e-6)
	if positions := r.Stresses[0].Positions; len(positions) != 3 {
		t.Errorf("there is no cash, but got %v", positions)
	}
}

func TestAnAccountsProxyMayBeForStressesAlone(t *testing.T) {
	h := invent()
	const account = "assets: [{name: NEW, %s: INDEX}]\nmarket: {prices: h.csv}\naccount: {positions: {NEW: 10}}\n"
	value := 10 * h[inventedRows-1][colNew]
	for column, takes := range map[string]int{"stress_proxy": colNew, "proxy": colIndex} {
		r := riskReport(t, must(load(fmt.Sprintf(account, column)+dated(20, 60), "h.csv", h.csv(false))), "", engine.Options{})
		near(t, column+" in the stress", r.Money.Stress.Get("s"), value*h.move(colIndex, 20, 60), 1e-9)
		for _, price := range []string{"", ", price: 1"} {
			source := strings.Replace(fmt.Sprintf(account, column), "NEW,", "NEW"+price+",", 1)
			later := riskReport(t, must(load(source+dated(200, 260), "h.csv", h.csv(false))), "", engine.Options{})
			near(t, column+" once it has a price"+price, later.Stress.Get("s"), h.move(colNew, 200, 260), 1e-12)
		}
		x := make([]float64, 5)
		x[takes] = value
		near(t, column+" from day to day", r.Money.CVaR, et.CVaR(et.Outcomes(h.returns(1), x), 0.05), 1e-9)
		if column == "proxy" {
			warns(t, r.Warnings, "name that column in stress_proxy")
		}
	}
}

func TestAnAccountsProxyNeedsNoColumnOfItsOwn(t *testing.T) {
	const source = "assets: [{name: X, price: 5, proxy: A}]\nmarket: {prices: h.csv}\naccount: {positions: {X: 10}}\n"
	for _, table := range []string{"date,A\n2000-01-01,4\n2000-01-02,5\n2000-01-03,3", "date,A,X\n2000-01-01,4,\n2000-01-02,5,\n2000-01-03,3,"} {
		r := riskReport(t, must(load(source+dated(0, 2), "h.csv", table)), "", engine.Options{})
		near(t, "the stress", r.Stress.Get("s"), -0.25, 1e-12)
	}
}

func TestAStressChangesNoOtherFigure(t *testing.T) {
	h := invent()
	const source = "assets: [{name: A, proxy: NEW}, B]\nmarket: {%s: h.csv, horizon: 2, half_life: 200}\n"
	const given = "stress: [{name: s, given: {NEW: -0.1}}]"
	for key, table := range map[string]string{"prices": h.csv(false), "returns": h.csv(true)} {
		report := func(more string) *engine.Result {
			return riskReport(t, must(load(fmt.Sprintf(source, key)+more, "h.csv", table)), "A=0.5,B=0.5", engine.Options{})
		}
		plain := report("")
		for _, stress := range []string{dated(20, 60), given} {
			near(t, "the CVaR on "+key+" with "+stress, report(stress).CVaR, plain.CVaR, 0)
		}
		r := report(given)
		warns(t, r.Warnings, "of the 398 scenarios")
		overlap := strings.Replace(fmt.Sprintf(source, key), "B]", "B, NEW]", 1) + given
		want := riskReport(t, must(load(overlap, "h.csv", table)), "A=0.5,B=0.5", engine.Options{})
		near(t, "the regression on "+key, r.Stress.Get("s"), want.Stress.Get("s"), 1e-12)
	}

	p := must(load(fmt.Sprintf(source, "prices")+given, "h.csv", h.csv(false)))
	p.Market.To = et.Date(newFrom + 10)
	_, err := engine.Check(t.Context(), p, engine.Options{})
	fails(t, err, engine.BadInput, "too few to regress")
}

func TestADatedStressWarnsOfASplitOutsideTheWindow(t *testing.T) {
	h := invent()
	for row := range 40 {
		h[row][colA] *= 4
	}
	source := strings.Replace(threeStocks, "h.csv", "h.csv, last: 100", 1)
	r := riskReport(t, must(load(source+dated(20, 60), "h.csv", h.csv(false))), "A=1", engine.Options{})
	warns(t, r.Warnings, "split")
	r = riskReport(t, must(load(source+dated(40, 60), "h.csv", h.csv(false))), "A=1", engine.Options{})
	if slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "split") }) {
		t.Errorf("after the split, got %q", r.Warnings)
	}
}

func TestABenchmarkMayBeWhatLosesMost(t *testing.T) {
	const source = `assets: [A]
market: {returns: {names: [A, INDEX], dates: [2000-01-02, 2000-01-03], rows: [[-0.01, 0.05], [0.02, 0]]}}
benchmark: {INDEX: 1}
`
	r := riskReport(t, must(load(source+dated(0, 1))), "A=1", engine.Options{})
	for _, largest := range []*engine.Loser{r.WorstScenarios[0].Largest, r.Stresses[0].Largest} {
		if largest.Name != "(benchmark)" {
			t.Errorf("got %+v", largest)
		}
		near(t, "its outcome", largest.Outcome, -0.05, 1e-12)
	}
	near(t, "the sum of the positions", et.Dot(r.Stresses[0].Positions.Values(), []float64{1, 1}), -0.06, 1e-12)
}

func TestAReportOnReturnsIsInMoneyWithoutUnits(t *testing.T) {
	h := invent()
	p := must(load("assets: [A, NEW]\nmarket: {returns: h.csv}", "h.csv", h.csv(true)))
	r := riskReport(t, p, "A=1", engine.Options{Capital: 1e6})
	near(t, "the CVaR", r.Money.CVaR, 1e6*r.CVaR, 1e-6)
	if r.Rounded != nil {
		t.Errorf("got the units %v", r.Rounded.Units)
	}
}

func TestAStressThatCannotBeKnownIsRefused(t *testing.T) {
	table := invent().csv(false, 100, 101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112)
	noProxy := strings.Replace(threeStocks, ", proxy: INDEX", "", 1)
	for source, want := range map[string]string{
		noProxy + dated(20, 60): `"NEW" has no price on 2000-01-21`,
		"assets: [NEW]\nmarket: {prices: h.csv}\n" + dated(20, 60): `"NEW" has no price on 2000-01-21`,
		threeStocks + dated(20, 310) + "as_of: " + et.Date(300):    "is after as_of",
		threeStocks + dated(-30, 60):                               "no row on or shortly before 1999-12-02",
		threeStocks + dated(20, 112):                               "no row on or shortly before " + et.Date(112),
		threeStocks + dated(20, 500):                               "its rows run from 2000-01-01",
		threeStocks + dated(100, 103):                              "nothing moves",
		threeStocks + dated(60, 20):                                "is not after",
		threeStocks + "stress: [{name: s, from: 2000-02}]":         "both `from` and `to`",
		threeStocks + "stress: [{name: s, from: May, to: June}]":   "is not a date",
		threeStocks + "stress: [{name: s, given: {A: -20}}]":       "write a fall of 20% as -0.2",
		threeStocks + "stress: [{name: s, given: {}}]":             "name from 1 to 100",
		pair + dated(20, 60):                                       "needs a history with dates",
		pair + "stress: [{name: s, given: {Z: -0.1}}]":             `no price "Z"`,
		pair + "stress: [{name: s, return: 0, given: {A: 0}}]":     "keep one of them",
		"assets: [{name: A}, {name: B, proxy: A}]\nmarket: {prices: h.csv}\naccount: {positions: {A: 1}}\njoin: [{name: B, price: 3}]\n" +
			"stress: [{name: s, given: {A: -0.1, B: -0.2}}]": `"B" has no moves of its own`,
	} {
		_, err := engine.Check(t.Context(), must(load(source, "h.csv", table)), engine.Options{})
		fails(t, err, engine.BadInput, want)
	}

	p := must(load(noProxy+dated(20, 60), "h.csv", table))
	near(t, "a book without NEW", riskReport(t, p, "A=1", engine.Options{}).Stress.Get("s"), invent().move(colA, 20, 60), 1e-12)
	_, err := engine.Evaluate(t.Context(), p, engine.Weights{{Name: "NEW", Value: 1}}, engine.Options{})
	fails(t, err, engine.BadInput, "column proxy")
}

func TestABacktestKeepsToADatedStressOnlyOnceItHasPassed(t *testing.T) {
	h := invent()
	const from, to = 180, 200
	moves := []float64{h.move(colA, from, to), h.move(colB, from, to)}
	maxLoss := -slices.Max(moves) + 0.001*math.Abs(moves[0]-moves[1]) // only the asset that did better will do
	source := "assets: [A, B]\nmarket: {prices: h.csv}\nconstraints: {fully_invested: true}\nforecast: false\n"
	limit := fmt.Sprintf("stress: [{name: s, from: %s, to: %s, max_loss: %v}]", et.Date(from), et.Date(to), maxLoss)
	walk := func(source string) []engine.Rebalance {
		p := must(load(source, "h.csv", h.csv(false)))
		return must(engine.Backtest(t.Context(), p, engine.Schedule{Window: 60, Every: 45}, engine.Options{})).Rebalances
	}
	free := walk(source)
	for i, limited := range walk(source + limit) {
		if limited.Date < et.Date(to) {
			near(t, "a weight before the stress", limited.Weights[0].Value, free[i].Weights[0].Value, 1e-9)
		} else if loss := -et.Dot(limited.Weights.Values(), moves); loss > maxLoss+1e-9 {
			t.Errorf("on %s the loss is %v, past %v", limited.Date, loss, maxLoss)
		}
	}
}

func TestAGivenStressMovesTheRestByTheirRegression(t *testing.T) {
	h := invent()
	rows := h.returns(1)
	covariance := func(i, j int) (sum float64) {
		var means [2]float64
		for _, row := range rows {
			means[0] += row[i] / float64(len(rows))
			means[1] += row[j] / float64(len(rows))
		}
		for _, row := range rows {
			sum += (row[i] - means[0]) * (row[j] - means[1])
		}
		return sum
	}
	// Cramer's rule for the slopes of A on B and INDEX.
	determinant := covariance(colB, colB)*covariance(colIndex, colIndex) - math.Pow(covariance(colB, colIndex), 2)
	onB := (covariance(colA, colB)*covariance(colIndex, colIndex) - covariance(colA, colIndex)*covariance(colB, colIndex)) / determinant
	onIndex := (covariance(colA, colIndex)*covariance(colB, colB) - covariance(colA, colB)*covariance(colB, colIndex)) / determinant
	p := must(load("assets: [A, B, NEW]\nmarket: {prices: h.csv}\nstress: [{name: s, given: {INDEX: -20%, B: 0.05}}]", "h.csv", h.csv(false)))
	near(t, "on a history", riskReport(t, p, "A=0.6,B=0.4", engine.Options{}).Stress.Get("s"), 0.6*(0.05*onB-0.2*onIndex)+0.4*0.05, 1e-12)

	const market = `assets: [{name: A, price: 50, mean: 55, sd: 20}]
factors: [{name: F, price: 100, mean: 104, sd: 10}]
search: {samples: 2000}
market: {correlation: 0.6, distribution: %s}
stress: [{name: s, given: {F: -0.1}}, {name: ruin, given: {F: -0.9}}]`
	logSDs := math.Sqrt(math.Log(1+20.0*20/55/55) * math.Log(1+10.0*10/104/104))
	for law, between := range map[string]float64{"normal": 0.6 * 20 * 10, "lognormal": 55 * 104 * (math.Exp(0.6*logSDs) - 1)} {
		r := riskReport(t, must(load(fmt.Sprintf(market, law))), "A=1", engine.Options{})
		near(t, law, r.Stress.Get("s"), between/100*-10/50, 1e-12)
		near(t, law+" ruin", r.Stress.Get("ruin"), -1, 1e-12)
		warns(t, r.Warnings, "below a price of 0")
	}
}

func TestATradeIsShownBeforeAndAfter(t *testing.T) {
	h := invent()
	rows, today := h.returns(1), h[inventedRows-1]
	const account = "assets: [A, B, NEW]\nmarket: {prices: h.csv}\naccount: {positions: {A: 100, B: 30}, cash: 5000, commission: 4}\n"
	p := must(load(account+dated(200, 260), "h.csv", h.csv(false)))
	r := riskReport(t, p, "", engine.Options{Trade: engine.Weights{{Name: "B", Value: -30}, {Name: "NEW", Value: 25}}})
	before := []float64{100 * today[colA], 30 * today[colB], 0, 0, 0}
	after := []float64{100 * today[colA], 0, 25 * today[colNew], 0, 0}
	near(t, "the CVaR before", r.Money.Before.CVaR, et.CVaR(et.Outcomes(rows, before), 0.05), 1e-6)
	near(t, "the CVaR after", r.Account.CVaR, et.CVaR(et.Outcomes(rows, after), 0.05)+8, 1e-6)
	near(t, "the cash", r.Account.Cash, 5000+before[colB]-after[colNew]-8, 1e-6)
	near(t, "the stress before", r.Money.Before.Stress.Get("s"), before[colA]*h.move(colA, 200, 260)+before[colB]*h.move(colB, 200, 260), 1e-6)
	_, err := engine.Evaluate(t.Context(), p, nil, engine.Options{Trade: engine.Weights{{Name: "A", Value: 0.5}}})
	fails(t, err, engine.BadInput, "no whole number of lots")

	p = must(load(threeStocks+"holdings: {NEW: 1}\ntrading_cost: 0.01 * abs(trade)", "h.csv", h.csv(false)))
	r = riskReport(t, p, "A=0.6,B=0.4", engine.Options{Trade: engine.Weights{{Name: "A", Value: -0.1}}})
	near(t, "weights before", r.Before.CVaR, et.CVaR(et.Outcomes(rows, []float64{0.6, 0.4, 0, 0, 0}), 0.05), 1e-12)
	near(t, "weights after", r.CVaR, et.CVaR(et.Outcomes(rows, []float64{0.5, 0.4, 0, 0, 0}), 0.05)+0.001, 1e-12)
	near(t, "a marginal before costs", *r.Contributions[0].MarginalCVaR*0.5+0.001, r.Contributions[0].CVaR, 1e-12)
}

func TestAMarginalCVaRIsThatOfAPurchaseWhereScenariosTie(t *testing.T) {
	h := invent()
	rows := h.returns(1)
	const capped = "assets: [{name: A, payoff: 'max(z / price - 1, -0.001)'}, {name: B}, {name: NEW}]\nmarket: {prices: h.csv}"
	for _, weight := range []float64{0, 1} {
		r := must(engine.Evaluate(t.Context(), must(load(capped, "h.csv", h.csv(false))), engine.Weights{{Name: "A", Value: weight}}, engine.Options{}))
		const step = 1e-7
		var outcomes []float64
		for _, row := range rows {
			outcomes = append(outcomes, weight*max(row[colA], -0.001)+step*row[colB])
		}
		near(t, "the slope", *r.Contributions[colB].MarginalCVaR, (et.CVaR(outcomes, 0.05)-weight*0.001)/step, 1e-8)
	}
}

func TestAPurchaseFromAnAccountForgoesInterest(t *testing.T) {
	const account = "assets: [A, B]\nmarket: {prices: h.csv}\naccount: {positions: {A: 100}, cash: 5000}\n"
	table := invent().csv(false)
	without := riskReport(t, must(load(account, "h.csv", table)), "", engine.Options{})
	with := riskReport(t, must(load(account+"risk_free: 0.001", "h.csv", table)), "", engine.Options{})
	for asset, c := range without.Contributions {
		near(t, c.Name, *with.Contributions[asset].MarginalCVaR, *c.MarginalCVaR+0.001, 1e-12)
	}
}

func TestMarginalCVaRInANormalMarket(t *testing.T) {
	const source = `assets: [{name: A, price: 1, mean: 1.1, sd: 0.2}, {name: B, price: 1, mean: 1.05, sd: 0.1}]
market: {correlation: 0.5}
`
	for more, gearing := range map[string]float64{
		"":                          1,
		"search: {sampling: plain}": 1,
		"search: {sampling: importance}\nconfidence: 0.999": 1,
		"portfolio: 2 * total":                              2,
		"position: x * y * (1 + x)":                         0,
	} {
		p := must(load(source + more))
		multiple := normalCVaR(cmp.Or(p.Confidence, 0.95))
		r := riskReport(t, p, "A=1", engine.Options{})
		near(t, more+" held", *r.Contributions[0].MarginalCVaR, cmp.Or(gearing, 3)*(multiple*0.2-0.1), 0.01)
		idle := riskReport(t, p, "A=0", engine.Options{})
		near(t, more+" from cash", *idle.Contributions[1].MarginalCVaR, cmp.Or(gearing, 1)*(multiple*0.1-0.05), 0.02)
		near(t, more+" not held", *r.Contributions[1].MarginalCVaR, cmp.Or(gearing, 1)*(multiple*0.5*0.1-0.05), 0.005)
	}
}

func TestSimulatedScenariosGiveTheReportedCVaR(t *testing.T) {
	p := must(load(pair + "search: {samples: 4000, sampling: plain}\nbenchmark: B\ntrading_cost: 0.01 * abs(trade)"))
	r := riskReport(t, p, "A=0.8,B=0.2", engine.Options{Scenarios: true})
	var totals []float64
	err := r.Scenarios.Each(t.Context(), func(s engine.Scenario) error {
		totals = append(totals, s.Total)
		near(t, "the benchmark", s.Outcomes[2], -5*(s.Outcomes[1]+0.002), 1e-5)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the CVaR", r.CVaR, et.CVaR(totals, 0.05), 1e-6)
}

func TestAFixedWeightIsNoBindingLimit(t *testing.T) {
	const bounds = "holdings: equal\nconstraints: {min_weight: 'name == \"A\" ? 0.3 : 0', max_weight: 'name == \"A\" ? 0.3 : 1'}\n"
	for weights, want := range map[string]int{"A=0.3": 0, "A=0.4": 1} {
		r := riskReport(t, must(load(threeStocks+bounds, "h.csv", invent().csv(false))), weights, engine.Options{})
		ofA := slices.DeleteFunc(r.Limits, func(l engine.Limit) bool { return !strings.HasSuffix(l.Name, "of A") })
		if len(ofA) != want {
			t.Errorf("%s: got %+v", weights, ofA)
		}
	}
}

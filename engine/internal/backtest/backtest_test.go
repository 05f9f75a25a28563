package backtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cvarbo/cvarbo/engine/internal/backtest"
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// spread is a solver that shares the capital equally among the assets that may be held, and states a given risk.
func spread(stated spec.Risk) backtest.Solver {
	optimize := func(_ context.Context, p *bind.Problem, _ []float64) (estimate.Report, error) {
		x := make([]float64, len(p.Names))
		for asset := range x {
			if !slices.Contains(p.Space.Excluded, asset) {
				x[asset] = 1 / float64(len(x)-len(p.Space.Excluded))
			}
		}
		r := &spec.Result{Weights: p.Names.Label(x), Confidence: p.Settings.Confidence, VaR: stated.VaR, CVaR: stated.CVaR}
		return estimate.Report{Result: r}, nil
	}
	return backtest.Solver{Optimize: optimize, Evaluate: optimize}
}

// truth is the risk of one asset of et.Independent.
var truth = spec.Risk{VaR: 1.6448536 * et.SD, CVaR: et.NormalCVaR(0.95) * et.SD}

func run(t *testing.T, p *spec.Problem, s spec.Schedule, solver backtest.Solver) *spec.BacktestResult {
	t.Helper()
	r, err := backtest.Run(t.Context(), p, s, spec.Options{Workers: 2}, solver)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestHeldWeightsDriftAsMoneyDoes(t *testing.T) {
	const window, every = 10, 7
	rows := et.Correlated(1, 60, 2)
	r := run(t, et.OnReturns(rows, ""), spec.Schedule{Window: window, Every: every}, spread(truth))
	var money [2]float64
	wealth, peak, drawdown := 1.0, 1.0, 0.0
	for day, row := range rows[window:] {
		if day%every == 0 {
			money = [2]float64{wealth / 2, wealth / 2}
		}
		money[0] *= 1 + row[0]
		money[1] *= 1 + row[1]
		wealth = money[0] + money[1]
		peak = max(peak, wealth)
		drawdown = max(drawdown, 1-wealth/peak)
	}
	et.Near(t, "the total return", r.Realised.TotalReturn, wealth-1, 1e-12)
	et.Near(t, "the drawdown", r.Realised.MaxDrawdown, drawdown, 1e-12)
}

func TestAPeriodThatARebalanceCutsShortIsNotTested(t *testing.T) {
	p := et.OnReturns(et.Independent(1, 30, 1), "")
	p.Market.Horizon = 2
	r := run(t, p, spec.Schedule{Window: 9, Every: 5}, spread(truth))
	if len(r.Periods) != 12 || r.InSampleTest.Periods != 8 {
		t.Errorf("%d of %d periods were tested, but 20 rows are four runs of 2, 2 and 1", r.InSampleTest.Periods, len(r.Periods))
	}
}

func TestByDefaultAYearIsSolvedEachMonth(t *testing.T) {
	r := run(t, et.OnReturns(et.Independent(1, 2*252, 1), ""), spec.Schedule{}, spread(truth))
	if len(r.Rebalances) != 12 || r.Rebalances[0].Date != et.Date(251) {
		t.Errorf("there are %d solves, from %s", len(r.Rebalances), r.Rebalances[0].Date)
	}
}

func TestZ2IsItsFormula(t *testing.T) {
	rows := et.Independent(1, 210, 1)
	test := run(t, et.OnReturns(rows, ""), spec.Schedule{Window: 10, Every: 50}, spread(truth)).InSampleTest
	breaches, sum := 0, 0.0
	for _, row := range rows[10:] {
		if -row[0] > truth.VaR {
			breaches++
			sum += -row[0] / truth.CVaR
		}
	}
	et.Near(t, "Z2", test.Z2, 1-sum/(200*0.05), 1e-12)
	if test.Breaches != breaches || test.Periods != 200 {
		t.Errorf("got %+v, want %d breaches", test, breaches)
	}
}

func TestARightFigureLeavesItsRangeOnceInTwenty(t *testing.T) {
	const periods, trials = 500, 2000
	p := et.OnReturns(et.Independent(1, 10+periods, 1), "")
	test := run(t, p, spec.Schedule{Window: 10, Every: periods}, spread(truth)).InSampleTest
	random := rand.New(rand.NewPCG(1, 0))
	var below, above float64
	for range trials {
		z2 := 1.0
		for range periods {
			if loss := et.SD * random.NormFloat64(); loss > truth.VaR {
				z2 -= loss / truth.CVaR / (periods * 0.05)
			}
		}
		if z2 < test.Z2Low {
			below++
		}
		if z2 > test.Z2High {
			above++
		}
	}
	et.Near(t, "the share under the range", below/trials, 0.025, 0.01)
	et.Near(t, "the share over the range", above/trials, 0.025, 0.01)
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		periods int
		factor  float64
		want    string
	}{{1000, 1, "holds"}, {1000, 0.7, "too low"}, {1000, 1.5, "too high"}, {20, 1.5, "too few periods"}, {20, 0.1, "too low"}} {
		stated := spec.Risk{VaR: c.factor * truth.VaR, CVaR: c.factor * truth.CVaR}
		r := run(t, et.OnReturns(et.Independent(1, 10+c.periods, 1), ""), spec.Schedule{Window: 10, Every: 1000}, spread(stated))
		if !strings.HasPrefix(r.InSampleTest.Verdict, c.want) {
			t.Errorf("%+v: got %+v", c, r.InSampleTest)
		}
	}
}

func TestALossAtAStopLossIsNoBreach(t *testing.T) {
	stop := spec.Risk{VaR: math.Nextafter(0.005, 0), CVaR: 0.005}
	p := et.OnReturns(et.Independent(1, 100, 1), "portfolio: max(total, -0.005)")
	if test := run(t, p, spec.Schedule{Window: 10, Every: 100}, spread(stop)).InSampleTest; test.Breaches != 0 {
		t.Errorf("got %+v", test)
	}
}

// withGaps returns a problem on 101 prices of two assets, of which B lacks some. change may alter the prices first.
func withGaps(lacks func(row int) bool, change func(rows [][]float64)) *spec.Problem {
	rows := et.Rows(101, 2, func(row, asset int) float64 { return 100 + float64((row+asset)%3) })
	change(rows)
	table := &spec.Table{Names: []string{"A", "B"}, Partial: map[string][]float64{}}
	for i, row := range rows {
		if lacks(i) {
			table.Partial[et.Date(i)] = []float64{row[0], math.NaN()}
			continue
		}
		table.Rows = append(table.Rows, row)
		table.Dates = append(table.Dates, et.Date(i))
	}
	return &spec.Problem{Market: spec.Market{Prices: table}}
}

func TestAnAssetSurvivesHolidaysButNotAHalt(t *testing.T) {
	for name, c := range map[string]struct {
		lacks func(row int) bool
		held  float64
	}{
		"a long weekend":       {func(row int) bool { return row > 96 && row < 100 }, 0.5},
		"a halt of seven rows": {func(row int) bool { return row > 92 && row < 100 }, 0},
		"a holiday each month": {func(row int) bool { return row%21 == 5 }, 0.5},
		"every fourth row":     {func(row int) bool { return row%4 == 1 }, 0},
	} {
		r := run(t, withGaps(c.lacks, func([][]float64) {}), spec.Schedule{Window: 99}, spread(truth))
		et.Near(t, name+": the weight", r.Rebalances[0].Weights.Get("B"), c.held, 0)
	}
}

func TestJumpsInPartialRowsWarnWithoutFlooding(t *testing.T) {
	jumps := func(factor float64) int {
		p := withGaps(func(row int) bool { return row < 50 }, func(rows [][]float64) {
			for row := 1; row < 49; row += 2 {
				rows[row][0] *= factor
			}
		})
		warnings := run(t, p, spec.Schedule{Window: 20}, spread(truth)).Warnings
		return len(slices.DeleteFunc(warnings, func(w string) bool { return !strings.Contains(w, "check for a split") }))
	}
	et.Between(t, "the warnings of pence for pounds", float64(jumps(100)), 1, 20)
	et.Between(t, "the warnings of a doubling", float64(jumps(2)), 0, 0)
}

func TestAJumpIsLeftToTheReaderOnlyIfThatSeesIt(t *testing.T) {
	warned := func(lacks func(row int) bool) float64 {
		p := withGaps(lacks, func(rows [][]float64) {
			for _, row := range rows[:50] {
				row[0] *= 100
			}
		})
		warnings := run(t, p, spec.Schedule{Window: 20}, spread(truth)).Warnings
		return float64(len(slices.DeleteFunc(warnings, func(w string) bool { return !strings.Contains(w, "check for a split") })))
	}
	et.Near(t, "between complete rows", warned(func(row int) bool { return row == 50 }), 0, 0)
	et.Near(t, "into the first complete row", warned(func(row int) bool { return row < 50 }), 1, 0)
}

func TestAnAbsurdOutcomeIsRefused(t *testing.T) {
	rows := et.Independent(1, 30, 1)
	rows[25][0] = 0.4
	p := et.OnReturns(rows, "payoff: exp(95 * (z - 1)) - 1")
	_, err := backtest.Run(t.Context(), p, spec.Schedule{Window: 20}, spec.Options{}, spread(truth))
	et.Fails(t, err, spec.BadInput, "payoff")
}

// solvedBeforeSecondReport counts the solves that are done by the time that the second is reported.
func solvedBeforeSecondReport(t *testing.T, p *spec.Problem, s spec.Schedule) float64 {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var solves atomic.Int64
	solver := spread(truth)
	solver.Optimize = func(ctx context.Context, p *bind.Problem, start []float64) (estimate.Report, error) {
		solves.Add(1)
		return solver.Evaluate(ctx, p, start)
	}
	stop := func(p spec.Progress) {
		if p.Done == 2 {
			cancel()
		}
	}
	r, err := backtest.Run(ctx, p, s, spec.Options{Progress: stop}, solver)
	if err == nil || len(r.Rebalances) != 2 {
		t.Fatalf("an interrupted walk gave %+v and %v", r, err)
	}
	return float64(solves.Load())
}

func TestOnlySmallWindowsThatIgnoreTheHoldingsAreSolvedAhead(t *testing.T) {
	small := spec.Schedule{Window: 20, Every: 1}
	rows := et.Independent(1, 400, 2)
	et.Between(t, "the solves of small windows", solvedBeforeSecondReport(t, et.OnReturns(rows, ""), small), 32, 200)
	et.Between(t, "the solves under costs", solvedBeforeSecondReport(t, et.OnReturns(rows, "trading_cost: 0.001 * abs(trade)"), small), 2, 2)
	large := &spec.Problem{Market: spec.Market{Returns: et.Table(et.Independent(1, 5004, 100))}}
	et.Between(t, "the solves of large windows", solvedBeforeSecondReport(t, large, spec.Schedule{Window: 5000, Every: 1}), 2, 2)
}

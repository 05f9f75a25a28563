package forecast_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/engine/internal/bind"
	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/internal/forecast"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

func always(x ...float64) forecast.Solver {
	return func(context.Context, *bind.Problem, []float64) ([]float64, error) { return x, nil }
}

// of returns a forecast or nil, and its warnings.
func of(t *testing.T, p *spec.Problem, x []float64, solve forecast.Solver) (*spec.Risk, []string) {
	t.Helper()
	ahead, warnings, err := forecast.Of(t.Context(), et.Bind(p), x, solve)
	if err != nil {
		t.Fatal(err)
	}
	return ahead, warnings.Texts()
}

// ofOne returns the forecast for a history of one asset.
func ofOne(t *testing.T, rows [][]float64, horizon int) *spec.Risk {
	t.Helper()
	p := &spec.Problem{Market: spec.Market{Returns: et.Table(rows), Horizon: horizon}}
	ahead, _ := of(t, p, []float64{1}, nil)
	return ahead
}

// seesaw returns rows in which A gains and loses the same in turn, so that its volatility never moves.
func seesaw(rows, assets int) [][]float64 {
	table := et.Independent(1, rows, assets)
	for row := range table {
		table[row][0] = et.SD * float64(1-2*(row%2))
	}
	return table
}

func TestEachFoldIsValuedAtTheWeightsThatDidNotSeeIt(t *testing.T) {
	const rows = 200
	table := seesaw(rows, 3)
	var unseen []float64
	solve := func(ctx context.Context, variant *bind.Problem, _ []float64) ([]float64, error) {
		share := float64(len(unseen)) / rows
		x := []float64{0, share, 1 - share}
		outcomes, mass, err := variant.Model.Scenarios(mc.Options{}).Outcomes(ctx, x)
		for row := range outcomes {
			if mass[row] == 0 {
				unseen = append(unseen, et.Dot(table[row], x))
			}
		}
		return x, err
	}
	ahead, _ := of(t, et.OnReturns(table, ""), []float64{1, 0, 0}, solve)
	if len(unseen) != rows {
		t.Fatalf("%d rows were left out in all, of %d", len(unseen), rows)
	}
	et.Near(t, "the forecast", ahead.CVaR, et.CVaR(unseen, 0.05-1.0/rows), 1e-12)
}

func TestWindowsThatOverlapAFoldAreLeftOutWithIt(t *testing.T) {
	const horizon = 4
	p := et.OnReturns(et.Independent(1, 203, 2), "")
	p.Market.Horizon = horizon
	var hidden []int // by solve
	solve := func(ctx context.Context, variant *bind.Problem, x []float64) ([]float64, error) {
		_, mass, err := variant.Model.Scenarios(mc.Options{}).Outcomes(ctx, x)
		hidden = append(hidden, len(slices.DeleteFunc(slices.Clone(mass), func(m float64) bool { return m > 0 })))
		return x, err
	}
	of(t, p, []float64{0.5, 0.5}, solve)
	total := 0
	for _, count := range hidden {
		total += count
	}
	// Each border between two folds hides horizon - 1 further windows from either side.
	if want := 200 + 2*(horizon-1)*(len(hidden)-1); total != want {
		t.Errorf("the solves were denied %v windows, want %d in all", hidden, want)
	}
	if len(hidden) > 10 {
		t.Errorf("a forecast that is on by default took %d solves", len(hidden))
	}
}

func TestAFoldThatFailsLeavesNoForecast(t *testing.T) {
	x := []float64{0.5, 0.5}
	for _, lines := range []string{"", "holdings: equal\ntrading_cost: 0.001 * abs(trade)"} {
		for failing := range 5 {
			calls := 0
			solve := func(context.Context, *bind.Problem, []float64) ([]float64, error) {
				calls++
				if calls > failing {
					return x, convex.ErrInfeasible // the best so far is no answer
				}
				return x, nil
			}
			ahead, warnings := of(t, et.OnReturns(et.Independent(1, 200, 2), lines), x, solve)
			if ahead != nil {
				t.Errorf("after a failure in solve %d: got %+v", failing, ahead)
			}
			et.Warns(t, warnings, "could not be solved on a part of the history")
		}
	}
}

func TestAnInterruptionIsAnErrorAndNoWarning(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	solve := func(ctx context.Context, _ *bind.Problem, _ []float64) ([]float64, error) {
		cancel()
		return nil, ctx.Err()
	}
	p := et.Bind(et.OnReturns(et.Independent(1, 200, 2), ""))
	ahead, warnings, err := forecast.Of(ctx, p, []float64{1, 0}, solve)
	if !errors.Is(err, context.Canceled) || ahead != nil || warnings != nil {
		t.Errorf("got %v, %v and %v", ahead, warnings, err)
	}
}

// scaled multiplies the rows from one on.
func scaled(rows [][]float64, from int, factor float64) [][]float64 {
	for _, row := range rows[from:] {
		row[0] *= factor
	}
	return rows
}

func TestViewsAreMetAfterRescalingOrThereIsNoForecast(t *testing.T) {
	rows := scaled(et.Independent(1, 400, 1), 250, 0.1)
	worst := -slices.Min(et.Outcomes(rows, []float64{1}))
	under := func(loss float64) (*spec.Risk, []string) {
		p := et.OnReturns(rows, "")
		p.Market.Views = &[]spec.View{{Of: fmt.Sprintf(`return_of("A") < %v`, -loss), Min: new(0.1)}}
		return of(t, p, []float64{1}, nil)
	}
	ahead, _ := under(worst / 4)
	if ahead == nil {
		t.Fatal("a mild view left no forecast")
	}
	et.Between(t, "the VaR, where a tenth of the losses are to pass a quarter of the worst", ahead.VaR, worst/4, worst)

	ahead, warnings := under(0.95 * worst)
	if ahead != nil {
		t.Errorf("no calm scenario loses so much, but the forecast is %+v", ahead)
	}
	et.Warns(t, warnings, "the views cannot be met by the scenarios once they are rescaled")
}

func TestAPayoffThatRescalingLeavesUndefinedCostsOnlyTheForecast(t *testing.T) {
	rows := scaled(seesaw(300, 1), 270, 5)
	rows[100][0] = -0.05
	r := et.Optimize(et.OnReturns(rows, et.Invested+"payoff: log(z - 0.93)"))
	if r.Forecast != nil || r.Stop != "optimal" {
		t.Errorf("got %s with %+v", r.Stop, r.Forecast)
	}
	et.Warns(t, r.Warnings, "there is no forecast, as one of its scenarios cannot be valued")
}

func TestAShortHistoryGivesAWarningOrNothing(t *testing.T) {
	for _, c := range []struct {
		rows    int
		exists  bool
		warning string
	}{
		{15, false, "too short for a forecast"}, // not one loss in 20 to go by
		{60, true, "too short for a sound forecast"},
		{250, true, ""},
	} {
		ahead, warnings := of(t, et.OnReturns(et.Independent(1, c.rows, 1), ""), []float64{1}, always(1))
		if (ahead != nil) != c.exists || (c.warning == "") != (len(warnings) == 0) {
			t.Errorf("%d rows: got %+v and %q", c.rows, ahead, warnings)
		}
		if c.warning != "" {
			et.Warns(t, warnings, c.warning)
		}
	}
}

// The weights are fitted to noise here, so the in-sample figure is far too low. Folds that left out much more would overfit
// more than the whole does, and the forecast would be too high.
func TestFittedWeightsGetTheirTrueRisk(t *testing.T) {
	var ahead, inSample []float64
	for seed := range uint64(12) {
		r := et.Optimize(et.OnReturns(et.Independent(seed, 250, 40), "constraints: {fully_invested: true, min_weight: -1}"))
		x := r.Weights.Values()
		truth := et.NormalCVaR(0.95) * et.SD * math.Sqrt(et.Dot(x, x))
		ahead = append(ahead, r.Forecast.CVaR/truth)
		inSample = append(inSample, r.CVaR/truth)
	}
	et.Between(t, "the in-sample figure over the truth", et.Mean(inSample), 0, 0.6)
	et.Between(t, "the forecast over the truth", et.Mean(ahead), 0.97, 1.2)
}

// At the top of a frontier one asset is held alone, while on a part of the history a spread of assets often reaches that return.
func TestFoldsThatChooseASaferPortfolioDoNotLowerTheForecast(t *testing.T) {
	var ahead []float64
	for seed := range uint64(20) {
		p := et.OnReturns(et.Independent(seed, 300, 8), et.Invested)
		p.MinReturn = et.Must(engine.Check(t.Context(), p, spec.Options{})).HighestReturn
		ahead = append(ahead, et.Optimize(p).Forecast.CVaR)
	}
	alone := et.NormalCVaR(0.95) * et.SD
	et.Near(t, "the mean forecast", et.Mean(ahead), alone, 0.06*alone)
}

// A limit on turnover keeps the holdings whatever the folds say. Yet holdings that were fitted to the history are as overfitted
// as any answer, and others are not overfitted at all.
func TestHoldingsAreAsOverfittedAsTheyResembleTheOptimum(t *testing.T) {
	const assets = 20
	rows := et.Independent(1, 250, assets)
	free := et.Optimize(et.OnReturns(rows, et.Invested))
	frozen := et.OnReturns(rows, "constraints: {fully_invested: true, max_turnover: 1e-6}\nholdings: equal")

	equal := slices.Repeat([]float64{1.0 / assets}, assets)
	asGiven, _ := of(t, frozen, equal, nil)
	et.Near(t, "the forecast of equal holdings", et.Optimize(frozen).Forecast.CVaR, asGiven.CVaR, 1e-3*asGiven.CVaR)

	frozen.Holdings = free.Weights
	et.Near(t, "the forecast of fitted holdings", et.Optimize(frozen).Forecast.CVaR, free.Forecast.CVaR, 0.02*free.Forecast.CVaR)
}

func TestAnOptimumOfEqualWeightsGivesNothingToLeanOn(t *testing.T) {
	p := et.OnReturns(et.Independent(1, 200, 2), "holdings: equal\ntrading_cost: 0.001 * abs(trade)")
	x := []float64{0.75, 0.25}
	want, _ := of(t, p, x, nil)
	got, _ := of(t, p, x, always(0.5, 0.5))
	et.Near(t, "the forecast", got.CVaR, want.CVaR, 1e-15)
}

func TestVaRIsPassedAsOftenAsItSaysOverAHorizon(t *testing.T) {
	const horizon = 10
	var chances []float64
	for seed := range uint64(150) {
		valueAtRisk := ofOne(t, et.Independent(seed, 400, 1), horizon).VaR
		chances = append(chances, math.Erfc(valueAtRisk/et.SD/math.Sqrt(2*horizon))/2)
	}
	et.Near(t, "the chance of a loss beyond VaR", et.Mean(chances), 0.05, 0.005)
}

// moved returns the forecast after volatility has been multiplied for the last rows of 1,000, over that without the change.
func moved(t *testing.T, rows int, factor float64) float64 {
	before := ofOne(t, seesaw(1000, 1), 1)
	after := ofOne(t, scaled(seesaw(1000, 1), 1000-rows, factor), 1)
	return after.VaR / before.VaR
}

func TestTheForecastFollowsVolatilityWithinWeeksButNotWithinADay(t *testing.T) {
	et.Between(t, "the rise after 40 rows at twice the volatility", moved(t, 40, 2), 1.55, 2)
	et.Between(t, "the rise after 2 such rows", moved(t, 2, 2), 1, 1.15)
}

func TestACalmSpellIsNotExpectedToLast(t *testing.T) {
	et.Between(t, "the fall after 200 rows of stale prices", moved(t, 200, 0), 0.35, 0.65)
}

func TestASureGainIsNotRescaled(t *testing.T) {
	rows := et.Rows(128, 1, func(int, int) float64 { return 0.25 })
	et.Near(t, "the forecast", ofOne(t, rows, 1).CVaR, -0.25, 1e-15)
}

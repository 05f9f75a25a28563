package forecast_test

import (
	"math"
	"math/rand/v2"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// monthOf returns the problem of some rows at a horizon of 21.
func monthOf(rows [][]float64, lines string) *spec.Problem {
	p := et.OnReturns(rows, lines)
	p.Market.Horizon = 21
	return p
}

func TestAStormFadesOverALongerHorizon(t *testing.T) {
	law := et.GARCH{Shock: 0.1, Memory: 0.8}
	calm := law.Series(rand.New(rand.NewPCG(1, 0)), 3000)
	rows := func(storm float64) [][]float64 {
		return et.Rows(len(calm), 1, func(row, _ int) float64 {
			if row < len(calm)-6 {
				return calm[row]
			}
			return storm * et.SD * float64(1-2*(row%2))
		})
	}
	rise := func(horizon int) float64 { return ofOne(t, rows(3), horizon).CVaR / ofOne(t, rows(1), horizon).CVaR }
	// The law itself raises the variance to 4.75, of which 0.9 lasts each row: a volatility of 2.0 over 5 rows, and 1.3 over 63.
	et.Near(t, "the rise over 5 rows", rise(5), 2, 0.25)
	et.Near(t, "the rise over 63 rows", rise(63), 1.3, 0.15)
}

func TestReturnsThatFollowOnAddUp(t *testing.T) {
	const serial = 0.3
	rows := et.Independent(1, 5000, 1)
	plain := ofOne(t, rows, 21).CVaR
	for row := len(rows) - 1; row > 0; row-- {
		rows[row][0] += serial * rows[row-1][0]
	}
	et.Near(t, "the rise in CVaR", ofOne(t, rows, 21).CVaR/plain, 1+serial, 0.1)
}

func TestAPayoffOfThePathReadsEveryStep(t *testing.T) {
	var lows []float64
	random := rand.New(rand.NewPCG(2, 0))
	for range 20_000 {
		price, low := 1.0, math.Inf(1)
		for range 21 {
			price *= 1 + et.SD*random.NormFloat64()
			low = min(low, price)
		}
		lows = append(lows, low-1)
	}
	ahead, _ := of(t, monthOf(et.Independent(1, 10_000, 1), "payoff: z_min - 1"), []float64{1}, nil)
	truth := et.CVaR(lows, 0.05)
	et.Near(t, "the CVaR of the lowest price", ahead.CVaR, truth, 0.06*truth)
}

func TestBoughtOptionsLoseNoMoreThanTheyCost(t *testing.T) {
	for seed := range uint64(4) {
		r := et.Optimize(monthOf(et.Independent(seed, 756, 4), et.Invested+"payoff: max(z - 1, 0) / 0.02 - 1"))
		et.Between(t, "the forecast CVaR", r.Forecast.CVaR, r.Forecast.VaR, 1+1e-9)
	}
}

func TestASureGainCompoundsOverAMonth(t *testing.T) {
	ahead, warnings := of(t, monthOf(et.Rows(756, 1, func(int, int) float64 { return 0.001 }), ""), []float64{1}, always(1))
	et.Near(t, "the forecast", ahead.CVaR, 1-math.Pow(1.001, 21), 1e-12)
	if len(warnings) > 0 {
		t.Errorf("three years are enough for a month, but got %q", warnings)
	}
}

func TestACrashThatIsDrawnAgainLeavesPricesPositive(t *testing.T) {
	rows := et.Independent(1, 756, 1)
	rows[300][0], rows[755][0] = -0.5, -0.5
	ahead, warnings := of(t, monthOf(scaled(rows, 740, 1.5), "payoff: log(z)"), []float64{1}, nil)
	if ahead == nil {
		t.Errorf("got %q", warnings)
	}
}

func TestAHalfLifeFavoursTheLatestRows(t *testing.T) {
	rows := et.Independent(1, 756, 1)
	rows[100][0], rows[130][0], rows[160][0] = -0.15, -0.15, -0.15
	p := monthOf(rows, "")
	all, _ := of(t, p, []float64{1}, nil)
	p.Market.HalfLife = 50
	latest, _ := of(t, p, []float64{1}, nil)
	et.Between(t, "the forecast that has forgotten three crashes", latest.CVaR, 0, 0.8*all.CVaR)
}

func TestPathsAreSeededAndHardlyMoveWithTheirSeed(t *testing.T) {
	p := monthOf(et.Independent(1, 756, 1), "")
	under := func(seed uint64) float64 {
		p.Search.Seed = &seed
		ahead, _ := of(t, p, []float64{1}, nil)
		return ahead.CVaR
	}
	et.Near(t, "the forecast again", under(1), under(1), 0)
	for seed := range uint64(5) {
		et.Between(t, "the change with the seed", math.Abs(under(seed+2)/under(1)-1), 1e-9, 0.04)
	}
}

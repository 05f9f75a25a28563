package forecast_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	et "github.com/cvarbo/cvarbo/engine/internal/enginetest"
	"github.com/cvarbo/cvarbo/engine/spec"
)

var long = flag.Bool("long", false, "run the long studies")

// world is a law of returns. Each asset adds a series of its own to a shared one.
type world struct {
	name   string
	law    et.GARCH
	drift  float64
	serial float64 // the correlation of returns from one row to the next
}

var (
	normal    = world{name: "normal"}
	levered   = world{name: "GJR 0.03 0.10 0.90, t5", law: et.GARCH{Shock: 0.03, Fall: 0.1, Memory: 0.9, DOF: 5}, drift: 0.0003}
	smoothed  = world{name: "autocorrelated 0.2", law: et.GARCH{DOF: 6}, serial: 0.2}
	allWorlds = []world{
		normal,
		{name: "t4 with a drift", law: et.GARCH{DOF: 4}, drift: 0.0006},
		smoothed,
		{name: "GARCH 0.08 0.90, t5", law: et.GARCH{Shock: 0.08, Memory: 0.9, DOF: 5}},
		{name: "GARCH 0.04 0.955, t7", law: et.GARCH{Shock: 0.04, Memory: 0.955, DOF: 7}, drift: 0.0003},
		{name: "GARCH 0.12 0.87, t4", law: et.GARCH{Shock: 0.12, Memory: 0.87, DOF: 4}},
		{name: "GARCH 0.20 0.70, t6", law: et.GARCH{Shock: 0.2, Memory: 0.7, DOF: 6}},
		levered,
		{name: "GJR 0 0.18 0.89, t8", law: et.GARCH{Fall: 0.18, Memory: 0.89, DOF: 8}},
	}
)

// state is what a world remembers of each series, the shared one first.
type state struct{ variance, latest []float64 }

// next returns a row of returns, given a source of shocks.
func (w world) next(s state, shock func() float64, row []float64) {
	for i, variance := range s.variance {
		move := math.Sqrt(variance) * shock()
		s.variance[i] = w.law.Next(variance, move)
		s.latest[i] = w.serial*s.latest[i] + move
	}
	for asset := range row {
		row[asset] = max(w.drift+0.7*(s.latest[0]+s.latest[asset+1]), -0.9)
	}
}

// book is a problem on a world's returns, with the true outcome of each asset's growth.
type book struct {
	name, lines string
	assets      int
	leeway      float64 // beyond the target for Z2, for a book that is known to be at its edge
	halfLife    float64
	given       []float64 // the weights, or nil for the optimum
	payoff      func(growth float64) float64
}

func simpleReturn(growth float64) float64 { return growth - 1 }

var (
	oneAsset = book{name: "one asset", assets: 1, given: []float64{1}, payoff: simpleReturn}
	optimum  = book{name: "the least CVaR of 8", lines: et.Invested, assets: 8, payoff: simpleReturn}
	broad    = book{name: "the least CVaR of 40", lines: et.Invested, assets: 40, payoff: simpleReturn}
	hedged   = book{name: "30 long and short", lines: "constraints: {fully_invested: true, min_weight: -1}", assets: 30, leeway: 0.05, payoff: simpleReturn}
	chaser   = book{name: "the most return of 20", lines: "maximize: mean - 0.1 * cvar(0.95)\n" + et.Invested, assets: 20, payoff: simpleReturn}
	fading   = book{name: "a half-life of 100", lines: et.Invested, halfLife: 100, assets: 8, payoff: simpleReturn}
	shortPut = book{name: "a short put", lines: "payoff: -max(0.98 - z, 0)", assets: 1, given: []float64{1},
		payoff: func(growth float64) float64 { return -max(0.98-growth, 0) }}
	shortStraddle = book{name: "a short straddle", lines: "payoff: 0.02 - abs(z - 1)", assets: 1, given: []float64{1},
		payoff: func(growth float64) float64 { return 0.02 - math.Abs(growth-1) }}
)

// expectedZ2 returns what a backtest's Z2 at 0.95 comes to in the long run, with 756 rows. Each of so many histories is
// followed by many futures, where a backtest has one, so far fewer forecasts are needed.
func expectedZ2(w world, b book, horizon, histories int) float64 {
	const burnIn, rows, futures = 500, 756, 400
	random := rand.New(rand.NewPCG(7, uint64(horizon)))
	pool := make([]float64, 1<<17) // in pairs of either sign, so that their mean is 0
	for i := 0; i < len(pool); i += 2 {
		pool[i] = w.law.Draw(random)
		pool[i+1] = -pool[i]
	}
	shock := func() float64 { return pool[random.IntN(len(pool))] }
	breached := 0.0
	for range histories {
		today := state{variance: slices.Repeat([]float64{et.SD * et.SD}, b.assets+1), latest: make([]float64, b.assets+1)}
		table := et.Rows(burnIn+rows, b.assets, func(int, int) float64 { return 0 })
		for _, row := range table {
			w.next(today, shock, row)
		}
		r := b.forecast(table[burnIn:], horizon)
		for range futures {
			if loss := -b.outcome(r.Weights.Values(), w.growths(today, shock, horizon)); loss > r.Forecast.VaR {
				breached += loss / r.Forecast.CVaR
			}
		}
	}
	return 1 - breached/float64(histories*futures)/0.05
}

// growths returns each asset's over one future.
func (w world) growths(today state, shock func() float64, horizon int) []float64 {
	s := state{variance: slices.Clone(today.variance), latest: slices.Clone(today.latest)}
	row := make([]float64, len(s.latest)-1)
	growths := slices.Repeat([]float64{1}, len(row))
	for range horizon {
		w.next(s, shock, row)
		for asset, r := range row {
			growths[asset] *= 1 + r
		}
	}
	return growths
}

func (b book) forecast(rows [][]float64, horizon int) *spec.Result {
	p := et.OnReturns(rows, b.lines)
	p.Market.Horizon = horizon
	p.Market.HalfLife = b.halfLife
	p.Forecast = new(true)
	if b.given == nil {
		return et.Optimize(p)
	}
	return et.Evaluate(p, b.given...)
}

func (b book) outcome(x, growths []float64) float64 {
	total := 0.0
	for asset, growth := range growths {
		total += x[asset] * b.payoff(growth)
	}
	return total
}

func TestAMonthsForecastHolds(t *testing.T) {
	const target = 0.25
	type trial struct {
		world
		book    book
		horizon int
	}
	histories := 40
	trials := []trial{{normal, optimum, 21}, {levered, oneAsset, 21}, {levered, shortStraddle, 10}, {smoothed, shortPut, 21}}
	if *long {
		histories, trials = 200, nil
		for _, w := range allWorlds {
			for _, b := range []book{oneAsset, optimum, shortPut, shortStraddle} {
				trials = append(trials, trial{w, b, 10}, trial{w, b, 21})
			}
		}
		for _, b := range []book{broad, hedged, chaser, fading} {
			trials = append(trials, trial{normal, b, 10}, trial{normal, b, 21}, trial{levered, b, 10}, trial{levered, b, 21})
		}
	}
	for _, c := range trials {
		t.Run(fmt.Sprintf("%s/%s/%d", c.book.name, c.name, c.horizon), func(t *testing.T) {
			z2 := expectedZ2(c.world, c.book, c.horizon, histories)
			t.Logf("Z2 %.2f", z2)
			et.Between(t, "Z2", z2, -target-c.book.leeway, target+c.book.leeway)
		})
	}
}

package mc

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// simulation turns independent normal drivers into shocks, and shocks into columns.
type simulation struct {
	underlyings   int
	drivers       int           // one for each underlying, then one for Student-t, then one for the middle of each path
	mixing        [][]simd.Term // each shock's drivers; nil without correlation
	student       *studentScale
	discontinuous bool     // the tail may be in many separate pieces: payoffs jump more than once, or read paths
	bridges       *bridges // nil without paths
	// A lognormal price's growth is worked out once for all its payoffs. Those are inputs from firstGrowth on.
	growths     []*payoffs.Program
	firstGrowth int
	prices      []*payoffs.Formula // of the shocks and the paths' statistics
	columns     []column
}

// column computes a payoff from the shocks.
type column struct {
	program *payoffs.Program
	fast    *payoffs.Program // the same from the growths too; nil if float32 is not accurate enough for it
	span    float64          // the width of its range, if that is finite
}

// mixingOf returns the terms that make correlated shocks from independent ones.
func mixingOf(factor *linalg.Matrix) (mixing [][]simd.Term) {
	for i := range factor.Rows {
		mixing = append(mixing, termsOf(factor.Row(i)[:i+1]))
	}
	return mixing
}

// setPrices sets the growths and each input's price. It returns the same prices as formulas that read the growths.
func (sim *simulation) setPrices(market *Market) (fromGrowths []*payoffs.Formula) {
	sim.firstGrowth = sim.underlyings + len(market.Paths)
	for i := range sim.underlyings {
		z := market.price(i, payoffs.Input(i))
		sim.prices = append(sim.prices, z)
		if market.Distribution == Lognormal && market.SD[i] != 0 {
			z = sim.addGrowth(market, i)
		}
		fromGrowths = append(fromGrowths, z)
	}
	for j, p := range market.Paths {
		z := sim.bridges.price(p, payoffs.Input(sim.underlyings+j))
		sim.prices = append(sim.prices, z)
		fromGrowths = append(fromGrowths, z)
	}
	return fromGrowths
}

// addGrowth adds the input exp(s*shock - s²/2) for a lognormal underlying, and returns its price as a formula of that.
func (sim *simulation) addGrowth(market *Market, underlying int) *payoffs.Formula {
	spread := market.logSD(underlying)
	exponent := payoffs.Number(-spread*spread/2).Plus(spread, payoffs.Input(underlying))
	growth := payoffs.Input(sim.firstGrowth + len(sim.growths))
	sim.growths = append(sim.growths, formula("exp(v)", map[string]*payoffs.Formula{"v": exponent}).Compile())
	mean := market.Mean[underlying]
	price := payoffs.Number(0).Plus(mean, growth)
	logPrice := exponent.Plus(1, payoffs.Number(math.Log(mean)))
	return payoffs.Exponential(price, logPrice)
}

// newSimulation lays out a market's drivers, and compiles a column for each formula of its prices.
func newSimulation(market *Market, formulas []*payoffs.Formula) (*simulation, error) {
	sim := &simulation{underlyings: len(market.Mean), drivers: len(market.Mean)}
	if market.Distribution == StudentT {
		sim.student = newStudentScale(market.DOF)
		sim.drivers++
	}
	if market.Factor != nil {
		sim.mixing = mixingOf(market.Factor)
	}
	if market.Paths != nil {
		bridges, err := newBridges(market, sim.drivers)
		if err != nil {
			return nil, err
		}
		sim.bridges = bridges
		sim.drivers += len(bridges.walks)
	}
	fromGrowths := sim.setPrices(market)
	anywhere := slices.Repeat([]payoffs.Range{{Low: math.Inf(-1), High: math.Inf(1)}}, len(sim.prices))
	jumps := 0
	for _, f := range formulas {
		program := compileAt(f, sim.prices)
		c := column{program: program, fast: program}
		if sim.growths != nil {
			c.fast = compileAt(f, fromGrowths)
		}
		if r := f.Range(anywhere); finite(r.High - r.Low) {
			c.span = r.High - r.Low
		}
		sim.columns = append(sim.columns, c)
		jumps += program.Jumps()
	}
	sim.discontinuous = jumps > 1 || sim.bridges != nil
	return sim, nil
}

// compileAt compiles a formula of the prices, with prices[i] in place of input i.
func compileAt(f *payoffs.Formula, prices []*payoffs.Formula) *payoffs.Program {
	return f.Substitute(func(i int) *payoffs.Formula { return prices[i] }).Compile()
}

// prepareSimulation is the part of NewModel for a market that is a distribution.
func (m *Model) prepareSimulation(ctx context.Context) error {
	if m.book.Index != nil {
		m.formulas = append(m.formulas, m.book.Index)
	}
	m.firstView = len(m.formulas)
	for _, view := range m.market.Views {
		m.formulas = append(m.formulas, view.Of)
	}
	sim, err := newSimulation(&m.market, m.formulas)
	if err != nil {
		return err
	}
	m.simulation = sim
	m.checkPrecision()
	if m.market.Views != nil {
		if err := m.fitViews(ctx); err != nil {
			return err
		}
	}
	return m.findMoments(ctx)
}

// indexColumn is the column of a simulated scenario that holds Book.Index, if there is one.
func (m *Model) indexColumn() int { return m.firstView - 1 }

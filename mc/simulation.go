package mc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// simulation turns independent normal drivers into shocks, and shocks into columns.
type simulation struct {
	underlyings int
	drivers     int           // one for each underlying, then one for Student-t, then one for the middle of each path
	mixing      [][]simd.Term // each shock's drivers; nil without correlation
	student     *studentScale
	jumpy       bool     // the tail may be in many separate pieces: payoffs jump more than once, or read paths
	bridges     *bridges // nil without paths
	// A lognormal price's growth is worked out once for all its payoffs. Those are inputs from firstGrowth on.
	growths     []*payoffs.Program
	firstGrowth int
	prices      []*payoffs.Formula // of the shocks and the paths' levels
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
		var terms []simd.Term
		for j, loading := range factor.Row(i)[:i+1] {
			if loading != 0 {
				terms = append(terms, simd.Term{Offset: int32(j * blockSize), Weight: float32(loading)})
			}
		}
		mixing = append(mixing, terms)
	}
	return mixing
}

// setPrices returns each input's price as a formula of the shocks and the paths' levels, and as one that may read the growths too.
func (sim *simulation) setPrices(market *Market) (prices, shared []*payoffs.Formula) {
	sim.firstGrowth = sim.underlyings + len(market.Paths)
	for i := range sim.underlyings {
		z := market.price(i, payoffs.Input(i))
		if prices, shared = append(prices, z), append(shared, z); market.Distribution != Lognormal || market.SD[i] == 0 {
			continue
		}
		spread := market.logSD(i)
		exponent := payoffs.Number(-spread*spread/2).Plus(spread, payoffs.Input(i))
		growth := payoffs.Input(sim.firstGrowth + len(sim.growths))
		sim.growths = append(sim.growths, formula("exp(v)", map[string]*payoffs.Formula{"v": exponent}).Compile())
		shared[i] = payoffs.Exponential(payoffs.Number(0).Plus(market.Mean[i], growth), exponent.Plus(1, payoffs.Number(math.Log(market.Mean[i]))))
	}
	for j, p := range market.Paths {
		z := sim.bridges.price(p, payoffs.Input(sim.underlyings+j))
		prices, shared = append(prices, z), append(shared, z)
	}
	sim.prices = prices
	return prices, shared
}

func (m *Model) prepareSimulation(ctx context.Context) error {
	k := len(m.market.Mean)
	sim := &simulation{underlyings: k, drivers: k}
	m.simulation = sim
	if m.market.Distribution == StudentT {
		sim.student = newStudentScale(m.market.DOF)
		sim.drivers++
	}
	if m.market.Factor != nil {
		sim.mixing = mixingOf(m.market.Factor)
	}
	if m.market.Paths != nil {
		var err error
		if sim.bridges, err = newBridges(&m.market); err != nil {
			return err
		}
		sim.bridges.firstDriver = sim.drivers
		sim.drivers += len(sim.bridges.walks)
	}
	prices, shared := sim.setPrices(&m.market)
	if m.book.Index != nil {
		m.formulas = append(m.formulas, m.book.Index)
	}
	m.firstView = len(m.formulas)
	for _, view := range m.market.Views {
		m.formulas = append(m.formulas, view.Of)
	}
	jumps, anywhere := 0, slices.Repeat([]payoffs.Range{{Low: math.Inf(-1), High: math.Inf(1)}}, len(prices))
	for _, f := range m.formulas {
		c := column{program: f.Substitute(func(i int) *payoffs.Formula { return prices[i] }).Compile()}
		if c.fast = c.program; sim.growths != nil {
			c.fast = f.Substitute(func(i int) *payoffs.Formula { return shared[i] }).Compile()
		}
		if r := f.Range(anywhere); finite(r.High - r.Low) {
			c.span = r.High - r.Low
		}
		sim.columns, jumps = append(sim.columns, c), jumps+c.program.Jumps()
	}
	sim.jumpy = jumps > 1 || sim.bridges != nil
	if m.checkPrecision(); m.market.Views != nil {
		if err := m.fitViews(ctx); err != nil {
			return err
		}
	}

	var joint []int // the columns whose means must be simulated
	for i, a := range m.book.Assets {
		err := ctx.Err()
		switch program := sim.columns[i].program; {
		case err != nil:
		case len(program.Inputs()) == 0:
			m.moments[i].Mean = m.payoffAtMeans(i)
			if !finite(float32(m.moments[i].Mean)) {
				err = &NonFiniteError{"payoff", i, m.market.Mean[a.Underlying], float64(float32(m.moments[i].Mean))}
			}
		case len(program.Inputs()) == 1 && program.Inputs()[0] < k:
			m.moments[i], err = m.integrate(i, program.Inputs()[0], program)
			if m.useExactMean(i); m.tilt != nil {
				joint = append(joint, i)
			}
		default:
			joint, err = append(joint, i), m.checkTails(i)
		}
		if err != nil {
			return err
		}
	}
	if m.book.Index != nil {
		if m.indexMean = m.payoffAtMeans(m.firstView - 1); m.tilt != nil {
			joint = append(joint, m.firstView-1)
		}
	}
	return m.simulateMoments(ctx, joint)
}

// checkTails looks for heavy tails in a payoff of one underlying's path, by those of the same payoff of its last price.
func (m *Model) checkTails(asset int) error {
	sim := m.simulation
	program := m.formulas[asset].Substitute(func(i int) *payoffs.Formula {
		if i >= sim.underlyings {
			i = m.market.Paths[i-sim.underlyings].Underlying
		}
		return sim.prices[i]
	}).Compile()
	if sim.student == nil || len(program.Inputs()) != 1 {
		return nil
	}
	moments, err := m.integrate(asset, program.Inputs()[0], program)
	if e, ok := errors.AsType[*NonFiniteError](err); ok && math.IsInf(e.At, 0) {
		return err
	}
	m.moments[asset] = moments
	return nil
}

func (m *Model) payoffAtMeans(asset int) float64 {
	y, _ := m.formulas[asset].Substitute(func(i int) *payoffs.Formula { return payoffs.Number(m.market.Mean[i]) }).Constant()
	return y
}

// useExactMean replaces a computed mean where the payoff is linear in the prices.
func (m *Model) useExactMean(asset int) {
	onPath := slices.ContainsFunc(m.simulation.columns[asset].program.Inputs(), func(i int) bool { return i >= m.simulation.underlyings })
	if m.tilt == nil && !onPath && m.formulas[asset].Substitute(func(int) *payoffs.Formula { return payoffs.Input(0) }).Degree(0) != payoffs.Nonlinear {
		m.moments[asset].Mean, m.moments[asset].StdErr = m.payoffAtMeans(asset), 0
	}
}

// checkPrecision runs each column both ways on a block of wide shocks, and
// drops its fast form if float32 strays by enough to show beside sampling error.
func (m *Model) checkPrecision() {
	const (
		ofSpread = 2e-5 // under the standard error of 1e9 scenarios
		ofValue  = 2e-6 // a few roundings
		widening = 1.5
	)
	w := m.takeWorker()
	defer m.workers.Put(w)
	w.generator.Seed(0)
	w.generator.Normals(w.shockData)
	simd.Map(simd.Affine, w.shockData, w.shockData, nil, nil, widening, 0)
	w.derive(m.simulation, nil)
	fast, exact := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	for i := range m.simulation.columns {
		c := &m.simulation.columns[i]
		c.fast.Run(fast, w.shocks, &w.space)
		c.program.RunCarefully(exact, w.shocks, &w.space)
		spread := 0.0
		for s := 1; s < blockSize; s++ {
			if step := math.Abs(float64(exact[s] - exact[s-1])); finite(step) {
				spread += step / blockSize
			}
		}
		for s, y := range exact {
			if finite(y) && !(math.Abs(float64(fast[s]-y)) <= ofSpread*spread+ofValue*math.Abs(float64(y))) {
				c.fast = nil
			}
		}
	}
}

// momentSet has a fixed stream, so that what it gives is a property of the model and not of a seed.
func (m *Model) momentSet() *Set {
	const fewest, most, draws = 1 << 18, 1 << 23, 1 << 26 // scenarios, and the draws that set their number
	const drawsPerView = 32                               // as fitting one takes about that long
	const drawsPerColumn = 4
	work := m.simulation.drivers + drawsPerView*len(m.market.Views) + drawsPerColumn*len(m.formulas) + len(m.market.Paths)*m.market.Steps
	n := min(max(draws/work, fewest), most) / blockSize * blockSize
	o := Options{Samples: n, Stream: Stream(0).Split(math.MaxUint64)}
	if m.market.Views != nil { // they may lean on the far tails, which a proposal's jumps reach
		o.Proposal = allocate(nil, nil)
	}
	return m.Scenarios(o)
}

// simulateMoments finds the moments of some columns: payoffs, or the index. Without views, a payoff's own shock is a control variate.
func (m *Model) simulateMoments(ctx context.Context, columns []int) error {
	if len(columns) == 0 {
		return nil
	}
	set, fits, none := m.momentSet(), make([]regression, len(columns)), make([]float32, blockSize)
	err := set.eachBlock(ctx, split(0, set.blocks()), func(_ int, w *worker, b block) error {
		for j, column := range columns {
			control := none
			if m.tilt == nil {
				control = w.shocks[m.book.Assets[column].Underlying]
			}
			if b.index == 0 {
				fits[j].origin = float64(b.column(column)[0])
			}
			fits[j].observe(b, control, b.column(column))
		}
		return nil
	})
	for j, column := range columns {
		r := fits[j]
		if column >= len(m.moments) {
			m.indexMean, _ = r.mean()
			continue
		}
		moments := &m.moments[column]
		moments.Mean, moments.StdErr = r.mean()
		moments.SD = math.Sqrt(max(0, r.yy/r.n-r.y/r.n*r.y/r.n))
		m.useExactMean(column)
	}
	return err
}

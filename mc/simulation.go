package mc

import (
	"context"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd"
	"github.com/cvarbo/cvarbo/payoffs"
)

// simulation turns independent normal drivers into shocks, and shocks into columns.
type simulation struct {
	underlyings int
	drivers     int           // one more than underlyings for Student-t
	mixing      [][]simd.Term // each shock's drivers; nil without correlation
	student     *studentScale
	columns     []column
}

// column computes a payoff from the shocks.
type column struct {
	program *payoffs.Program
	careful bool // float32 is not accurate enough for it
}

func (m *Model) prepareSimulation(ctx context.Context) error {
	k := len(m.market.Mean)
	sim := &simulation{underlyings: k, drivers: k}
	m.simulation = sim
	if m.market.Distribution == StudentT {
		sim.student = newStudentScale(m.market.DOF)
		sim.drivers++
	}
	prices := make([]*payoffs.Formula, k)
	for i := range k {
		prices[i] = m.market.price(i, payoffs.Input(i))
		if m.market.Factor == nil {
			continue
		}
		var terms []simd.Term
		for j, loading := range m.market.Factor.Row(i)[:i+1] {
			if loading != 0 {
				terms = append(terms, simd.Term{Offset: int32(j * blockSize), Weight: float32(loading)})
			}
		}
		sim.mixing = append(sim.mixing, terms)
	}
	if m.book.Index != nil {
		m.formulas = append(m.formulas, m.book.Index)
	}
	m.firstView = len(m.formulas)
	for _, view := range m.market.Views {
		m.formulas = append(m.formulas, view.Of)
	}
	for _, f := range m.formulas {
		sim.columns = append(sim.columns, column{program: f.Substitute(func(i int) *payoffs.Formula { return prices[i] }).Compile()})
	}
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
		case len(program.Inputs()) == 1:
			m.moments[i], err = m.integrate(i, program.Inputs()[0], program)
			if m.useExactMean(i); m.tilt != nil {
				joint = append(joint, i)
			}
		default:
			joint = append(joint, i)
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

func (m *Model) payoffAtMeans(asset int) float64 {
	y, _ := m.formulas[asset].Substitute(func(i int) *payoffs.Formula { return payoffs.Number(m.market.Mean[i]) }).Constant()
	return y
}

// useExactMean replaces a computed mean where the payoff is linear in the prices.
func (m *Model) useExactMean(asset int) {
	if m.tilt == nil && m.formulas[asset].Substitute(func(int) *payoffs.Formula { return payoffs.Input(0) }).Degree(0) != payoffs.Nonlinear {
		m.moments[asset].Mean, m.moments[asset].StdErr = m.payoffAtMeans(asset), 0
	}
}

// checkPrecision runs each column both ways on a block of wide shocks, and
// marks it careful if float32 strays by enough to show beside sampling error.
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
	fast, exact := w.scratch[:blockSize], w.scratch[blockSize:2*blockSize]
	for i := range m.simulation.columns {
		c := &m.simulation.columns[i]
		c.program.Run(fast, w.shocks, &w.space)
		c.program.RunCarefully(exact, w.shocks, &w.space)
		spread := 0.0
		for s := 1; s < blockSize; s++ {
			if step := math.Abs(float64(exact[s] - exact[s-1])); finite(step) {
				spread += step / blockSize
			}
		}
		for s, y := range exact {
			if finite(y) && !(math.Abs(float64(fast[s]-y)) <= ofSpread*spread+ofValue*math.Abs(float64(y))) {
				c.careful = true
			}
		}
	}
}

// momentSet has a fixed stream, so that what it gives is a property of the model and not of a seed.
func (m *Model) momentSet() *Set {
	const fewest, most, draws = 1 << 18, 1 << 23, 1 << 26 // scenarios, and the draws that set their number
	const drawsPerView = 32                               // as fitting one takes about that long
	n := min(max(draws/(m.simulation.drivers+drawsPerView*len(m.market.Views)), fewest), most) / blockSize * blockSize
	return m.Scenarios(Options{Samples: n, Stream: Stream(0).Split(math.MaxUint64)})
}

// simulateMoments finds the moments of some columns: payoffs, or the index.
func (m *Model) simulateMoments(ctx context.Context, columns []int) error {
	if len(columns) == 0 {
		return nil
	}
	set, fits := m.momentSet(), make([]regression, len(columns))
	err := set.eachBlock(ctx, split(0, set.blocks()), func(_ int, _ *worker, b block) error {
		for j, column := range columns {
			if b.index == 0 { // subtracted, to keep the squares from cancelling
				fits[j].known = float64(b.column(column)[0])
			}
			fits[j].observe(b, b.column(column), b.column(column))
		}
		return nil
	})
	for j, column := range columns {
		r := fits[j]
		sd := math.Sqrt(max(0, r.xx/r.n-r.x/r.n*r.x/r.n))
		if column >= len(m.moments) {
			m.indexMean = r.known + r.x/r.n
			continue
		}
		moments := &m.moments[column]
		moments.Mean, moments.SD, moments.StdErr = r.known+r.x/r.n, sd, sd*math.Sqrt(r.nn)/r.n
		m.useExactMean(column)
	}
	return err
}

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
	for _, f := range m.formulas {
		sim.columns = append(sim.columns, column{program: f.Substitute(func(i int) *payoffs.Formula { return prices[i] }).Compile()})
	}
	m.checkPrecision()

	var joint []int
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
			m.useExactMean(i)
		default:
			joint = append(joint, i)
		}
		if err != nil {
			return err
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
	if m.formulas[asset].Substitute(func(int) *payoffs.Formula { return payoffs.Input(0) }).Degree(0) != payoffs.Nonlinear {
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

// simulateMoments finds the moments of payoffs that read several prices. The
// stream is fixed, so that they are a property of the model and not of a seed.
func (m *Model) simulateMoments(ctx context.Context, assets []int) error {
	if len(assets) == 0 {
		return nil
	}
	const fewest, most, draws = 1 << 18, 1 << 23, 1 << 26 // scenarios, and the draws that set their number
	n := min(max(draws/m.simulation.drivers, fewest), most) / blockSize * blockSize
	set := m.Scenarios(Options{Samples: n, Stream: Stream(0).Split(math.MaxUint64)})
	centre := make([]float64, len(assets)) // the first scenario, subtracted to keep the squares from cancelling
	sums := make([][2]float64, len(assets))
	err := set.eachBlock(ctx, split(0, set.blocks()), func(_ int, _ *worker, b block) error {
		for j, asset := range assets {
			y := b.column(asset)
			if b.index == 0 {
				centre[j] = float64(y[0])
			}
			var first, second float64
			for _, v := range y {
				d := float64(v) - centre[j]
				first, second = first+d, second+d*d
			}
			sums[j][0], sums[j][1] = sums[j][0]+first, sums[j][1]+second
		}
		return nil
	})
	for j, asset := range assets {
		mean := sums[j][0] / float64(n)
		sd := math.Sqrt(max(0, sums[j][1]/float64(n)-mean*mean))
		m.moments[asset] = Moments{Mean: centre[j] + mean, SD: sd, StdErr: sd / math.Sqrt(float64(n))}
		m.useExactMean(asset)
	}
	return err
}

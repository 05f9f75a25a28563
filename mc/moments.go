package mc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/payoffs"
)

// This file finds the mean and spread of each payoff in a simulated market, once, when a model is made. A payoff of
// one price is integrated (see quadrature.go), and so is a smooth one of two (see lattice.go). Any other, and every
// payoff under views, is averaged over one fixed set of scenarios, whose size is set so that it takes about momentDraws draws.

const (
	// momentDraws is the work that a model may spend on simulated moments: a few tenths of a second.
	momentDraws = 1 << 26
	// drawsPerView and drawsPerColumn are what fitting a view and computing a column cost, in draws per scenario.
	drawsPerView, drawsPerColumn = 32, 4
	// fewestMomentScenarios keeps a large book's standard errors to 0.2% of each payoff's spread.
	fewestMomentScenarios = 1 << 18
	// mostMomentScenarios keeps a small book from spending longer on its means than on its solve.
	mostMomentScenarios = 1 << 23
)

// findMoments sets each payoff's moments, and the index's mean.
func (m *Model) findMoments(ctx context.Context) error {
	var simulated []int // columns
	q := &quadrature{market: &m.market}
	for asset := range m.book.Assets {
		if err := ctx.Err(); err != nil {
			return err
		}
		known, err := m.computeMoments(q, asset)
		if err != nil {
			return err
		}
		if !known {
			simulated = append(simulated, asset)
		}
	}
	if m.book.Index != nil {
		m.indexMean = m.payoffAtMeans(m.indexColumn())
		if m.tilt != nil {
			simulated = append(simulated, m.indexColumn())
		}
	}
	return m.simulateMoments(ctx, simulated)
}

// computeMoments sets what can be known of a payoff's moments without scenarios, and reports whether that is all of them.
func (m *Model) computeMoments(q *quadrature, asset int) (known bool, err error) {
	program := m.simulation.columns[asset].program
	shocks := program.Inputs()
	if len(shocks) == 0 {
		mean := m.payoffAtMeans(asset)
		if !finite(float32(mean)) {
			return false, &NonFiniteError{"payoff", asset, m.market.Mean[m.book.Assets[asset].Underlying], float64(float32(mean))}
		}
		m.moments[asset].Mean = mean
		return true, nil
	}
	if m.integrateOnLattices(asset) {
		return true, nil
	}
	if len(shocks) > 1 || m.simulation.isPath(shocks[0]) {
		return false, m.checkTails(q, asset)
	}
	m.moments[asset], err = q.integrate(asset, program)
	if err != nil {
		return false, err
	}
	m.useExactMean(asset)
	return m.tilt == nil, nil
}

// isPath reports whether an input of the payoffs is a path's statistic.
func (sim *simulation) isPath(input int) bool { return input >= sim.underlyings }

// checkTails looks for heavy tails in a payoff of one underlying's path, by those of the same payoff of its last price.
func (m *Model) checkTails(q *quadrature, asset int) error {
	sim := m.simulation
	if sim.student == nil {
		return nil
	}
	lastPrices := slices.Clone(sim.prices)
	for j, path := range m.market.Paths {
		lastPrices[sim.underlyings+j] = sim.prices[path.Underlying]
	}
	program := compileAt(m.formulas[asset], lastPrices)
	if len(program.Inputs()) != 1 {
		return nil
	}
	moments, err := q.integrate(asset, program)
	if e, ok := errors.AsType[*NonFiniteError](err); ok && e.isHeavyTail() {
		return err
	}
	// Any other error is one of the stand-in, such as a division by z - highest. The simulation checks the payoff itself.
	m.moments[asset] = moments
	return nil
}

func (m *Model) payoffAtMeans(asset int) float64 {
	y, _ := m.formulas[asset].Substitute(func(i int) *payoffs.Formula { return payoffs.Number(m.market.Mean[i]) }).Constant()
	return y
}

// useExactMean replaces a computed mean where the payoff is linear in the prices.
func (m *Model) useExactMean(asset int) {
	onPath := slices.ContainsFunc(m.simulation.columns[asset].program.Inputs(), m.simulation.isPath)
	if m.tilt != nil || onPath {
		return
	}
	ofOnePrice := m.formulas[asset].Substitute(func(int) *payoffs.Formula { return payoffs.Input(0) })
	if ofOnePrice.Degree(0) != payoffs.Nonlinear {
		m.moments[asset].Mean = m.payoffAtMeans(asset)
		m.moments[asset].StdErr = 0
	}
}

// momentSet has a fixed stream, so that what it gives is a property of the model and not of a seed.
func (m *Model) momentSet() *Set {
	perScenario := m.simulation.drivers + len(m.market.Paths)*m.market.Steps +
		drawsPerView*len(m.market.Views) + drawsPerColumn*len(m.formulas)
	n := min(max(momentDraws/perScenario, fewestMomentScenarios), mostMomentScenarios)
	o := Options{Samples: n / blockSize * blockSize, Stream: Stream(0).Split(math.MaxUint64)}
	if m.market.Views != nil { // they may rest on the far tails, which a proposal's jumps reach
		o.Proposal = unfitted()
	}
	return m.Scenarios(o)
}

// simulateMoments finds the moments of some columns, in rising order: payoffs, or the index.
// Without views, a payoff's own shock is a control variate.
func (m *Model) simulateMoments(ctx context.Context, columns []int) error {
	if len(columns) == 0 {
		return nil
	}
	set := m.momentSet() // it has one worker, which takes the blocks in order
	set.read = m.columnsWhere(func(column int) bool {
		_, wanted := slices.BinarySearch(columns, column)
		return wanted || column >= m.firstView
	})
	fits := make([]regression, len(columns))
	noControl := make([]float32, blockSize)
	err := set.eachBlock(ctx, set.chunks(), func(_ int, w *worker, b block) error {
		for j, column := range columns {
			control := noControl
			if m.tilt == nil {
				control = w.shocks[m.book.Assets[column].Underlying]
			}
			if b.index == 0 {
				fits[j].origin = float64(b.column(column)[0])
			}
			fits[j].observeQuickly(w, b, control, b.column(column))
		}
		return nil
	})
	if err != nil {
		return err
	}
	for j, column := range columns {
		mean, stdErr := fits[j].mean()
		if column >= len(m.moments) {
			m.indexMean = mean
			continue
		}
		m.moments[column].Mean = mean
		m.moments[column].StdErr = stdErr
		m.moments[column].SD = fits[j].sd()
		m.useExactMean(column)
	}
	return nil
}

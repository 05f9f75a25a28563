package mc

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cvarbo/cvarbo/internal/quantile"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/payoffs"
)

// This file evaluates a market that is a list of scenarios. Every figure is exact: it reads every row, in float64.
// A portfolio's risk costs one pass over the rows for each asset held, and a selection in linear time.

// history evaluates a finite market exactly: every row, in float64.
type history struct {
	market      *Market
	programs    []*payoffs.Program // by column
	columns     [][]float64        // nil unless keepsPayoffs
	probability []float64
	benchmark   []float64 // its outcomes, or nil
	latest      *atomic.Pointer[positionSum]
}

// positionSum is the sum in each row of positions that are straight lines in their payoffs. Nothing changes it.
type positionSum struct{ slope, intercept, total []float64 }

// keepsPayoffs reports whether a history's payoffs are worth their memory. Otherwise they are worked out again when they are needed.
// A tall history keeps more, as each of its columns takes a pass over rows that no cache holds.
func keepsPayoffs(rows, columns int) bool {
	const (
		keptCells     = 4 << 20
		tallRows      = 1 << 18
		keptTallCells = 32 << 20
	)
	if rows >= tallRows {
		return rows*columns <= keptTallCells
	}
	return rows*columns <= keptCells
}

// run evaluates a program of the prices, as runRows does.
func (hist *history) run(p *payoffs.Program) ([]float64, int) {
	last := slices.Max(append([]int{0}, p.Inputs()...))
	prices := make([][]float64, last+1)
	for _, i := range p.Inputs() {
		prices[i] = hist.market.Prices(i)
	}
	return runRows(p, len(hist.probability), prices)
}

func (hist *history) column(i int) []float64 {
	if i < len(hist.columns) {
		return hist.columns[i]
	}
	column, _ := hist.run(hist.programs[i]) // prepareHistory has found it finite
	return column
}

var workspaces sync.Pool

// runRows runs a program over long inputs, a block at a time so that its registers stay small.
// It returns the outputs and a row that is not finite, or -1.
func runRows(p *payoffs.Program, rows int, inputs [][]float64) ([]float64, int) {
	out, views := make([]float64, rows), make([][]float64, len(inputs))
	space := take[payoffs.Workspace](&workspaces)
	defer workspaces.Put(space)
	for from := 0; from < rows; from += blockSize {
		for _, i := range p.Inputs() {
			views[i] = inputs[i][from:]
		}
		p.Run64(out[from:min(from+blockSize, rows)], views, space)
	}
	if dense.Dot(out, out) < math.MaxFloat32 { // a quick proof that all are finite
		return out, -1
	}
	return out, slices.IndexFunc(out, func(v float64) bool { return !finite(float32(v)) })
}

// prepareHistory is the part of NewModel for a market that is a list of scenarios.
func (m *Model) prepareHistory(ctx context.Context) error {
	rows := len(m.market.Prices(0))
	hist := &history{market: &m.market, probability: slices.Clone(m.market.Probability)}
	hist.latest = new(atomic.Pointer[positionSum])
	m.history = hist
	if hist.probability == nil {
		hist.probability = slices.Repeat([]float64{1 / float64(rows)}, rows)
	}
	if err := hist.applyViews(ctx, m.market.Views); err != nil {
		return err
	}
	if m.hasBenchmark() {
		hist.benchmark = make([]float64, rows)
	}
	if m.book.Index != nil {
		hist.benchmark, _ = hist.run(m.book.Index.Compile()) // it is linear in the prices, which are finite
		m.indexMean = hist.mean(hist.benchmark)
	}
	for i, f := range m.formulas {
		hist.programs = append(hist.programs, f.Compile())
		column, bad := hist.run(hist.programs[i])
		if bad >= 0 {
			asset := m.assetOf(i)
			price := m.market.Prices(m.book.Assets[asset].Underlying)[bad]
			return &NonFiniteError{"payoff", asset, price, float64(float32(column[bad]))}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if keepsPayoffs(rows, len(m.formulas)) {
			hist.columns = append(hist.columns, column)
		}
		if i < len(m.book.Assets) {
			m.recordPayoff(i, column)
		}
	}
	return nil
}

// applyViews changes the probabilities so that some views hold.
func (hist *history) applyViews(ctx context.Context, views []View) error {
	if len(views) == 0 {
		return nil
	}
	values := make([][]float64, len(views))
	for k, view := range views {
		column, bad := hist.run(view.Of.Compile())
		if bad >= 0 {
			return &NonFiniteError{Part: "view", Asset: k, Value: float64(float32(column[bad]))}
		}
		values[k] = column
	}
	_, _, err := pool(ctx, values, views, hist.probability)
	return err
}

// recordPayoff sets an asset's moments from its payoff in each row, and adds its part to the benchmark.
func (m *Model) recordPayoff(asset int, payoff []float64) {
	hist := m.history
	mean := hist.mean(payoff)
	m.moments[asset] = Moments{Mean: mean, SD: math.Sqrt(varianceAbout(mean, payoff, hist.probability))}
	if m.book.Benchmark == nil {
		return
	}
	for s, y := range payoff {
		hist.benchmark[s] += float64(m.book.Benchmark[asset] * y)
	}
}

func (hist *history) mean(values []float64) float64 {
	sum := 0.0
	for s, v := range values {
		sum += float64(hist.probability[s] * v)
	}
	return sum
}

// addPosition adds one asset's outcomes to total.
func (hist *history) addPosition(total []float64, h *holding, asset int) error {
	if !h.isCurved(asset) {
		slope, intercept := h.slope[asset], h.intercept[asset]
		if slope != 0 || intercept != 0 {
			for s, y := range hist.column(asset) {
				total[s] += float64(slope*y) + intercept
			}
		}
		return nil
	}
	inputs := [][]float64{InputPayoff: hist.column(asset), InputPrice: hist.column(h.model.positions[asset].priceColumn)}
	position, bad := runRows(h.curved[asset], len(total), inputs)
	if bad >= 0 {
		return &NonFiniteError{"position", asset, h.weights[asset], float64(float32(position[bad]))}
	}
	for s, v := range position {
		total[s] += v
	}
	return nil
}

// total returns the sum of the positions in each row. A report asks for one portfolio's many times, so the latest is kept.
func (hist *history) total(h *holding) ([]float64, error) {
	isStraight := h.curved == nil
	known := hist.latest.Load()
	if isStraight && known != nil && slices.Equal(known.slope, h.slope) && slices.Equal(known.intercept, h.intercept) {
		return slices.Clone(known.total), nil
	}
	total := make([]float64, len(hist.probability))
	for asset := range h.weights {
		if err := hist.addPosition(total, h, asset); err != nil {
			return nil, err
		}
	}
	if isStraight {
		hist.latest.Store(&positionSum{h.slope, h.intercept, slices.Clone(total)})
	}
	return total, nil
}

func (hist *history) outcomes(h *holding) ([]float64, error) {
	total, err := hist.total(h)
	if err != nil {
		return nil, err
	}
	outcomes, bad := total, -1
	if h.model.portfolio != nil {
		outcomes, bad = runRows(h.model.portfolio, len(total), [][]float64{total})
	}
	if bad >= 0 {
		return nil, &NonFiniteError{"portfolio", -1, total[bad], float64(float32(outcomes[bad]))}
	}

	if h.lessBenchmark {
		dense.Axpy(outcomes, -1, hist.benchmark)
	}
	return outcomes, nil
}

func (hist *history) risk(outcomes []float64, tail float64) Risk {
	points := make([]point, 0, len(outcomes))
	for s, v := range outcomes {
		if hist.probability[s] > 0 {
			points = append(points, point{Value: v, Weight: hist.probability[s], Index: s})
		}
	}
	reduced := quantile.Tail(points, tail)
	scenarios := hist.tailScenarios(points, reduced.Threshold, tail)
	return Risk{VaR: 0 - reduced.Threshold, CVaR: 0 - reduced.Mean, TailScenarios: scenarios, Gain: 1}
}

// tailScenarios counts the rows in a tail, with those at its threshold in part.
// Uneven probabilities count for their effective number, (Σp)²/Σp², if that is less.
func (hist *history) tailScenarios(points []point, threshold, tail float64) float64 {
	var beyond, at struct{ count, weight, squares float64 }
	for _, pt := range points {
		p := hist.probability[pt.Index]
		if pt.Value < threshold {
			beyond.count++
			beyond.weight += p
			beyond.squares += p * p
		}
		if pt.Value == threshold {
			at.count++
			at.weight += p
		}
	}
	lacking := tail - beyond.weight
	count := beyond.count + at.count*lacking/at.weight
	effective := tail * tail / (beyond.squares + max(lacking, 0)*at.weight/at.count)
	return min(count, effective)
}

func (hist *history) attribute(h *holding, tail float64) (Risk, []float64, error) {
	// An optimum has many scenarios at VaR, which rounding must not put in order.
	const tieTolerance = 1e-12
	outcomes, err := hist.outcomes(h)
	if err != nil {
		return Risk{}, nil, err
	}
	risk := hist.risk(outcomes, tail)
	tie := tieTolerance * dense.MaxAbs(outcomes)
	parts := newTailParts(len(h.weights))
	var rows [sides][]int
	for s, v := range outcomes {
		if v > -risk.VaR+tie {
			continue
		}
		side := atVaR
		if v < -risk.VaR-tie {
			side = beyondVaR
		}
		rows[side] = append(rows[side], s)
		parts[side].weight += hist.probability[s]
	}
	position := make([]float64, len(outcomes))
	for asset := range h.weights {
		if err := hist.setPosition(position, rows, h, asset); err != nil {
			return Risk{}, nil, err
		}
		for side := range parts {
			for _, s := range rows[side] {
				parts[side].positions[asset] += float64(hist.probability[s] * position[s])
			}
		}
	}
	return risk, parts.contributions(tail), nil
}

// setPosition writes one asset's outcomes in some rows. It may write the other rows too.
func (hist *history) setPosition(position []float64, rows [sides][]int, h *holding, asset int) error {
	slope, intercept := h.slope[asset], h.intercept[asset]
	if h.isCurved(asset) || slope == 0 {
		clear(position)
		return hist.addPosition(position, h, asset)
	}
	payoff := hist.column(asset)
	for _, side := range rows {
		for _, s := range side {
			position[s] = float64(slope*payoff[s]) + intercept
		}
	}
	return nil
}

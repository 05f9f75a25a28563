package mc

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Outcomes returns a portfolio's outcome in every scenario, and each scenario's probability.
func (s *Set) Outcomes(ctx context.Context, x []float64) (outcomes, mass []float64, err error) {
	h, err := s.model.hold(x, false)
	if err != nil {
		return nil, nil, err
	}
	if s.model.Finite() {
		outcomes, err = s.model.history.outcomes(h)
		return outcomes, slices.Clone(s.model.history.probability), err
	}
	outcomes, mass = make([]float64, s.Len()), make([]float64, s.Len())
	return outcomes, mass, s.eachBlock(ctx, split(0, s.blocks()), func(_ int, w *worker, b block) error {
		values, err := h.outcomes(w, b)
		for i, v := range values {
			outcomes[b.index*blockSize+i], mass[b.index*blockSize+i] = float64(v), b.weight(i)/float64(s.Len())
		}
		return err
	})
}

// Matrix writes out a model that is linear in the weights, with each scenario's
// probability. The outcome of x in scenario s is Row(s)·x. A book with position
// or portfolio formulas or a benchmark gets one more column, the outcome of holding nothing,
// whose weight is always 1.
func (s *Set) Matrix(ctx context.Context) (outcomes *linalg.Matrix, mass []float64, err error) {
	m := s.model
	if part, _ := m.Nonlinear(); part != "" {
		panic("mc: the model is not linear in the weights")
	}
	width := len(m.positions)
	if m.portfolio != nil || m.hasBenchmark() || slices.ContainsFunc(m.positions, func(p position) bool { return p.program != nil }) {
		width++
	}
	outcomes = linalg.NewMatrix(s.Len(), width)
	preferHugePages(outcomes.Data)
	if m.Finite() {
		err = writeRows(m, outcomes, 0, s.Len(), m.history.column)
		for row, v := range m.history.benchmark {
			outcomes.Row(row)[width-1] -= v
		}
		return outcomes, slices.Clone(m.history.probability), err
	}
	mass = make([]float64, s.Len())
	return outcomes, mass, s.eachBlock(ctx, split(0, s.blocks()), func(_ int, _ *worker, b block) error {
		for i := range b.size {
			mass[b.index*blockSize+i] = b.weight(i) / float64(s.Len())
		}
		return writeRows(m, outcomes, b.index*blockSize, b.size, b.column)
	})
}

// writeRows fills some rows of a linear model's matrix, from its columns.
func writeRows[T float32 | float64](m *Model, dst *linalg.Matrix, from, rows int, column func(int) []T) error {
	assets := len(m.positions)
	data := dst.Data[from*dst.Stride:]
	if dst.Cols == assets {
		for i := range assets {
			for s, y := range column(i)[:rows] {
				data[s*dst.Stride+i] = float64(y)
			}
		}
		return nil
	}
	line := []float64{0, 1} // the portfolio's value at totals of 0 and 1
	if m.portfolio != nil {
		line, _ = runRows(m.portfolio, 2, [][]float64{line})
	}
	scale := line[1] - line[0]
	if !finite(scale) {
		return &NonFiniteError{"portfolio", -1, 0, scale}
	}
	inputs := [][]float64{make([]float64, rows), make([]float64, rows), make([]float64, rows)}
	for s := range rows {
		data[s*dst.Stride+assets] = line[0]
	}
	for i, p := range m.positions {
		y, z := column(i), column(p.priceColumn)
		for s := range rows {
			inputs[InputPayoff][s], inputs[InputPrice][s] = float64(y[s]), float64(z[s])
		}
		at := [2][]float64{make([]float64, rows), inputs[InputPayoff]} // the position at weights of 0 and 1
		for x := 0; x < 2 && p.program != nil; x++ {
			inputs[InputWeight] = slices.Repeat([]float64{float64(x)}, rows)
			var bad int
			if at[x], bad = runRows(p.program, rows, inputs); bad >= 0 {
				return &NonFiniteError{"position", i, float64(x), float64(float32(at[x][bad]))}
			}
		}
		for s := range rows {
			data[s*dst.Stride+i] = scale * (at[1][s] - at[0][s])
			data[s*dst.Stride+assets] += scale * at[0][s]
		}
	}
	for i, weight := range m.benchmarkColumns() {
		for s := 0; s < rows && weight != 0 && !m.Finite(); s++ {
			data[s*dst.Stride+assets] -= weight * float64(column(i)[s])
		}
	}
	return nil
}

// Span returns the range of an underlying's price that holds nearly all scenarios.
func (m *Model) Span(underlying int) (low, high float64) {
	const sds = 3
	if m.Finite() {
		return slices.Min(m.market.Prices(underlying)), slices.Max(m.market.Prices(underlying))
	}
	return m.market.priceAt(underlying, -sds), m.market.priceAt(underlying, sds)
}

// Shape returns an asset's payoff at evenly spaced prices of its underlying,
// over its Span, with every other price at its mean and any simulated path
// straight. Prices where the payoff is not finite are left out.
func (m *Model) Shape(asset, points int) (prices, values []float64) {
	own := m.book.Assets[asset].Underlying
	low, high := m.Span(own)
	f := m.formulas[asset].Substitute(func(i int) *payoffs.Formula {
		switch {
		case i == own:
			return payoffs.Input(0)
		case m.market.Paths != nil && i >= len(m.market.Mean):
			p := m.market.Paths[i-len(m.market.Mean)]
			up, down := p.Straight(m.market.Steps, p.Start+1)-p.Start, p.Start-p.Straight(m.market.Steps, p.Start-1)
			return formula("start + (z - start) * (z > start ? up : down)", map[string]*payoffs.Formula{
				"start": payoffs.Number(p.Start), "z": payoffs.Input(0), "up": payoffs.Number(up), "down": payoffs.Number(down),
			})
		case m.Finite():
			return payoffs.Number(m.history.mean(m.market.Prices(i)))
		}
		return payoffs.Number(m.market.Mean[i])
	})
	grid := make([]float64, points)
	for i := range grid {
		grid[i] = low + (high-low)*float64(i)/float64(max(points-1, 1))
	}
	all, _ := runRows(f.Compile(), points, [][]float64{grid})
	for i, y := range all {
		if finite(y) {
			prices, values = append(prices, grid[i]), append(values, y)
		}
	}
	return prices, values
}

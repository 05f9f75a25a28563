package mc

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/linalg"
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
	outcomes = make([]float64, s.Len())
	mass = make([]float64, s.Len())
	err = s.readBy(h).eachBlock(ctx, s.chunks(), func(_ int, w *worker, b block) error {
		values, err := h.outcomes(w, b)
		if err != nil {
			return err
		}
		for i, v := range values {
			outcomes[b.first()+i] = float64(v)
		}
		b.writeMass(mass)
		return nil
	})
	return outcomes, mass, err
}

// writeMass sets the probabilities of a block's scenarios, among those of its whole set.
func (b block) writeMass(mass []float64) {
	for s := range b.size {
		mass[b.first()+s] = b.weight(s) / float64(len(mass))
	}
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
	hasPositions := slices.ContainsFunc(m.positions, func(p position) bool { return p.program != nil })
	if hasPositions || m.portfolio != nil || m.hasBenchmark() {
		width++
	}
	outcomes = linalg.NewMatrix(s.Len(), width)
	hugepages.Prefer(outcomes.Data)
	if m.Finite() {
		err = s.writeHistory(outcomes)
		for row, v := range m.history.benchmark {
			outcomes.Row(row)[width-1] -= v
		}
		return outcomes, slices.Clone(m.history.probability), err
	}
	mass = make([]float64, s.Len())
	benchmark := m.benchmarkColumns()
	err = s.eachBlock(ctx, s.chunks(), func(_ int, _ *worker, b block) error {
		b.writeMass(mass)
		if err := writeRows(m, outcomes, b.first(), b.size, b.column); err != nil {
			return err
		}
		b.subtractBenchmark(outcomes, benchmark)
		return nil
	})
	return outcomes, mass, err
}

// writeHistory fills a history's matrix. If the columns are kept it does so a block of rows at a time, which then stays in the cache.
func (s *Set) writeHistory(dst *linalg.Matrix) error {
	const leastShared = 1 << 17 // cells that repay waking a worker
	m := s.model
	if m.history.columns == nil || len(dst.Data) < leastShared {
		return writeRows(m, dst, 0, dst.Rows, m.history.column)
	}
	return parallel.For((dst.Rows+blockSize-1)/blockSize, s.options.Workers, func(_, part int) error {
		from := part * blockSize
		return writeRows(m, dst, from, min(blockSize, dst.Rows-from), func(i int) []float64 { return m.history.column(i)[from:] })
	})
}

// subtractBenchmark takes a weighted sum of a block's columns off the last column of its rows in dst.
func (b block) subtractBenchmark(dst *linalg.Matrix, weights []float64) {
	last := dst.Data[b.first()*dst.Stride+dst.Cols-1:]
	for i, weight := range weights {
		if weight == 0 {
			continue
		}
		for s, y := range b.column(i)[:b.size] {
			last[s*dst.Stride] -= weight * float64(y)
		}
	}
}

// writeRows fills some rows of a linear model's matrix from its columns, leaving out any benchmark.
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
	scale, constant, err := m.portfolioLine()
	if err != nil {
		return err
	}
	for s := range rows {
		data[s*dst.Stride+assets] = constant
	}
	payoff, price := make([]float64, rows), make([]float64, rows)
	for i, p := range m.positions {
		y := column(i)
		z := column(p.priceColumn)
		for s := range rows {
			payoff[s], price[s] = float64(y[s]), float64(z[s])
		}
		at, err := p.atZeroAndOne(i, payoff, price)
		if err != nil {
			return err
		}
		for s := range rows {
			data[s*dst.Stride+i] = scale * (at[1][s] - at[0][s])
			data[s*dst.Stride+assets] += scale * at[0][s]
		}
	}
	return nil
}

// portfolioLine returns an affine portfolio formula as scale*total + constant.
func (m *Model) portfolioLine() (scale, constant float64, err error) {
	if m.portfolio == nil {
		return 1, 0, nil
	}
	at, _ := runRows(m.portfolio, 2, [][]float64{{0, 1}}) // their difference is checked
	scale = at[1] - at[0]
	if !finite(scale) {
		return 0, 0, &NonFiniteError{"portfolio", -1, 0, scale}
	}
	return scale, at[0], nil
}

// atZeroAndOne returns an asset's position in some scenarios at weights of 0 and 1.
func (p position) atZeroAndOne(asset int, payoff, price []float64) (at [2][]float64, err error) {
	rows := len(payoff)
	if p.program == nil {
		return [2][]float64{make([]float64, rows), payoff}, nil
	}
	for x := range at {
		inputs := [][]float64{InputWeight: slices.Repeat([]float64{float64(x)}, rows), InputPayoff: payoff, InputPrice: price}
		values, bad := runRows(p.program, rows, inputs)
		if bad >= 0 {
			return at, &NonFiniteError{"position", asset, float64(x), float64(float32(values[bad]))}
		}
		at[x] = values
	}
	return at, nil
}

package mc

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/payoffs"
)

// history evaluates a finite market exactly: every row, in float64.
type history struct {
	market      *Market
	programs    []*payoffs.Program // by column
	columns     [][]float64        // nil if they would be more than keptCells values
	probability []float64
	benchmark   []float64 // its outcomes, or nil
}

// keptCells bounds the memory of a history's payoffs. Past it, they are worked out again when they are needed.
const keptCells = 4 << 20

// run evaluates a program of the prices, as runRows does.
func (hist *history) run(p *payoffs.Program) ([]float64, int) {
	prices := make([][]float64, slices.Max(append([]int{0}, p.Inputs()...))+1)
	for _, i := range p.Inputs() {
		prices[i] = hist.market.Prices(i)
	}
	return runRows(p, len(hist.probability), prices)
}

func (hist *history) column(i int) []float64 {
	if i < len(hist.columns) {
		return hist.columns[i]
	}
	column, _ := hist.run(hist.programs[i])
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
	if dense.Dot(out, out) < math.MaxFloat32 {
		return out, -1
	}
	return out, slices.IndexFunc(out, func(v float64) bool { return !finite(float32(v)) })
}

func (m *Model) prepareHistory(ctx context.Context) error {
	rows := len(m.market.Prices(0))
	hist := &history{market: &m.market, probability: slices.Clone(m.market.Probability)}
	if m.history = hist; hist.probability == nil {
		hist.probability = slices.Repeat([]float64{1 / float64(rows)}, rows)
	}
	if values := make([][]float64, len(m.market.Views)); len(values) > 0 {
		for k, view := range m.market.Views {
			var bad int
			if values[k], bad = hist.run(view.Of.Compile()); bad >= 0 {
				return &NonFiniteError{Part: "view", Asset: k, Value: float64(float32(values[k][bad]))}
			}
		}
		if _, _, err := pool(ctx, values, m.market.Views, hist.probability); err != nil {
			return err
		}
	}
	if m.book.Index != nil {
		hist.benchmark, _ = hist.run(m.book.Index.Compile())
		m.indexMean = hist.mean(hist.benchmark)
	} else if m.book.Benchmark != nil {
		hist.benchmark = make([]float64, rows)
	}
	for i, f := range m.formulas {
		hist.programs = append(hist.programs, f.Compile())
		column, bad := hist.run(hist.programs[i])
		if bad >= 0 {
			asset := m.assetOf(i)
			return &NonFiniteError{"payoff", asset, m.market.Prices(m.book.Assets[asset].Underlying)[bad], float64(float32(column[bad]))}
		} else if err := ctx.Err(); err != nil {
			return err
		} else if len(m.formulas)*rows <= keptCells {
			hist.columns = append(hist.columns, column)
		}
		if i >= len(m.moments) {
			continue
		}
		mean, variance := hist.mean(column), 0.0
		for s, y := range column {
			variance += hist.probability[s] * (y - mean) * (y - mean)
		}
		m.moments[i] = Moments{Mean: mean, SD: math.Sqrt(variance)}
		for s := 0; m.book.Benchmark != nil && s < rows; s++ {
			hist.benchmark[s] += float64(m.book.Benchmark[i] * column[s])
		}
	}
	return nil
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
	if h.curved == nil || h.curved[asset] == nil {
		if slope, intercept := h.slope[asset], h.intercept[asset]; slope != 0 || intercept != 0 {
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

func (hist *history) outcomes(h *holding) ([]float64, error) {
	total := make([]float64, len(hist.probability))
	for asset := range h.weights {
		if err := hist.addPosition(total, h, asset); err != nil {
			return nil, err
		}
	}
	outcomes, bad := total, -1
	if h.model.portfolio != nil {
		outcomes, bad = runRows(h.model.portfolio, len(total), [][]float64{total})
	}
	if bad >= 0 {
		return nil, &NonFiniteError{"portfolio", -1, total[bad], float64(float32(outcomes[bad]))}
	} else if h.active {
		dense.Axpy(outcomes, -1, hist.benchmark)
	}
	return outcomes, nil
}

func (hist *history) risk(outcomes []float64, tail float64) Risk {
	points := make([]point, 0, len(outcomes))
	for s, v := range outcomes {
		if hist.probability[s] > 0 {
			points = append(points, point{Value: v, Weight: hist.probability[s]})
		}
	}
	threshold, _ := valueAt(points, tail*(1+tailSlack))
	var excess, beyond, squares, count, onWeight, onCount float64
	for _, p := range points {
		if p.Value < threshold {
			excess, beyond, squares, count = excess+float64(p.Weight*(threshold-p.Value)), beyond+p.Weight, squares+p.Weight*p.Weight, count+1
		} else if p.Value == threshold {
			onWeight, onCount = onWeight+p.Weight, onCount+1
		}
	}
	// Uneven probabilities count for their effective number, (Σp)²/Σp².
	count = min(count+onCount*(tail-beyond)/onWeight, tail*tail/(squares+max(tail-beyond, 0)*onWeight/onCount))
	return Risk{VaR: 0 - threshold, CVaR: excess/tail - threshold, TailScenarios: count, Gain: 1}
}

func (hist *history) attribute(h *holding, tail float64) (Risk, []float64, error) {
	outcomes, err := hist.outcomes(h)
	if err != nil {
		return Risk{}, nil, err
	}
	risk, sh := hist.risk(outcomes, tail), newShares(len(h.weights))
	var rows [2][]int
	tie := 1e-12 * dense.MaxAbs(outcomes) // an optimum has many scenarios at VaR, which rounding must not put in order
	for s, v := range outcomes {
		if v < -risk.VaR-tie {
			rows[beyondVaR] = append(rows[beyondVaR], s)
		} else if v <= -risk.VaR+tie {
			rows[atVaR] = append(rows[atVaR], s)
		}
	}
	add := func(index int, values []float64) {
		for side := range sh {
			for _, s := range rows[side] {
				sh[side][index] += float64(hist.probability[s] * values[s])
			}
		}
	}
	add(len(h.weights), slices.Repeat([]float64{1}, len(outcomes)))
	position := make([]float64, len(outcomes))
	for asset := range h.weights {
		clear(position)
		if err := hist.addPosition(position, h, asset); err != nil {
			return Risk{}, nil, err
		}
		add(asset, position)
	}
	return risk, sh.contributions(tail), nil
}

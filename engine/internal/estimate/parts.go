// Each position's part in a measure, by Euler's rule: the sum over the scenarios of the measure's slope times the position's
// outcome. It costs one more pass over the report's scenarios for each measure in the objective.

package estimate

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
)

// parts returns a measure's part for each of the result's contributions, after costs: the assets, any cash and any benchmark.
func (m *meter) parts(ctx context.Context, measure risk.Measure) ([]float64, error) {
	switch measure := measure.(type) {
	case risk.Mean:
		return column(m.own, func(c spec.Contribution) float64 { return c.Return }), nil
	case risk.CVaR:
		figures, err := m.contributionsAt(ctx, measure.Confidence)
		if err != nil {
			return nil, err
		}
		return column(figures, func(c spec.Contribution) float64 { return c.CVaR }), nil
	}
	return m.partsBySlopes(ctx, measure)
}

// contributionsAt returns the portfolio's figures at a confidence, with their contributions.
func (m *meter) contributionsAt(ctx context.Context, confidence float64) (*spec.Result, error) {
	e := m.estimator
	if confidence == e.problem.Settings.Confidence {
		return m.own, nil
	}
	report, err := New(e.problem.At(confidence), e.options).Figures(ctx, m.x, nil)
	return report.Result, err
}

func column(r *spec.Result, field func(spec.Contribution) float64) []float64 {
	var values []float64
	for _, c := range r.Contributions {
		values = append(values, field(c))
	}
	return values
}

func (m *meter) partsBySlopes(ctx context.Context, measure risk.Measure) ([]float64, error) {
	p := m.estimator.problem
	s, err := m.sampleFor(ctx, measure)
	if err != nil {
		return nil, err
	}
	slopes := measure.Slopes(s.sample)
	parts, err := s.set.Weigh(ctx, m.x, slopes)
	if err != nil {
		return nil, p.Explain(err)
	}
	// The model takes the interest that a position forgoes off that position, and it belongs with the cash.
	interest := p.Book.Interest * vector.Sum(slopes)
	cash := interest
	for asset, use := range p.Space.Polytope.Rows[bind.BudgetRow].Coef {
		parts[asset] += interest * use * m.x[asset]
		cash -= interest * use * m.x[asset]
	}
	shifts, err := costShifts(p, m.x, measure)
	if err != nil {
		return nil, err
	}
	dense.Axpy(parts, 1, shifts)

	// Cash and a benchmark each have a row after the assets. The last such row takes what is left of the measure.
	hasCashAndBenchmark := len(m.own.Contributions) == len(parts)+2
	if hasCashAndBenchmark {
		parts = append(parts, cash)
	}
	if len(parts) == len(m.own.Contributions) {
		return parts, nil
	}
	whole, err := m.read(ctx, measure)
	return append(parts, whole.value-vector.Sum(parts)), err
}

// costShifts returns what each asset's own cost moves a measure by.
func costShifts(p *bind.Problem, x []float64, measure risk.Measure) ([]float64, error) {
	costs, err := charges(p, x)
	for asset := range costs {
		costs[asset] *= measure.Traits().PerCost
	}
	return costs, err
}

func setParts(r *spec.Result, parts []float64) {
	for row, part := range parts {
		r.Contributions[row].Risk = new(part + 0)
	}
}

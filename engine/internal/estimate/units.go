package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/rounding"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/polytope"
)

// InUnits rounds the trades to x to whole lots of the capital, and estimates the portfolio that results.
func (e *Estimator) InUnits(ctx context.Context, x []float64, goal *risk.Goal) (rounded *spec.Rounded, warnings warning.List, err error) {
	const onGrid = 1e-6 // of a unit
	capital, held, relaxed := e.problem.Units.Capital, e.problem.Space.Held, e.problem.Space
	if goal == nil { // given weights are held as nearly as their own sum allows
		relaxed.Polytope = rounding.Unbounded(len(x), max(vector.Sum(x), relaxed.Polytope.Rows[bind.BudgetRow].Max))
	}
	relaxed.Polytope.Rows = slices.Clone(relaxed.Polytope.Rows)
	relaxed.Polytope.Rows[bind.BudgetRow].Min = math.Inf(-1) // what cannot be invested is the cash left
	steps, trades := make([]float64, len(x)), make([]float64, len(x))
	for i, cost := range e.problem.Units.Costs {
		steps[i], trades[i] = cost*e.problem.Units.Lots[i]/capital, x[i]-held[i]
	}
	orders := rounding.Within(tradeSpace(&relaxed, x, goal != nil), trades, steps)
	units, weights := make([]float64, len(x)), make([]float64, len(x))
	for i, lots := range orders {
		orders[i], weights[i] = lots*e.problem.Units.Lots[i], held[i]+lots*steps[i]
		units[i] = held[i]*capital/e.problem.Units.Costs[i] + orders[i]
		if whole := math.Round(units[i]); held[i] != 0 && math.Abs(units[i]-whole) < onGrid {
			if units[i] = whole; whole == 0 && lots != 0 {
				weights[i] = 0
			}
		}
	}
	report, err := e.Figures(ctx, weights, nil)
	if err != nil {
		return nil, nil, err
	}
	figures := report.Result
	rounded = &spec.Rounded{
		Capital: capital, Units: e.problem.Names.Label(units), Orders: e.problem.Names.Label(orders), UnitCosts: e.problem.Names.Label(e.problem.Units.Costs), Cash: capital - vector.Dot(units, e.problem.Units.Costs),
		Weights: e.problem.Names.Label(weights), ExpectedReturn: figures.ExpectedReturn, CVaR: figures.CVaR, CVaRStdErr: figures.CVaRStdErr,
	}
	if rounded.Cash < -bind.RowTolerance*capital {
		warnings.Add(warning.Limit, "the units cost %s times the capital, as weights are shares of it; the rest is borrowed", text.Figure(vector.Sum(weights)))
	}
	if goal == nil {
		return rounded, warnings, nil
	}
	standings, _, err := e.Standings(ctx, weights, figures, *goal)
	var missed []string
	for _, s := range standings {
		if s.Limit.Missed {
			missed = append(missed, s.Miss())
		}
	}
	for _, breach := range append(relaxed.Breaches(weights, bind.RowTolerance), missed...) {
		warnings.Add(warning.Limit, "in whole units the portfolio misses %s", breach)
	}
	return rounded, warnings, err
}

// tradeSpace returns the space in terms of trades. With rules, it adds those that are linear on the side of 0 and of the holdings where x is.
func tradeSpace(s *bind.Space, x []float64, rules bool) polytope.Polytope {
	held := s.Held
	p := polytope.Polytope{Lower: slices.Clone(s.Polytope.Lower), Upper: slices.Clone(s.Polytope.Upper), Rows: slices.Clone(s.Polytope.Rows)}
	// keepSide confines a weight to the side of a point where it is, at a distance, and returns the side.
	keepSide := func(i int, point, distance float64) float64 {
		if x[i] > point || x[i] == point && held[i] > point {
			p.Lower[i] = max(p.Lower[i], point+distance)
			return 1
		}
		p.Upper[i] = min(p.Upper[i], point-distance)
		return -1
	}
	for _, rule := range s.Sums {
		if !rules || rule.Kind == bind.Count {
			continue
		}
		row := polytope.Row{Coef: make([]float64, len(x)), Min: math.Inf(-1)}
		for i := range x {
			row.Coef[i] = keepSide(i, rule.From[i], 0)
		}
		row.Max = rule.Max + vector.Dot(row.Coef, rule.From)
		p.Rows = append(p.Rows, row)
	}
	for i, least := range s.MinPosition {
		if rules && x[i] != 0 {
			keepSide(i, 0, least)
		}
	}
	dense.Axpy(p.Lower, -1, held)
	dense.Axpy(p.Upper, -1, held)
	for r, row := range p.Rows {
		p.Rows[r].Min, p.Rows[r].Max = row.Min-vector.Dot(row.Coef, held), row.Max-vector.Dot(row.Coef, held)
	}
	return p
}

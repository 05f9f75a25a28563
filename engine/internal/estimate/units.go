package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/rounding"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/polytope"
)

// inUnits rounds the trades to x to whole lots of the capital, and estimates the portfolio that results.
func (e *Estimator) inUnits(ctx context.Context, x []float64, goal *bind.Goal) (rounded *spec.Rounded, warnings []string, err error) {
	const onGrid = 1e-6 // of a unit
	capital, held, relaxed := e.Options.Capital, e.Held(), *e.Space
	if goal == nil { // given weights are held as nearly as their own sum allows
		relaxed.Polytope = rounding.Unbounded(len(x), max(bind.Sum(x), relaxed.Rows[bind.BudgetRow].Max))
	}
	relaxed.Rows = slices.Clone(relaxed.Rows)
	relaxed.Rows[bind.BudgetRow].Min = math.Inf(-1) // what cannot be invested is the cash left
	steps, trades := make([]float64, len(x)), make([]float64, len(x))
	for i, cost := range e.UnitCosts {
		steps[i], trades[i] = cost*e.Lots[i]/capital, x[i]-held[i]
	}
	orders := rounding.Within(tradeSpace(&relaxed, x, goal != nil), trades, steps)
	units, weights := make([]float64, len(x)), make([]float64, len(x))
	for i, lots := range orders {
		orders[i], weights[i] = lots*e.Lots[i], held[i]+lots*steps[i]
		units[i] = held[i]*capital/e.UnitCosts[i] + orders[i]
		if whole := math.Round(units[i]); held[i] != 0 && math.Abs(units[i]-whole) < onGrid {
			if units[i] = whole; whole == 0 && lots != 0 {
				weights[i] = 0
			}
		}
	}
	figures, err := e.Figures(ctx, weights, nil)
	if err != nil {
		return nil, nil, err
	}
	rounded = &spec.Rounded{
		Capital: capital, Units: e.Named(units), Orders: e.Named(orders), UnitCosts: e.Named(e.UnitCosts), Cash: capital - bind.Dot(units, e.UnitCosts),
		Weights: e.Named(weights), ExpectedReturn: figures.ExpectedReturn, CVaR: figures.CVaR, CVaRStdErr: figures.CVaRStdErr,
	}
	if rounded.Cash < -bind.RowTolerance*capital {
		warnings = append(warnings, fmt.Sprintf("the units cost %s times the capital, as weights are shares of it; the rest is borrowed", text.Figure(bind.Sum(weights))))
	}
	if goal == nil {
		return rounded, warnings, nil
	}
	_, missed, _, err := e.measure(ctx, weights, figures, goal.Limits)
	for _, breach := range append(relaxed.Breaches(weights, bind.RowTolerance), missed...) {
		warnings = append(warnings, "in whole units the portfolio misses "+breach)
	}
	return rounded, warnings, err
}

// tradeSpace returns the space in terms of trades. With rules, it adds those that are linear on the side of 0 and of the holdings where x is.
func tradeSpace(s *bind.Space, x []float64, rules bool) polytope.Polytope {
	held := s.Held()
	p := polytope.Polytope{Lower: slices.Clone(s.Lower), Upper: slices.Clone(s.Upper), Rows: slices.Clone(s.Rows)}
	// keepSide confines a weight to the side of a point where it is, at a distance, and returns the side.
	keepSide := func(i int, point, distance float64) float64 {
		if x[i] > point || x[i] == point && held[i] > point {
			p.Lower[i] = max(p.Lower[i], point+distance)
			return 1
		}
		p.Upper[i] = min(p.Upper[i], point-distance)
		return -1
	}
	for _, rule := range s.Sums() {
		if !rules || rule.Name == bind.MaxAssets {
			continue
		}
		row := polytope.Row{Coef: make([]float64, len(x)), Min: math.Inf(-1)}
		for i := range x {
			row.Coef[i] = keepSide(i, rule.From[i], 0)
		}
		row.Max = rule.Max + bind.Dot(row.Coef, rule.From)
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
		p.Rows[r].Min, p.Rows[r].Max = row.Min-bind.Dot(row.Coef, held), row.Max-bind.Dot(row.Coef, held)
	}
	return p
}

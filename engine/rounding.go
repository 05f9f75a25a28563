package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/polytope"
)

// roundWithin returns whole numbers of steps, one step size per weight, that
// stay near x and, if it can be arranged, inside region. It starts from the
// nearest within the bounds, then moves one weight a step at a time: the move
// that mends most of the rows' excess, and of those the one that strays least.
func roundWithin(region polytope.Polytope, x, steps []float64) []float64 {
	const slack = 1e-9 // of a step, so that a bound on the grid counts as on it
	n, least, most := make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	levels := make([]float64, len(region.Rows))
	for i, step := range steps {
		least[i], most[i] = math.Ceil(region.Lower[i]/step-slack), math.Floor(region.Upper[i]/step+slack)
		n[i] = min(max(math.Round(x[i]/step), least[i]), most[i]) + 0
		for r, row := range region.Rows {
			levels[r] += row.Coef[i] * n[i] * step
		}
	}
	excess := func(i int, change float64) (total float64) {
		for r, row := range region.Rows {
			level := levels[r] + row.Coef[i]*change
			total += max(0, level-row.Max, row.Min-level)
		}
		return total
	}
	noise := slices.Min(steps) * 1e-4
	for range 4 * len(x) {
		now := excess(0, 0)
		if now <= noise {
			break
		}
		best, bestSign, bestExcess, bestStray := -1, 0.0, now, math.Inf(1)
		for i, step := range steps {
			for _, sign := range []float64{-1, 1} {
				if x[i] == 0 || n[i]+sign < least[i] || n[i]+sign > most[i] {
					continue
				}
				after, stray := excess(i, sign*step), math.Abs((n[i]+sign)*step-x[i])
				if after < now-noise && (after < bestExcess-noise || after < bestExcess+noise && stray < bestStray) {
					best, bestSign, bestExcess, bestStray = i, sign, after, stray
				}
			}
		}
		if best < 0 {
			break
		}
		n[best] += bestSign
		for r, row := range region.Rows {
			levels[r] += row.Coef[best] * bestSign * steps[best]
		}
	}
	return n
}

// RoundedWeights returns the weights to a number of decimal places. Unlike
// rounding each alone, it keeps an optimised portfolio within its bounds and
// budget, and within its other constraints where small moves can.
func (r *Result) RoundedWeights(places int) Weights {
	scale, x, rounded := math.Pow10(places), r.Weights.values(), slices.Clone(r.Weights)
	if len(x) == 0 {
		return rounded
	}
	region := r.region
	if len(region.Lower) != len(x) {
		region = unbounded(len(x), math.Round(sum(x)*scale)/scale)
	}
	if region.Rows = slices.Clone(region.Rows); math.Abs(sum(x)-region.Rows[budgetRow].Max) < rowTolerance {
		region.Rows[budgetRow].Min = math.Floor(region.Rows[budgetRow].Max*scale+rowTolerance) / scale // a spent budget stays spent
	}
	for i, n := range roundWithin(region, x, slices.Repeat([]float64{1 / scale}, len(x))) {
		rounded[i].Value = n / scale
	}
	return rounded
}

// unbounded is the region of n weights with nothing but a budget.
func unbounded(n int, budget float64) polytope.Polytope {
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	return polytope.Polytope{Lower: all(math.Inf(-1)), Upper: all(math.Inf(1)), Rows: []polytope.Row{{Coef: all(1), Min: math.Inf(-1), Max: budget}}}
}

// unitCosts returns what one unit of each asset costs.
func (r *run) unitCosts() ([]float64, error) {
	costs := make([]float64, len(r.assets))
	for i := range costs {
		column := "price"
		if r.payoffs != nil && r.payoffs[i].readsBid {
			column = "bid"
		}
		var err error
		if costs[i], err = r.number(i, "unit_cost", cmp.Or(r.problem.UnitCost, column)); err != nil {
			return nil, err
		} else if !(costs[i] > 0 && r.options.Capital/costs[i] <= maxMagnitude) {
			return nil, r.badAsset(i, "unit_cost", fmt.Sprintf("%v is not a positive price that the capital can be counted in", costs[i]))
		}
	}
	if r.problem.Market.Returns != nil && r.problem.UnitCost == "" && !r.columns["price"] {
		return nil, r.problem.bad("unit_cost", "returns say nothing of prices; to count units, give the assets a price column or set unit_cost")
	}
	return costs, nil
}

// inUnits rounds weights x to whole units of the capital, and estimates the portfolio that results.
func (r *run) inUnits(ctx context.Context, x []float64, constrained bool) (*Rounded, []string, error) {
	capital, region := r.options.Capital, r.space.Polytope
	if !constrained { // given weights are held as nearly as their own sum allows
		region = unbounded(len(x), max(sum(x), region.Rows[budgetRow].Max))
	}
	region.Rows = slices.Clone(region.Rows)
	region.Rows[budgetRow].Min = math.Inf(-1) // what cannot be invested is the cash left
	steps, held := make([]float64, len(x)), make([]float64, len(x))
	for i, cost := range r.costs {
		steps[i] = cost / capital
	}
	rounded := &Rounded{Capital: capital, Cash: capital}
	for i, n := range roundWithin(region, x, steps) {
		held[i] = n * steps[i]
		rounded.Cash -= n * r.costs[i]
		rounded.Units = append(rounded.Units, Weight{r.assets[i].Name, n})
	}
	rounded.Weights = r.named(held)
	figures, err := r.pricer.figures(ctx, held, nil)
	if err != nil {
		return nil, nil, err
	}
	rounded.ExpectedReturn, rounded.CVaR, rounded.CVaRStdErr = figures.ExpectedReturn, figures.CVaR, figures.CVaRStdErr
	if !constrained {
		return rounded, nil, nil
	}
	relaxed := *r.space
	relaxed.Polytope = region
	var warnings []string
	for _, breach := range append(relaxed.breaches(held, rowTolerance), r.missedTarget(figures)...) {
		warnings = append(warnings, "in whole units the portfolio misses "+breach)
	}
	return rounded, warnings, nil
}

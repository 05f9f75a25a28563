// Package diagnose says why no weights meet a problem's limits, and how near they can come.
package diagnose

import (
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Case is a problem that has no answer, and the solves that can tell why.
type Case struct {
	Problem *bind.Problem
	Goal    risk.Goal
	// Conflicts reports whether it can be shown, briefly, that no weights meet a variant's constraints and a goal's limits.
	Conflicts func(ctx context.Context, variant *spec.Problem, options bind.Options, goal risk.Goal) bool
	// Highest returns the weights with the highest return, without the goal's limits, and that return.
	Highest func(ctx context.Context) ([]float64, float64, error)
	// Least returns the least risk of a goal, if a brief solve can prove it. It may be nil.
	Least func(ctx context.Context, goal risk.Goal) (float64, bool)
}

// Explain returns the weights that come nearest, if any are known, and the error that names the cause.
// leastRisky, if not nil, is the weights that meet all but the caps. leastRisk, if not nil, is their risk, proved to be the least.
func (c Case) Explain(ctx context.Context, leastRisky []float64, leastRisk *float64) (nearest []float64, err error) {
	goal, source := c.Goal, c.Problem.Source
	detail := ""
	if most := goal.HeadlineCap(); most != nil && most.Rule.Written == nil && leastRisk != nil && *leastRisk > most.Max {
		if len(goal.Rules()) == 1 && c.Problem.Rules() == nil {
			return leastRisky, source.Infeasiblef(most.Rule.Key, "no weights have a CVaR as low as %v; the least reachable is %s", most.Max, text.Figure(*leastRisk))
		}
		detail = "; under all the other rules the least reachable CVaR is " + text.Figure(*leastRisk)
	}
	seeksRatio := goal.Objective == risk.MaxRatio
	floorIsSuspect := goal.Floor != nil && leastRisky == nil
	if !seeksRatio && !floorIsSuspect {
		return leastRisky, c.Conflict(ctx, detail)
	}
	top, highest, err := c.Highest(ctx)
	switch {
	case err != nil:
		return leastRisky, err
	case seeksRatio && highest <= goal.Hurdle+bind.RowTolerance:
		return leastRisky, c.noRatio(highest)
	case goal.Floor != nil && highest < goal.Floor.Min:
		return top, c.BelowFloor(ctx, highest)
	}
	return leastRisky, c.Conflict(ctx, detail)
}

// BelowFloor is Conflict where the highest return is known to be under the floor.
func (c Case) BelowFloor(ctx context.Context, highest float64) error {
	return c.Conflict(ctx, "; under all the other rules the highest reachable return is "+text.Figure(highest)+perPeriod(c.Problem))
}

// OutOfReach words a floor above the highest return of a linear problem, which the weights top have.
func OutOfReach(p *bind.Problem, floor risk.Floor, top []float64, highest float64) error {
	most := text.Figure(highest)
	if most == text.Figure(floor.Min) {
		most = fmt.Sprint(highest)
	}
	largest := 0
	for asset, v := range top {
		if math.Abs(v) > math.Abs(top[largest]) {
			largest = asset
		}
	}
	where := ""
	if top[largest] != 0 {
		where = fmt.Sprintf(", with a weight of %s in %s", text.Figure(top[largest]), text.Quoted(p.Names[largest]))
	}
	return p.Source.Infeasiblef(floor.Rule.Key, "no weights reach %v; the highest reachable return is %s%s%s", floor.Min, most, where, perPeriod(p))
}

// perPeriod gives the likeliest cause of a floor that is out of reach.
func perPeriod(p *bind.Problem) string {
	if p.Source.MinAnnualReturn != nil {
		return "; these are returns over one horizon"
	}
	if p.Source.Market.Prices == nil && p.Source.Market.Returns == nil {
		return ""
	}
	return "; returns on a history are per period (one row, or market.horizon rows), not per year; for a year, set min_annual_return"
}

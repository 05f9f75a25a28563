package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/orders"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// Check says what is known of a problem without solving it. If the floor is out of reach, the error comes with the summary.
func Check(ctx context.Context, problem *spec.Problem, o spec.Options) (*spec.Summary, error) {
	pl, err := bindAndPlan(ctx, problem, o)
	if err != nil {
		return nil, err
	}
	summary, warnings := pl.estimator.Summary()
	summary.Method = pl.choice.Method.Name
	summary.MethodReason = pl.choice.Reason
	summary.Forecast = pl.forecasts()
	summary.Warnings = warnings.Texts()
	if p := pl.problem; p.Account != nil {
		ledger, err := orders.NewLedger(p.Account, &p.Space, p.Costs, p.Space.Held)
		if err != nil {
			return nil, err
		}
		summary.Account = ledger.Statement(spec.Risk{}, p.Calendar.AsOf)
	}
	if pl.problem.Pricing == bind.Outside { // the range of returns would cost evaluations
		return summary, nil
	}
	lowest, err := pl.extremeReturn(ctx, solve.LowestReturn)
	if err != nil {
		return nil, err
	}
	highest, err := pl.extremeReturn(ctx, solve.HighestReturn)
	if err != nil {
		return nil, err
	}
	summary.LowestReturn = &lowest.Return
	summary.HighestReturn = &highest.Return

	goal := pl.problem.Goal
	if pl.formulation.Line != nil || goal.Floor == nil || goal.Floor.Min <= highest.Return {
		return summary, pl.checkFloor()
	}
	if diagnosis := pl.diagnosis(goal); pl.choice.Method.Proves && diagnosis.IsProvedInfeasible(ctx) {
		return summary, diagnosis.BelowFloor(ctx, highest.Return)
	}
	warnings.Add(warning.Limit, "%s is above the highest return found, %s", goal.Floor.Rule.Name, text.Figure(highest.Return))
	summary.Warnings = warnings.Texts()
	return summary, nil
}

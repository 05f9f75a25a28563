// Where a run meets whole lots: an account's answer after a search, given weights, and a capital.

package run

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/orders"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// rounder finds whole lots of an account near some weights.
type rounder struct {
	problem     *bind.Problem
	estimator   *estimate.Estimator
	formulation *formulate.Formulation // in the account
}

// newRounder takes the problem's own account, or else its capital.
func newRounder(ctx context.Context, p *bind.Problem, e *estimate.Estimator) (rounder, error) {
	account := p.Account
	if account == nil {
		account = p.Capital
	}
	f, err := formulate.Unranged(ctx, p)
	if err != nil {
		return rounder{}, err
	}
	return rounder{problem: p, estimator: e, formulation: f.In(account, &p.Space)}, nil
}

// excesses implements orders.Excesses for a goal.
func (r rounder) excesses(goal risk.Goal) orders.Excesses {
	brief := r.estimator.Briefly()
	return func(ctx context.Context, x []float64) (excess []float64, missed []bool, err error) {
		standings, err := brief.Stand(ctx, x, goal)
		for _, s := range standings {
			excess = append(excess, s.Excess)
			missed = append(missed, s.Limit.Missed)
		}
		return excess, missed, err
	}
}

func (r rounder) near(ctx context.Context, f *formulate.Formulation, goal risk.Goal, x []float64) (*orders.Ledger, error) {
	return orders.Repair{Formulation: f, Goal: goal, Excesses: r.excesses(goal)}.Near(ctx, x)
}

// meetingAll returns lots near x that meet every limit. Where a repair finds none, a brief solve in lots tries, if one applies.
func (r rounder) meetingAll(ctx context.Context, f *formulate.Formulation, goal risk.Goal, x []float64) (*orders.Ledger, error) {
	ledger, err := r.near(ctx, f, goal, x)
	method := solve.OnScenarios(r.problem)
	if !errors.Is(err, orders.ErrNoLots) || !method.Proves || f.Structure.Form == bind.Separable || goal.Rules() == nil {
		return ledger, err
	}
	brief, cancel := context.WithTimeout(ctx, solve.Briefly)
	defer cancel()
	job := solve.Job{Problem: r.problem, Formulation: f, Task: task.Task{Goal: goal}, Samples: sampled.DefaultSamples(f.Sampler)}
	solution, err := method.Solve(brief, job)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if solution.X == nil || solve.IsInfeasible(err) { // whatever the reason, there are no lots to offer
		return nil, orders.ErrNoLots
	}
	return orders.NewLedger(f.Account, f.Space, f.Costs, solution.X)
}

// asWellAsCan returns lots near x. If none meet every limit, it lets cash lie idle, then gives up the goal's limits, and then the constraints.
func (r rounder) asWellAsCan(ctx context.Context, goal risk.Goal, x []float64) (*orders.Ledger, error) {
	strict := r.formulation
	idle := *strict.Account
	idle.LeastSpent = math.Inf(-1)
	loose := strict.In(&idle, strict.Space)
	attempts := []func() (*orders.Ledger, error){
		func() (*orders.Ledger, error) { return r.meetingAll(ctx, strict, goal, x) },
		func() (*orders.Ledger, error) { return r.meetingAll(ctx, loose, goal, x) },
		func() (*orders.Ledger, error) { return r.near(ctx, strict, goal.Unlimited(), x) },
		func() (*orders.Ledger, error) { return r.near(ctx, loose, goal.Unlimited(), x) },
	}
	for _, attempt := range attempts {
		ledger, err := attempt()
		if !errors.Is(err, orders.ErrNoLots) {
			return r.restated(ledger, err)
		}
	}
	return r.unconstrained(ctx, x)
}

// given returns lots near weights that no solve chose. They keep the constraints if the weights do, and leave cash as the weights do.
func (r rounder) given(ctx context.Context, x []float64) (*orders.Ledger, error) {
	f := r.formulation
	if slices.Equal(x, f.Space.Held) {
		return orders.NewLedger(f.Account, f.Space, f.Costs, x)
	}
	account := f.Account.Affording(x)
	if f.Space.Empty == nil && f.Space.Breaches(x, typedTolerance) == nil && account.MostSpent == f.Account.MostSpent {
		ledger, err := r.near(ctx, f.In(account, f.Space), r.problem.Goal.Unlimited(), x)
		if !errors.Is(err, orders.ErrNoLots) {
			return r.restated(ledger, err)
		}
	}
	return r.unconstrained(ctx, x)
}

// unconstrained returns lots near x that spend no more than the account or x allows, and sell nothing short that x does not.
// If costs rule out even that, it returns the nearest lots.
func (r rounder) unconstrained(ctx context.Context, x []float64) (*orders.Ledger, error) {
	f := r.formulation
	about := f.Space.About(x, f.Account)
	ledger, err := r.near(ctx, f.In(f.Account.Affording(x), about), r.problem.Goal.Unlimited(), x)
	if errors.Is(err, orders.ErrNoLots) {
		return orders.NewLedger(f.Account, f.Space, f.Costs, x)
	}
	return r.restated(ledger, err)
}

// restated returns a ledger under the account's own rules, which those that it was found under may have loosened.
func (r rounder) restated(ledger *orders.Ledger, err error) (*orders.Ledger, error) {
	if err != nil {
		return nil, err
	}
	f := r.formulation
	return orders.NewLedger(f.Account, f.Space, f.Costs, ledger.Weights)
}

// inLots returns the weights to report for an account: a solver's own if it worked in lots, and otherwise a repair of them.
func (pl *plan) inLots(ctx context.Context, goal risk.Goal, x []float64) ([]float64, error) {
	p := pl.problem
	if pl.searched.Account != nil {
		ledger, err := orders.NewLedger(p.Account, &p.Space, p.Costs, x)
		if err != nil {
			return nil, err
		}
		return ledger.Weights, nil
	}
	r, err := newRounder(ctx, p, pl.estimator)
	if err != nil {
		return nil, err
	}
	ledger, err := r.meetingAll(ctx, r.formulation, goal, x)
	if err == nil {
		return ledger.Weights, nil
	}
	if !errors.Is(err, orders.ErrNoLots) {
		return nil, err
	}
	if diagnosis := pl.diagnosis(goal); diagnosis.IsProvedInfeasible(ctx) {
		return nil, diagnosis.Conflict(ctx, "")
	}
	if constraints := pl.diagnosis(goal).WithoutGoal(); constraints.IsProvedInfeasible(ctx) {
		return nil, constraints.Conflict(ctx, "")
	}
	return nil, pl.diagnosis(goal).NoneFound("near the search's weights")
}

// addStatement adds an account's to the report of weights x, which are whole lots. It warns of the account's rules that they miss.
func addStatement(p *bind.Problem, report *estimate.Report, x []float64) error {
	ledger, err := orders.NewLedger(p.Account, &p.Space, p.Costs, x)
	if err != nil {
		return err
	}
	r := report.Result
	r.Account = ledger.Statement(spec.Risk{VaR: r.VaR, CVaR: r.CVaR}, p.Calendar.AsOf)
	r.Limits = append(r.Limits, ledger.CashLimit())
	for _, breach := range ledger.Breaches() {
		report.Warnings.Add(warning.Limit, "the account misses %s", breach)
	}
	return nil
}

// addRounded adds to the report of weights x their whole units of a capital. goal is what they were chosen for, or nil.
func addRounded(ctx context.Context, p *bind.Problem, e *estimate.Estimator, report *estimate.Report, x []float64, goal *risk.Goal) error {
	rounded, warnings, err := roundToCapital(ctx, p, e, x, goal)
	if failure := fault.Of(err, spec.Evaluation); failure != nil { // not worth losing the result for
		report.Warnings.Add(warning.Limit, "the portfolio in whole units is left out, as %s", failure.Message)
		return nil
	}
	report.Result.Rounded = rounded
	report.Warnings = append(report.Warnings, warnings...)
	return err
}

func roundToCapital(ctx context.Context, p *bind.Problem, e *estimate.Estimator, x []float64, goal *risk.Goal) (*spec.Rounded, warning.List, error) {
	r, err := newRounder(ctx, p, e)
	if err != nil {
		return nil, nil, err
	}
	var ledger *orders.Ledger
	limits := p.Goal.ForGiven()
	if goal == nil {
		ledger, err = r.given(ctx, x)
	} else {
		limits = *goal
		ledger, err = r.asWellAsCan(ctx, limits, x)
	}
	if err != nil {
		return nil, nil, err
	}
	figures, err := e.Figures(ctx, ledger.Weights, nil)
	if err != nil {
		return nil, nil, err
	}
	standings, _, err := e.Standings(ctx, ledger.Weights, figures.Result, limits) // the weights' own report has these warnings
	rounded := ledger.Rounded(figures.Result)
	var warnings warning.List
	if rounded.Cash < -bind.RowTolerance*rounded.Capital {
		warnings.Add(warning.Limit, "the units cost %s times the capital, as weights are shares of it; the rest is borrowed",
			text.Figure(1-rounded.Cash/rounded.Capital))
	}
	breaches := slices.Concat(ledger.Breaches(), p.Space.PayingCash().Breaches(ledger.Weights, bind.RowTolerance))
	for _, s := range standings {
		if s.Limit.Missed {
			breaches = append(breaches, s.Miss())
		}
	}
	for _, breach := range breaches {
		warnings.Add(warning.Limit, "in whole units the portfolio misses %s", breach)
	}
	return rounded, warnings, err
}

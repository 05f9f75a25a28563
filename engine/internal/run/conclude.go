package run

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

// conclude reports on a solution. cause is the solver's error, and is returned too. If it says that nothing is feasible,
// the report goes into it as the nearest miss.
func (pl *plan) conclude(ctx context.Context, goal risk.Goal, s task.Solution, cause error) (estimate.Report, error) {
	if s.X == nil {
		return estimate.Report{}, cause
	}
	s = pl.asWritten(s, goal)
	infeasible := fault.Of(cause, spec.Infeasible)
	x := pl.searched.Space.Snap(s.X, s.Roundoff)
	if pl.problem.Account != nil {
		lots, err := pl.settle(ctx, goal, x, cause)
		if lots == nil {
			return estimate.Report{}, cmp.Or(cause, err)
		}
		x = lots
		s.Known = nil // those figures are of other weights
		s.Marginal = nil
	}
	report, err := reportBy(ctx, pl.clock.finish(), pl.problem, pl.estimator, reporterOf(pl.problem, x, s.Known, &goal))
	if err != nil && ctx.Err() != nil && pl.canHurry(s.Known) {
		cause = ctx.Err()
		report, err = pl.reportInHurry(context.WithoutCancel(ctx), x, s.Known, &goal)
	}
	if err == nil && goal.Budget != nil {
		err = pl.estimator.SettleShares(&report, x, s.Marginal, goal)
	}
	switch {
	case err != nil && infeasible != nil: // the nearest miss is only a courtesy
		return estimate.Report{}, infeasible
	case err != nil:
		return estimate.Report{}, err
	}
	pl.describeSearch(&report, s)
	if cause != nil {
		report.Result.Stop = string(fault.Typed(cause).Kind)
	} else if s.InSample != nil {
		report.Warnings = append(report.Warnings, pl.overfitting(s, goal, report.Result)...)
	}
	if infeasible == nil {
		return report, cause
	}
	report.Warnings = report.Warnings.Without(warning.FreshMiss)
	infeasible.Nearest = report.Finish()
	if s.Known != nil {
		infeasible.Message += fmt.Sprintf("; the nearest has a return of %s and a CVaR of %s",
			text.Figure(report.Result.ExpectedReturn), text.Figure(report.Result.CVaR))
	}
	return estimate.Report{}, infeasible
}

// settle is inLots for a solve that may have failed. It returns nil for a search's nearest miss, which has no orders to show,
// and for an outside pricer's search that was cut short, as a repair may ask for more figures.
func (pl *plan) settle(ctx context.Context, goal risk.Goal, x []float64, cause error) ([]float64, error) {
	needsRepair := pl.searched.Account == nil
	if needsRepair && cause != nil && (pl.problem.Pricing == bind.Outside || fault.Of(cause, spec.Infeasible) != nil) {
		return nil, cause
	}
	if cause != nil {
		ctx = context.WithoutCancel(ctx)
	}
	return pl.inLots(ctx, goal, x)
}

// canHurry reports whether figures can be had at once: from the problem's own scenarios, or from what a search was told.
func (pl *plan) canHurry(known *opt.Point) bool {
	return pl.problem.Pricing != bind.Outside || known != nil && known.HasCheap && known.HasCostly
}

// reportInHurry takes few scenarios, and asks an outside pricer for nothing.
func (pl *plan) reportInHurry(ctx context.Context, x []float64, known *opt.Point, goal *risk.Goal) (estimate.Report, error) {
	if pl.problem.Pricing == bind.Outside {
		return pl.estimator.Report(ctx, x, known, goal)
	}
	return reportBy(ctx, time.Now().Add(interruptTime), pl.problem, pl.estimator, reporterOf(pl.problem, x, known, goal))
}

// reporterOf returns Estimator.Report with the problem's account, or its whole units of a capital.
func reporterOf(p *bind.Problem, x []float64, known *opt.Point, goal *risk.Goal) reporter {
	return func(ctx context.Context, e *estimate.Estimator) (estimate.Report, error) {
		report, err := e.Report(ctx, x, known, goal)
		switch {
		case err != nil:
		case p.Account != nil:
			err = addStatement(p, &report, x)
		case p.Capital != nil:
			err = addRounded(ctx, p, e, &report, x, goal)
		}
		return report, err
	}
}

func (pl *plan) describeSearch(report *estimate.Report, s task.Solution) {
	r := report.Result
	r.Method = pl.choice.Method.Name
	r.MethodReason = pl.choice.Reason
	r.Stop = s.Stop
	r.Evaluations = s.Evaluations
	r.Proof = s.Proof
	if pl.problem.Account != nil && pl.searched.Account == nil && s.Proof != nil { // it is of weights that spend all the cash, which the lots need not
		r.Proof = nil
		r.Stop = "converged"
	}
	r.BandTop = s.BandTop
	r.Trace = s.Trace
	if r.Before == nil {
		r.Before = s.Before
	}
	report.Warnings = append(report.Warnings, s.Warnings...)
}

// warnOfOverfitting warns if weights do worse on fresh scenarios than on their own, by more than chance and by enough to matter.
func warnOfOverfitting(own task.InSample, fresh *spec.Result) warning.List {
	const sigmas = 3
	const matters = 0.02 // a share of the distance from the mean outcome to the tail's
	noise := fresh.CVaRStdErr * math.Sqrt(1+float64(fresh.Samples)/float64(own.Scenarios))
	if fresh.MaxCVaR != nil || noise == 0 { // a missed cap has a warning of its own
		return nil
	}
	if excess := fresh.CVaR - own.CVaR; excess <= sigmas*noise || excess <= matters*math.Abs(fresh.CVaR+fresh.ExpectedReturn) {
		return nil
	}
	advice := "raise samples"
	if own.Capped {
		advice = "time and memory allow no more scenarios for this problem"
	}
	return warning.List{warning.New(warning.Sampling,
		"the weights are fitted to their %d scenarios, with a CVaR of %s there and %s on fresh ones, and the true optimum probably lies between; %s",
		own.Scenarios, text.Figure(own.CVaR), text.Figure(fresh.CVaR), advice)}
}

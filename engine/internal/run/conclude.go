package run

import (
	"context"
	"fmt"
	"math"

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
	x := pl.problem.Space.Snap(s.X, s.Roundoff)
	report, err := pl.reportOn(ctx, x, s.Known, &goal)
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

func (pl *plan) reportOn(ctx context.Context, x []float64, known *opt.Point, goal *risk.Goal) (estimate.Report, error) {
	return reportWithUnits(ctx, pl.problem, pl.estimator, x, known, goal)
}

// canHurry reports whether figures can be had at once: from the problem's own scenarios, or from what a search was told.
func (pl *plan) canHurry(known *opt.Point) bool {
	return pl.problem.Pricing != bind.Outside || known != nil && known.HasCheap && known.HasCostly
}

// reportInHurry takes fewer scenarios, and asks an outside pricer for nothing.
func (pl *plan) reportInHurry(ctx context.Context, x []float64, known *opt.Point, goal *risk.Goal) (estimate.Report, error) {
	if pl.problem.Pricing == bind.Outside {
		return pl.estimator.Report(ctx, x, known, goal)
	}
	return reportWithUnits(ctx, pl.problem, pl.estimator.Hurried(), x, known, goal)
}

func reportWithUnits(ctx context.Context, p *bind.Problem, e *estimate.Estimator, x []float64, known *opt.Point, goal *risk.Goal) (estimate.Report, error) {
	report, err := e.Report(ctx, x, known, goal)
	if err != nil || p.Units == nil {
		return report, err
	}
	rounded, warnings, err := e.InUnits(ctx, x, goal)
	if failure := fault.Of(err, spec.Evaluation); failure != nil { // not worth losing the result for
		report.Warnings.Add(warning.Limit, "the portfolio in whole units is left out, as %s", failure.Message)
		return report, nil
	}
	report.Result.Rounded = rounded
	report.Warnings = append(report.Warnings, warnings...)
	return report, err
}

func (pl *plan) describeSearch(report *estimate.Report, s task.Solution) {
	r := report.Result
	r.Method = pl.choice.Method.Name
	r.MethodReason = pl.choice.Reason
	r.Stop = s.Stop
	r.Evaluations = s.Evaluations
	r.Proof = s.Proof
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

package run

import (
	"context"
	"errors"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/checkpoint"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// stoppedByTime is the Stop of a solve that its time limit ended.
const stoppedByTime = "time_limit"

// Optimize binds a problem, solves it, and reports on the answer.
func Optimize(ctx context.Context, problem *spec.Problem, o spec.Options) (*spec.Result, error) {
	if len(o.Trade) > 0 {
		return nil, fault.Bad("trade: only Evaluate takes one, as Optimize chooses its own")
	}
	pl, err := bindAndPlan(ctx, problem, o)
	if err != nil {
		return nil, err
	}
	if pl.estimator, err = pl.estimator.WithBreakdown(o); err != nil {
		return nil, err
	}
	if err := pl.checkFloor(); err != nil {
		return nil, err
	}
	job := pl.job(task.Task{Goal: pl.problem.Goal, Progress: o.Progress})
	if o.Checkpoint != "" {
		job.Log, err = checkpoint.Open(o.Checkpoint, pl.problem, o.Evaluator, pl.choice.Alternatives(pl.problem))
		if err != nil {
			return nil, err
		}
		defer job.Log.Close()
		pl.choice = pl.choice.Resuming(job.Log.Method)
	}
	report, err := pl.solve(ctx, job)
	estimate.AddMoney(pl.problem, report.Result)
	if err != nil {
		return report.Finish(), err
	}
	report.Warnings = append(report.Warnings, pl.warnOfEmptiness(report.Result.Weights.Values())...)
	if !o.SkipOptimum {
		err = pl.addOptimum(ctx, &report)
	}
	return report.Finish(), err
}

// solve runs the plan's method, and reports on what it finds. If the method is cut short, the error comes with its best so far.
func (pl *plan) solve(ctx context.Context, job solve.Job) (estimate.Report, error) {
	goal := job.Task.Goal
	solution, cause := pl.solveInTime(ctx, job)
	if formulate.IsInfeasible(cause) {
		solution.X, cause = pl.explain(ctx, goal, solution)
	}
	if errors.Is(cause, convex.ErrNodeLimit) {
		cause = pl.diagnosis(goal).NoneFound("in the nodes that the search allows itself")
	}
	report, err := pl.conclude(ctx, goal, solution, cause)
	if err == nil && pl.forecasts() {
		err = pl.addForecast(ctx, &report, goal)
	}
	return report, err
}

// explain says why no weights meet a goal, and returns the nearest miss. Rules that there is no time to rule out stay named.
func (pl *plan) explain(ctx context.Context, goal risk.Goal, s task.Solution) ([]float64, error) {
	limited, cancel := until(ctx, pl.clock.finish())
	defer cancel()
	diagnosis := pl.diagnosis(goal)
	nearest, err := diagnosis.Explain(limited, s.X, s.LeastRisk)
	if ranOut(ctx, err) {
		err = diagnosis.Conflict(limited, "")
	}
	return nearest, err
}

// searchDeadline returns when the method must stop, or the zero time. A limit that the problem sets runs from before its binding.
// A method's own default is for the method alone.
func (pl *plan) searchDeadline() time.Time {
	if pl.clock.limit > 0 {
		return pl.clock.start.Add(pl.clock.limit)
	}
	if seconds := pl.choice.Method.TimeLimit(pl.problem); seconds > 0 {
		return time.Now().Add(durationOf(seconds))
	}
	return time.Time{}
}

// solveInTime runs the method under its time limit. To reach that with a portfolio in hand is no error.
func (pl *plan) solveInTime(ctx context.Context, job solve.Job) (task.Solution, error) {
	limited, cancel := until(ctx, pl.searchDeadline())
	defer cancel()
	solution, err := pl.choice.Method.Solve(limited, job)
	cutShort := limited.Err() != nil && errors.Is(err, limited.Err())
	if cutShort && solution.X == nil {
		solution.X = pl.easyPortfolio(ctx, job.Task)
	}
	if !cutShort {
		return solution, err
	}
	if ctx.Err() != nil {
		return solution, ctx.Err()
	}
	seconds := pl.choice.Method.TimeLimit(pl.problem)
	if solution.X == nil {
		return solution, pl.problem.Source.Infeasiblef("search.time_limit",
			"no portfolio that meets the constraints was found in %v seconds, though there may be one", seconds)
	}
	solution.Stop = stoppedByTime
	solution.Warnings.Add(warning.Search, "the search stopped at its time limit of %v seconds, so better weights may exist", seconds)
	return solution, nil
}

// warnOfEmptiness warns of an optimum that is to hold nothing.
func (pl *plan) warnOfEmptiness(x []float64) warning.List {
	const nextToNothing = 1e-3 // of the largest weight allowed
	const advice = "; to rule that out, set min_return or constraints.fully_invested"
	gross := dense.SumAbs(x)
	var warnings warning.List
	switch {
	case gross == 0:
		warnings.Add(warning.Input, "the best portfolio holds nothing"+advice)
	case pl.problem.Goal.Objective == risk.MaxRatio && gross < nextToNothing*dense.MaxAbs(pl.problem.Space.Polytope.Upper):
		warnings.Add(warning.Input, "the ratio is best where next to nothing is held"+advice)
	}
	return warnings
}

// Package run joins the engine's parts into its verbs. Start with Optimize, in optimize.go.
package run

import (
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/diagnose"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// plan is a problem whose method is settled, and whose constraints are not known to conflict.
type plan struct {
	problem     *bind.Problem
	clock       clock
	choice      solve.Choice
	formulation *formulate.Formulation // of the searched problem
	estimator   *estimate.Estimator

	// These are the problem that the method works on, and its estimator.
	searched *bind.Problem
	pricer   *estimate.Estimator
}

func estimateOptions(o spec.Options) estimate.Options {
	return estimate.Options{Evaluator: o.Evaluator, Detail: o.Detail}
}

// bindAndPlan is newPlan for a problem as it was written.
func bindAndPlan(ctx context.Context, problem *spec.Problem, o spec.Options) (*plan, error) {
	c := startClock(problem)
	p, err := bindBy(ctx, c, problem, bind.OptionsOf(o))
	if err != nil {
		return nil, err
	}
	return newPlan(ctx, p, c, estimateOptions(o))
}

func newPlan(ctx context.Context, p *bind.Problem, c clock, o estimate.Options) (*plan, error) {
	choice, err := solve.Choose(p)
	if err != nil {
		return nil, err
	}
	if p.Space.Empty != nil {
		return nil, p.Space.Empty
	}
	if err := p.CheckStressed(p.Space.Polytope.Lower, p.Space.Polytope.Upper); err != nil {
		return nil, err
	}
	searched, err := searchedProblem(ctx, p, choice.Method)
	if err != nil {
		return nil, err
	}
	formulation, err := formulate.New(ctx, searched)
	if err != nil {
		return nil, err
	}
	pl := &plan{problem: p, clock: c, choice: choice, formulation: formulation, estimator: estimate.New(p, o)}
	pl.searched = searched
	pl.pricer = estimate.New(searched, o)
	// A search could only spend its budget on constraints that conflict.
	if constraints := pl.diagnosis(p.Goal).WithoutGoal(); !choice.Method.Proves && p.Space.Sums != nil && constraints.IsProvedInfeasible(ctx) {
		return nil, constraints.Conflict(ctx, "")
	}
	return pl, nil
}

// searchedProblem returns a problem at the confidence of the CVaR that a search evaluates. Its account is in weights,
// unless the method can work in lots.
func searchedProblem(ctx context.Context, p *bind.Problem, method solve.Method) (searched *bind.Problem, err error) {
	searched = p
	if !method.Proves || p.Goal.Budget != nil {
		searched, err = p.InWeights(ctx)
	}
	if err != nil {
		return nil, err
	}
	if searched.Space.Empty != nil {
		return nil, searched.Space.Empty
	}
	return searched.At(p.SearchConfidence()), nil
}

func (pl *plan) job(t task.Task) solve.Job {
	return solve.Job{
		Problem:     pl.searched,
		Formulation: pl.formulation,
		Task:        t,
		Samples:     sampled.DefaultSamples(pl.formulation.Sampler),
		Price:       pl.pricer.Answer,
	}
}

// checkFloor refuses a floor that a linear problem cannot reach.
func (pl *plan) checkFloor() error {
	goal, line := pl.problem.Goal, pl.formulation.Line
	if !pl.formulation.OutOfReach(goal) {
		return nil
	}
	return diagnose.OutOfReach(pl.problem, *goal.Floor, line.Top, line.Highest)
}

// diagnosis returns the case of a goal that cannot be met.
func (pl *plan) diagnosis(goal risk.Goal) diagnose.Case {
	highest := func(ctx context.Context) ([]float64, float64, error) {
		top, err := pl.extremeReturn(ctx, solve.HighestReturn)
		return top.X, top.Return, err
	}
	return diagnose.Case{Problem: pl.problem, Goal: goal, Conflicts: pl.conflicts, Highest: highest, Least: pl.leastRisk}
}

// conflicts implements diagnose.Case.Conflicts. A variant that cannot be bound shows nothing.
func (pl *plan) conflicts(ctx context.Context, variant *spec.Problem, options bind.Options, goal risk.Goal) bool {
	ctx, cancel := context.WithTimeout(ctx, solve.Briefly)
	defer cancel()
	p, err := bind.New(ctx, variant, options)
	return err == nil && solve.ProvesInfeasible(ctx, p, goal)
}

// extremeReturn finds one end of the range of returns. If the constraints leave no range, it names those in conflict.
func (pl *plan) extremeReturn(ctx context.Context, end func(context.Context, solve.Job) (solve.Extreme, error)) (solve.Extreme, error) {
	goal := pl.problem.Goal
	extreme, err := end(ctx, pl.job(task.Task{Goal: goal}))
	if formulate.IsInfeasible(err) {
		return extreme, pl.diagnosis(goal).WithoutGoal().Conflict(ctx, "")
	}
	return extreme, err
}

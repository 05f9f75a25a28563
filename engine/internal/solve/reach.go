// What a problem can reach: the range of its return, and whether any weights meet its limits.

package solve

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/bayes"
	"github.com/cvarbo/cvarbo/engine/internal/solve/exact"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Briefly is the time for a solve that only informs a message or a summary.
const Briefly = exact.Briefly

// Extreme is the weights at one end of the range of returns, and their return.
type Extreme struct {
	X      []float64
	Return float64
}

// HighestReturn returns the top of the range, without the goal's limits. Unless the outcome is concave, it is the best that a search finds.
func HighestReturn(ctx context.Context, job Job) (Extreme, error) {
	f := job.Formulation
	if f.Line != nil {
		return Extreme{X: f.Line.Top, Return: f.Line.Highest}, nil
	}
	if !f.Structure.IsConcave() {
		return searchExtreme(ctx, job, 1)
	}
	x, err := exact.HighestReturn(ctx, f, job.Task.Goal)
	return priceExtreme(ctx, job, x, err)
}

// LowestReturn returns the bottom of the range. Unless the outcome is linear, a lower return may exist.
func LowestReturn(ctx context.Context, job Job) (Extreme, error) {
	f := job.Formulation
	if f.Line != nil {
		return Extreme{Return: f.Line.Lowest}, nil
	}
	if !f.Structure.IsConcave() {
		return searchExtreme(ctx, job, -1)
	}
	var means []float64
	for _, asset := range job.Problem.Assets() {
		means = append(means, asset.Mean)
	}
	x, err := exact.LowestReturn(ctx, f, job.Task.Goal, means)
	return priceExtreme(ctx, job, x, err)
}

func searchExtreme(ctx context.Context, job Job, sign float64) (Extreme, error) {
	p := job.Problem
	var starts [][]float64
	if p.HasHoldings() {
		starts = [][]float64{p.Space.Held}
	}
	x, value, err := bayes.ExtremeReturn(ctx, &p.Space, p.Settings.Seed, starts, job.Price, sign)
	return Extreme{X: x, Return: value}, err
}

// priceExtreme completes the answer of a brief solve.
func priceExtreme(ctx context.Context, job Job, x []float64, err error) (Extreme, error) {
	if errors.Is(err, convex.ErrNodeLimit) || errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return Extreme{}, job.Problem.Source.Infeasiblef("constraints", "no weights that meet them were found in %v, though optimize may find some", Briefly)
	}
	if err != nil {
		return Extreme{}, job.Problem.Explain(err)
	}
	reply, err := job.Price.Return(ctx, 0, x)
	return Extreme{X: x, Return: reply.Value.Mean + 0}, err
}

// IsInfeasible reports whether a method found no weights that meet the limits, whether or not it can say why.
func IsInfeasible(err error) bool {
	return formulate.IsInfeasible(err) || fault.Of(err, spec.Infeasible) != nil
}

// trialSamples are enough scenarios to tell whether limits can be met.
const trialSamples = 1 << 16

// ProvesInfeasible reports whether it can show, before ctx ends, that no weights meet a problem's constraints and a goal's limits.
// Any failure on the way shows nothing.
func ProvesInfeasible(ctx context.Context, p *bind.Problem, goal risk.Goal) bool {
	if p.Space.Empty != nil {
		return true
	}
	needsScenarios := goal.Rules() != nil || goal.Objective == risk.MaxRatio
	if needsScenarios && !p.Structure.IsConcave() {
		return false
	}
	f, err := formulate.New(ctx, p)
	if err != nil {
		return false
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stopAtFirst := func(progress spec.Progress) {
		if progress.Feasible {
			cancel()
		}
	}
	if !needsScenarios {
		var costs [][]payoffs.Piece
		if p.Account != nil && p.Structure.IsConcave() { // they are paid from cash
			costs = p.Structure.Pieces()
		}
		program := f.Program(goal.Seeking(risk.MinRisk), nil, costs)
		program.Progress = func(s convex.Solution) { stopAtFirst(spec.Progress{Feasible: s.X != nil}) }
		_, err := convex.Solve(ctx, program)
		return formulate.IsInfeasible(err)
	}
	_, err = exact.Solve(ctx, f, task.Task{Goal: goal, Progress: stopAtFirst}, min(p.Settings.Samples, trialSamples))
	return formulate.IsInfeasible(err) || f.OutOfReach(goal)
}

// Allowed yields weights that meet the constraints and any floor that needs no scenarios: those nearest the task's hint, if
// there is a floor to meet, then those nearest any holdings, and then those nearest equal weights,
// raised to the floor. One that cannot be found before ctx ends is passed over.
func Allowed(ctx context.Context, job Job) iter.Seq[[]float64] {
	f, p := job.Formulation, job.Problem
	goal := job.Task.Goal.Unlimited().Seeking(risk.MinRisk)
	if f.Structure.HasMatrix() {
		goal.Floor = job.Task.Goal.Floor
	}
	budget := p.Space.Polytope.Rows[bind.BudgetRow].Max
	var targets [][]float64
	if hint := job.Task.Start(); hint != nil && job.Task.Goal.Floor != nil {
		targets = append(targets, hint)
	}
	if p.HasHoldings() {
		targets = append(targets, p.Space.Held)
	}
	return func(yield func([]float64) bool) {
		try := func(target []float64) (goOn bool) {
			costs, _ := f.ConvexCosts(target)
			if f.Structure.IsConcave() {
				costs = f.Structure.Pieces()
			}
			program := f.Program(goal, nil, costs)
			found, _ := convex.Nearest(ctx, program, formulate.Point(program, target)) // a point that comes with an error is feasible too
			return found.X == nil || yield(f.Weights(found.X))
		}
		for _, target := range targets {
			if !try(target) {
				return
			}
		}
		equal := vector.Filled(f.Assets(), budget/float64(f.Assets()))
		try(raisedToFloor(ctx, job, equal))
	}
}

// raisedToFloor moves weights toward those of the highest return, until they meet the task's floor. On a large book
// that is far quicker than to find the nearest that do. It returns them as they are if it cannot, or need not.
func raisedToFloor(ctx context.Context, job Job, x []float64) []float64 {
	floor, structure := job.Task.Goal.Floor, job.Formulation.Structure
	if floor == nil || !structure.HasMatrix() || !structure.IsConcave() || job.Problem.Space.IsDiscrete() {
		return x
	}
	own, err := job.Price.Return(ctx, 0, x)
	if err != nil || own.Value.Mean >= floor.Min {
		return x
	}
	top, err := HighestReturn(ctx, job)
	if err != nil || top.Return < floor.Min {
		return x
	}
	share := (floor.Min - own.Value.Mean) / (top.Return - own.Value.Mean)
	raised := slices.Clone(x)
	for asset, weight := range top.X {
		raised[asset] += share * (weight - x[asset])
	}
	return raised
}

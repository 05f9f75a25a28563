// Package exact finds the optimum with a proof, where the outcome is concave in the weights. It poses a convex programme
// on a set of scenarios, and package convex solves it, branching on any discrete rules. docs/internals/exact.md has the costs.
package exact

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// The more programmes a solve needs, the fewer simulated scenarios it takes.
const (
	pricedSamples    = 1 << 17 // costs and rules need dozens
	branchingSamples = 1 << 15 // branch and bound needs hundreds
	curvedSamples    = 1 << 14 // as do cutting planes, which also value every scenario for each
)

// Briefly is the time for a solve that only informs a message or a summary.
const Briefly = 3 * time.Second

// Solve solves a task on at most so many simulated scenarios.
// If no weights meet the caps on risk, the error comes with the least risky ones.
func Solve(ctx context.Context, f *formulate.Formulation, t task.Task, samples int) (task.Solution, error) {
	answer, err := answerTo(ctx, f, t, samples)
	found := answer.Solution
	switch {
	case formulate.IsInfeasible(err) && found.Stop == convex.Optimal:
		return task.Solution{X: found.X, LeastRisk: &found.Value}, err
	case formulate.IsInfeasible(err):
		return task.Solution{X: found.X}, err
	case found.X == nil, err != nil && ctx.Err() == nil:
		return task.Solution{}, err
	}
	leftOut, costErr := f.CostsLeftOut(t.Goal, found.X)
	if costErr != nil {
		return task.Solution{}, costErr
	}
	answer.Solution.Value += leftOut
	answer.Solution.Bound += leftOut
	s := answer.AsSolution()
	if f.HasClosedForm(t.Goal) {
		s.InSample = nil
	}
	s.Evaluations = spec.Evaluations{CVaR: answer.Rounds, Return: answer.Rounds}
	s.Marginal = f.Weights(found.Marginal)
	s.Proof = proofOf(answer, f.Space.IsDiscrete())
	if found.Stop == convex.Stalled {
		s.Warnings.Add(warning.Search, "rounding stopped the solver %.2g short of its bound", math.Abs(found.Value-found.Bound))
	}
	if found.Stop == convex.NodeLimit {
		s.Warnings.Add(warning.Search, "the search in whole lots stopped after %d nodes, within %.2g%% of its bound; to go on, set search.gap or search.time_limit",
			found.Nodes, 100*formulate.RelativeGap(found.Value, found.Bound))
	}
	return s, err
}

func answerTo(ctx context.Context, f *formulate.Formulation, t task.Task, samples int) (sampled.Answer, error) {
	if f.HasClosedForm(t.Goal) {
		p, err := f.PoseClosedForm(ctx, t.Goal)
		if err != nil {
			return sampled.Answer{}, err
		}
		found, err := solveProgram(ctx, f, t, p, t.Start())
		return sampled.Answer{Solution: found, Rounds: 1}, err
	}
	plan := sampled.Plan{Sampler: f.Sampler, Assets: f.Assets(), Task: t, Samples: samples, Most: mostSamples(f, t.Goal)}
	return sampled.Solve(ctx, plan, func(ctx context.Context, draws mc.Options, start []float64) (sampled.Answer, error) {
		return solveOn(ctx, f, t, draws, start)
	})
}

func mostSamples(f *formulate.Formulation, goal risk.Goal) int {
	const curvedCopies = 4 // of each scenario, that cutting planes hold
	most := sampled.MatrixCells / f.Assets()
	switch {
	case !f.Structure.HasMatrix():
		return min(most/curvedCopies, curvedSamples)
	case f.Space.IsDiscrete(), f.Account != nil:
		return min(most, branchingSamples)
	case f.HasRules(goal), goal.Objective == risk.MaxRatio, f.Structure.Costs != nil, !goal.KeepsToCVaR():
		return min(most, pricedSamples)
	}
	return most
}

// proofOf returns nil if the solver has no bound.
func proofOf(answer sampled.Answer, branched bool) *spec.Proof {
	found := answer.Solution
	if math.IsInf(found.Bound, 0) {
		return nil
	}
	proof := &spec.Proof{Scenarios: answer.Scenarios, Value: found.Value + 0, Bound: found.Bound + 0}
	if gap := formulate.RelativeGap(found.Value, found.Bound); branched && !math.IsInf(gap, 0) {
		proof.Gap = &gap
		proof.Nodes = found.Nodes
	}
	return proof
}

func solveOn(ctx context.Context, f *formulate.Formulation, t task.Task, draws mc.Options, start []float64) (sampled.Answer, error) {
	set := f.Scenarios(draws)
	p, err := f.Pose(ctx, t.Goal, set)
	if err != nil {
		return sampled.Answer{}, err
	}
	found, err := solveProgram(ctx, f, t, p, start)
	return sampled.Answer{Solution: found, Scenarios: set.Len()}, err
}

// solveProgram returns a solution whose X holds the weights alone.
func solveProgram(ctx context.Context, f *formulate.Formulation, t task.Task, p convex.Program, start []float64) (convex.Solution, error) {
	if start == nil && f.Trades {
		start = f.Space.Held
	}
	if start != nil {
		p.Start = formulate.Point(p, start)
	}
	if t.Progress != nil {
		p.Progress = throttled(f, t.Progress)
	}
	found, err := convex.Solve(ctx, p)
	if formulate.IsInfeasible(err) && len(t.Goal.Caps) > 0 {
		found = leastRisky(ctx, p, f.Space.IsDiscrete())
	}
	found.X = f.Weights(found.X)
	return found, err
}

// leastRisky solves a programme for the least risk, without its caps on risk. That tells the user how far off the caps are.
// It has no point if the other limits conflict too, or if branching finds none in a short time.
func leastRisky(ctx context.Context, p convex.Program, branches bool) convex.Solution {
	p.Objective = convex.CVaR
	p.Caps = nil
	p.Limits = slices.DeleteFunc(slices.Clone(p.Limits), func(l convex.Limit) bool { return l.Of == convex.CVaR })
	if branches {
		brief, cancel := context.WithTimeout(ctx, Briefly)
		defer cancel()
		ctx = brief
	}
	found, err := convex.Solve(ctx, p)
	if err != nil && ctx.Err() == nil {
		return convex.Solution{}
	}
	return found
}

// throttled passes on each better portfolio of branch and bound, and otherwise its state a few times a second.
func throttled(f *formulate.Formulation, report func(spec.Progress)) func(convex.Solution) {
	const interval = 100 * time.Millisecond
	var lastTime time.Time
	var lastValue float64
	return func(s convex.Solution) {
		if s.Value == lastValue && time.Since(lastTime) < interval {
			return
		}
		lastTime = time.Now()
		lastValue = s.Value
		progress := spec.Progress{Nodes: s.Nodes, Gap: math.Inf(1), ExpectedReturn: s.Gain, CVaR: s.CVaR}
		if s.X != nil {
			progress.Feasible = true
			progress.Gap = formulate.RelativeGap(s.Value, s.Bound)
			progress.Weights = f.Space.Names.Label(f.Weights(s.X))
		}
		report(progress)
	}
}

// Package local is iterated local search, for an outcome that is not concave but whose expressions are ours to differentiate.
//
// It descends from a few fixed starts and then from random changes to the best point so far, on a small set of scenarios.
// Then it descends once more from the best, finely, on the whole set. Each step of a descent is one convex programme,
// and a search solves up to mostSolves of them. It proves nothing.
package local

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/sampled"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

const (
	// The search ends before its budget after patience starts, and one more for each asset, without a better answer.
	patience = 30
	// mostSwaps is how many pairs of weights are swapped at random before an exchange.
	mostSwaps = 6

	// A descent ends when a step promises less than a share of the objective: rough from most starts, and fine from the best.
	roughShare = 2e-4
	fineShare  = 1e-7
)

// The reasons to stop.
const (
	converged convex.Stop = "converged"
	spent     convex.Stop = "budget"
)

// Solve searches on at most so many simulated scenarios. source is blamed if no descent meets the goal's limits.
func Solve(ctx context.Context, f *formulate.Formulation, t task.Task, samples int, source fault.Source) (task.Solution, error) {
	plan := sampled.Plan{Sampler: f.Sampler, Assets: f.Assets(), Task: t, Samples: samples, Most: finalSamples(f.Assets())}
	answer, err := sampled.Solve(ctx, plan, func(ctx context.Context, draws mc.Options, start []float64) (sampled.Answer, error) {
		s := search{formulation: f, task: t, stop: converged}
		return s.run(ctx, draws, start)
	})
	found := answer.Solution
	missesLimit := formulate.IsInfeasible(err) && t.Goal.Rules() != nil
	if err != nil && !missesLimit && ctx.Err() == nil {
		return task.Solution{}, err
	}
	if missesLimit {
		rule, value := missedLimit(t.Goal, found.Gain)
		err = source.Infeasiblef(rule.Key, "the search found no weights that meet %v", value)
	}
	if found.X == nil {
		return task.Solution{}, err
	}
	s := answer.AsSolution()
	s.Evaluations = spec.Evaluations{CVaR: found.Iterations, Return: found.Iterations}
	return s, err
}

// missedLimit returns the floor if a return misses it, and otherwise the cap.
func missedLimit(goal risk.Goal, gain float64) (risk.Rule, float64) {
	headline := goal.HeadlineCap()
	if headline == nil || goal.Floor != nil && gain < goal.Floor.Min {
		return goal.Floor.Rule, goal.Floor.Min
	}
	return headline.Rule, headline.Max
}

// search is one local search, on one set of scenarios.
type search struct {
	formulation *formulate.Formulation
	task        task.Task

	descent *descent
	budget  int // of programmes
	best    *iterate
	trace   []spec.Step
	stop    convex.Stop
}

// run descends from many starts. If no descent meets the limits, the error comes with the nearest.
func (s *search) run(ctx context.Context, draws mc.Options, hint []float64) (sampled.Answer, error) {
	f := s.formulation
	few := draws
	few.Samples = min(draws.Samples, exploredSamples(f.Assets(), f.Sampler.Settings.Tail()))
	d, err := newDescent(ctx, f, s.task.Goal, few)
	if err != nil {
		return sampled.Answer{}, err
	}
	s.descent = d
	s.budget = budget(f.Assets(), d.scenarios)
	err = s.explore(ctx, hint)
	if err == nil && s.best != nil {
		err = s.refine(ctx, draws)
	}

	answer := sampled.Answer{Scenarios: s.descent.scenarios, Trace: s.trace}
	answer.Solution = convex.Solution{Stop: s.stop, Iterations: s.descent.solves}
	feasible := s.best != nil && s.best.isFeasible()
	if feasible || s.best != nil && err == nil {
		answer.Solution.X = s.best.x
		answer.Solution.CVaR = s.best.cvar
		answer.Solution.Gain = s.best.gain
	}
	if err == nil && !feasible {
		err = convex.ErrInfeasible
	}
	return answer, err
}

// explore descends roughly from each start, until the budget is spent or starts stop helping.
func (s *search) explore(ctx context.Context, hint []float64) error {
	space := s.formulation.Space
	starts := fixedStarts(space.Held, hint)
	random := rand.New(rand.NewPCG(s.formulation.Sampler.Settings.Seed, 0))
	for fruitless := 0; fruitless < patience+len(space.Names); fruitless++ {
		if s.descent.solves >= s.budget {
			s.stop = spent
			return nil
		}
		var from []float64
		switch {
		case len(starts) > 0:
			from, starts = starts[0], starts[1:]
		case s.best == nil:
			return nil
		case s.descent.positionsCurve() && fruitless%2 == 0:
			from = s.descent.exchange(random, s.best, random.IntN(min(fruitless, mostSwaps)+1))
		default:
			from = perturb(random, space.Held, s.best.x)
		}
		end, err := s.descent.from(ctx, from, s.best, roughShare)
		if s.isClearlyBetter(end) {
			fruitless = 0
		}
		s.record(end)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *search) isClearlyBetter(end *iterate) bool {
	if end == nil || s.best == nil {
		return false
	}
	return end.beats(s.best) && end.value < s.best.value-roughShare*math.Abs(s.best.value)
}

// refine descends finely from the best point, on all the scenarios.
func (s *search) refine(ctx context.Context, draws mc.Options) error {
	if s.descent.scenarios < s.formulation.Scenarios(draws).Len() {
		whole, err := newDescent(ctx, s.formulation, s.task.Goal, draws)
		if err != nil {
			return err
		}
		whole.solves = s.descent.solves
		s.descent = whole
	}
	end, err := s.descent.from(ctx, s.best.x, nil, fineShare)
	if end != nil && (err == nil || end.isFeasible()) {
		s.best = nil // its figures may be of other scenarios
		s.record(end)
	}
	return err
}

// record notes where a descent ended, if it found any allowed weights, and reports progress.
func (s *search) record(end *iterate) {
	if end == nil {
		return
	}
	if s.best == nil || end.beats(s.best) {
		s.best = end
	}
	step := spec.Step{Weights: end.x, Return: new(end.gain), CVaR: new(end.cvar), Feasible: end.isFeasible()}
	progress := spec.Progress{Done: min(s.descent.solves, s.budget), Total: s.budget, Feasible: s.best.isFeasible()}
	if progress.Feasible {
		progress.Weights = s.formulation.Space.Names.Label(s.best.x)
		progress.ExpectedReturn = s.best.gain
		progress.CVaR = s.best.cvar
		step.Best = new(s.best.cvar)
		if s.task.Goal.Objective == risk.MaxReturn {
			step.Best = new(s.best.gain)
		}
	}
	s.trace = append(s.trace, step)
	if s.task.Progress != nil {
		s.task.Progress(progress)
	}
}

// What a search reports when it ends or is cut short: its best point, its trace, and any limit that it missed.

package bayes

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

func keptFailing(last error) error {
	return fault.Caused(&spec.Error{Kind: spec.Evaluation, Message: fmt.Sprint("too many evaluations failed in a row; the last: ", last)}, last)
}

// endedInFailures reports whether the search stopped for them, or spent its budget without one value of some kind.
func (s *Search) endedInFailures(state opt.Result) bool {
	lacksAKind := min(state.CheapCount, state.CostlyCount) == 0
	return state.Stop == opt.StopFailures || state.Stop != "" && s.failures > 0 && lacksAKind && !state.Feasible
}

// limit is a floor or a cap, for a message.
type limit struct {
	rule  risk.Rule
	value float64
}

// missedLimit returns the limit that the best point misses, or nil. A search knows only the limit on the figure that it does
// not optimise. One on the objective itself is met by the best point, or by none.
func (s *Search) missedLimit(state opt.Result) *limit {
	goal := s.in.Task.Goal
	var floor, ceiling *limit
	if goal.Floor != nil {
		floor = &limit{goal.Floor.Rule, goal.Floor.Min}
	}
	if c := goal.HeadlineCap(); c != nil {
		ceiling = &limit{c.Rule, c.Max}
	}
	unnamed := &limit{bind.MinReturn, s.config.Limit}
	seeksReturn := s.seeksReturn()
	switch {
	case !state.Feasible && seeksReturn:
		return cmp.Or(ceiling, unnamed)
	case !state.Feasible:
		return cmp.Or(floor, unnamed)
	case seeksReturn && floor != nil && state.Best.Cheap.Mean < floor.value:
		return floor
	case !seeksReturn && ceiling != nil && state.Best.Costly.Mean > s.in.Formulation.Cap(ceiling.value):
		return ceiling
	}
	return nil
}

// Solution returns the search's best so far. cause, if not nil, is what cut it short.
func (s *Search) Solution(ctx context.Context, cause error) (task.Solution, error) {
	state := s.state()
	if cause == nil && s.endedInFailures(state) {
		cause = keptFailing(s.lastFailure)
	}
	missed := s.missedLimit(state)
	switch {
	case fault.Of(cause, spec.BadInput) != nil, cause != nil && missed != nil:
		return task.Solution{}, cause
	case missed != nil && state.Stop == "":
		return task.Solution{}, &spec.Error{Kind: spec.Unfinished, Message: "the search has no feasible portfolio yet"}
	case missed != nil:
		cause = s.in.Source.Infeasiblef(missed.rule.Key, "the search found no weights that meet %v in %d CVaR and %d return evaluations",
			missed.value, state.CostlyCount, state.CheapCount)
	}
	flatters := s.fresh.apply(&state)
	solution := s.describe(state)
	if flatters && s.in.Formulation.Sampler.Pricing == bind.Outside { // otherwise the figures are estimated again
		solution.Warnings.Add(warning.Search,
			"the figures are the noisy values that the search chose among, so they may flatter; evaluate these weights on other scenarios to confirm them")
	}
	if s.isAdvised() && missed == nil {
		proof, warnings := s.in.Adviser.Proof(context.WithoutCancel(ctx), state)
		solution.Proof = proof
		solution.Warnings = append(solution.Warnings, warnings...)
	}
	if s.in.Source.Search.Gap != nil && solution.Proof == nil {
		solution.Warnings.Add(warning.Input, "search.gap is not applied, as a Bayesian search has no bound without a convex pricer's gradients")
	}
	return solution, cause
}

// describe says what the search did.
func (s *Search) describe(state opt.Result) task.Solution {
	solution := task.Solution{
		X:           state.Best.X,
		Roundoff:    task.Roundoff,
		Known:       &state.Best,
		Before:      s.toldAtHoldings(state.Points),
		Stop:        cmp.Or(string(state.Stop), "running"),
		Trace:       s.trace(state.Points),
		Evaluations: spec.Evaluations{CVaR: state.CostlyCount, Return: state.CheapCount, Fresh: len(s.fresh.values(opt.Costly))},
	}
	floor := s.in.Task.Goal.Floor
	if state.BandTop != 0 && floor != nil {
		solution.BandTop = &state.BandTop
	}
	if state.BandSuspect && floor != nil {
		solution.Warnings.Add(warning.Search, "the band of returns from %s to %s seems to exclude the optimum; use the method %s, or a wider band",
			text.Figure(floor.Min), text.Figure(state.BandTop), opt.TrustRegion)
	}
	if state.Stop == opt.StopGate {
		solution.Warnings.Add(warning.Search, "the search stopped after %d CVaR evaluations, as its proposals kept missing the band", state.CostlyCount)
	}
	if s.failures > 0 {
		solution.Warnings.Add(warning.Search, "%d evaluations failed and were passed over; the last: %v", s.failures, s.lastFailure)
	}
	return solution
}

// toldAtHoldings returns the latest figures of the holdings, or nil.
func (s *Search) toldAtHoldings(points []opt.Point) *spec.Figures {
	if len(s.in.Source.Holdings) == 0 {
		return nil
	}
	var told *spec.Figures
	for _, p := range points {
		if p.HasCheap && p.HasCostly && vector.Distance(p.X, s.in.Formulation.Space.Held) < task.Roundoff {
			told = &spec.Figures{ExpectedReturn: p.Cheap.Mean, CVaR: p.Costly.Mean, CVaRStdErr: p.Costly.StdErr}
		}
	}
	return told
}

// trace returns a step for each point, with the best value of the objective among the feasible points up to it.
func (s *Search) trace(points []opt.Point) []spec.Step {
	steps := make([]spec.Step, len(points))
	var best *float64
	for i, p := range points {
		step := spec.Step{Weights: p.X, CVaRStdErr: p.Costly.StdErr, Feasible: s.meetsLimit(p)}
		if p.HasCheap {
			step.Return = &p.Cheap.Mean
		}
		if p.HasCostly {
			step.CVaR = &p.Costly.Mean
		}
		if step.Feasible {
			best = s.better(best, step)
		}
		step.Best = best
		steps[i] = step
	}
	return steps
}

func (s *Search) seeksReturn() bool { return s.in.Task.Goal.Objective == risk.MaxReturn }

// meetsLimit reports whether a point has both figures, and meets the limit on the one that the search does not optimise.
func (s *Search) meetsLimit(p opt.Point) bool {
	if !p.HasCheap || !p.HasCostly {
		return false
	}
	if s.seeksReturn() {
		return p.Costly.Mean <= s.config.Limit
	}
	return p.Cheap.Mean >= s.config.Limit
}

// better returns a step's value of the objective if that beats the best so far, which may be nil, and otherwise the best.
func (s *Search) better(best *float64, step spec.Step) *float64 {
	if s.seeksReturn() && (best == nil || *step.Return > *best) {
		return step.Return
	}
	if !s.seeksReturn() && (best == nil || *step.CVaR < *best) {
		return step.CVaR
	}
	return best
}

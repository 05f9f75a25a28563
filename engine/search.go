package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/opt"
)

// search is a Bayesian search in the terms of a portfolio problem: Cheap is the return, and Costly the CVaR.
type search struct {
	*plan
	config   opt.Config
	core     *opt.Search
	failures int
	lastFail error
	warnings []string
}

func (pl *plan) newSearch(starts [][]float64) (*search, error) {
	c := opt.Config{
		Space: pl.space.Polytope, Method: opt.Method(pl.method), Seed: pl.seed, Starts: starts,
		Initial: pl.initial, Iterations: pl.iterations, Batch: pl.batch, FixedKernel: pl.problem.Search.FixedKernel,
		Limit: pl.floorLimit(),
	}
	switch {
	case pl.cap != nil:
		c.Goal, c.Limit = opt.MaximizeWithCap, pl.capLimit()
	case c.Limit > 0:
		c.BandTop = pl.band * c.Limit
	case pl.floor != nil && pl.line != nil: // a multiple of this floor would make no band
		c.BandTop = c.Limit + (pl.band-1)*(pl.line.highest-pl.line.lowest)
	}
	core, err := opt.New(c)
	return &search{plan: pl, config: c, core: core}, err
}

// drive asks and tells until the search stops. Values already in log are replayed, and new ones added to it.
func (s *search) drive(ctx context.Context, log *checkpoint) error {
	var past *replay
	if log != nil {
		past, s.warnings = newReplay(log), slices.Clone(log.warnings)
	}
	record := func(replies []reply) error {
		if err := s.tell(replies...); err != nil || log == nil {
			return err
		}
		return log.add(replies)
	}
	for {
		requests, err := s.core.Ask(ctx)
		if err != nil || len(requests) == 0 {
			return err
		}
		if replies := past.recall(requests); replies != nil {
			err = s.tell(replies...)
		} else if past.diverges(requests) {
			past, err = nil, s.adopt(log)
		} else {
			err = s.pricer.answer(ctx, requests, record)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
}

func (s *search) tell(replies ...reply) error {
	advanced := false
	for _, r := range replies {
		var err error
		if r.err != nil {
			s.failures, s.lastFail = s.failures+1, r.err
			err = s.core.Fail(r.ID)
		} else {
			advanced, err = advanced || r.Kind == opt.Costly, s.core.Tell(r.ID, r.value)
		}
		if err != nil {
			return err
		}
	}
	if advanced && s.options.Progress != nil {
		state := s.core.Result()
		p := Progress{Done: state.CostlyCount, Total: s.initial + s.iterations, Feasible: state.Feasible}
		if best := state.Best; state.Feasible {
			p.Weights, p.ExpectedReturn, p.CVaR = s.named(best.X), best.Cheap.Mean, best.Costly.Mean
		}
		s.options.Progress(p)
	}
	return nil
}

// conclude reports on the search so far. cause, if not nil, is what cut it short.
func (s *search) conclude(ctx context.Context, cause error) (*Result, error) {
	state := s.core.Result()
	if cause == nil && state.Stop == opt.StopFailures {
		cause = keptFailing(s.lastFail)
	}
	if e, ok := errors.AsType[*Error](cause); ok && e.Kind == BadInput || cause != nil && !state.Feasible {
		return nil, cause
	}
	if !state.Feasible && state.Stop == "" {
		return nil, &Error{Kind: Unfinished, Message: "the search has no feasible portfolio yet"}
	} else if !state.Feasible {
		return nil, s.nothingFeasible(ctx, state)
	}
	result, err := s.plan.conclude(ctx, state.Best.X, &state.Best, cmp.Or(string(state.Stop), "running"), cause)
	if result != nil {
		s.describe(result, state)
		s.review(result)
	}
	return result, err
}

func (s *search) nothingFeasible(ctx context.Context, state opt.Result) error {
	key, target := "min_return", s.floor
	if s.cap != nil {
		key, target = "max_cvar", s.cap
	}
	e := s.problem.infeasible(key, fmt.Sprintf("the search found no weights that meet %s in %d CVaR and %d return evaluations",
		spell(target), state.CostlyCount, state.CheapCount))
	if state.Best.X == nil {
		return e
	}
	if nearest, err := s.plan.conclude(ctx, state.Best.X, &state.Best, string(Infeasible), nil); err == nil {
		s.describe(nearest, state)
		e.Nearest = nearest
		e.Message += fmt.Sprintf("; the nearest has a return of %s and a CVaR of %s", show(nearest.ExpectedReturn), show(nearest.CVaR))
	}
	return e
}

// describe adds to a result what the search did.
func (s *search) describe(result *Result, state opt.Result) {
	result.Evaluations = Evaluations{CVaR: state.CostlyCount, Return: state.CheapCount}
	result.Trace = s.trace(state.Points)
	if state.BandTop != 0 && s.floor != nil {
		result.BandTop = &state.BandTop
	}
	warnings := slices.Clone(s.warnings)
	if state.BandSuspect && s.floor != nil {
		warnings = append(warnings, fmt.Sprintf("the band of returns from %s to %s seems to exclude the optimum; use the method %s, or a wider band",
			show(*s.floor), show(state.BandTop), opt.TrustRegion))
	}
	if state.Stop == opt.StopGate {
		warnings = append(warnings, fmt.Sprintf("the search stopped after %d CVaR evaluations, as its proposals kept missing the band", state.CostlyCount))
	}
	if s.failures > 0 {
		warnings = append(warnings, fmt.Sprintf("%d evaluations failed and were passed over; the last: %v", s.failures, s.lastFail))
	}
	result.Warnings = append(result.Warnings, warnings...)
}

func (s *search) trace(points []opt.Point) []Step {
	steps := make([]Step, len(points))
	var best *float64
	for i, p := range points {
		step := Step{Weights: p.X, CVaRStdErr: p.Costly.StdErr}
		if p.HasCheap {
			step.Return = &p.Cheap.Mean
		}
		if p.HasCostly {
			step.CVaR = &p.Costly.Mean
		}
		if s.cap != nil {
			if step.Feasible = p.HasCheap && p.HasCostly && *step.CVaR <= s.config.Limit; step.Feasible && (best == nil || *step.Return > *best) {
				best = step.Return
			}
		} else if step.Feasible = p.HasCheap && p.HasCostly && *step.Return >= s.config.Limit; step.Feasible && (best == nil || *step.CVaR < *best) {
			best = step.CVaR
		}
		step.Best = best
		steps[i] = step
	}
	return steps
}

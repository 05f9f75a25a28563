package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// roundoff is what projection may leave in a weight.
const roundoff = 1e-13

// bayesian runs one of package opt's methods: Cheap is the return, and Costly the CVaR.
type bayesian struct{}

func (bayesian) refusal(b *bind.Problem) (key, why string) {
	const maxAssets = 1_000
	if len(b.Names) > maxAssets {
		return "assets", fmt.Sprintf("there are %d, and the limit for a Bayesian search is %d", len(b.Names), maxAssets)
	}
	if method := b.Source.Search.Method; b.Guide != nil && !slices.Contains([]string{"", bind.Auto, string(opt.TrustRegion)}, method) {
		return "search.guide", fmt.Sprintf("only %s learns from a guide, and %s does not", opt.TrustRegion, method)
	}
	return beyond("a Bayesian search", b)
}

// beyond is the refusal of a search that knows one floor or cap, and no discrete rules.
func beyond(search string, b *bind.Problem) (key, why string) {
	cannot := search + " cannot honour it"
	switch rules, caps := b.DiscreteRules(), b.Goal.FurtherCaps(); {
	case slices.Contains(rules, bind.MaxAssets):
		return "constraints.max_assets", cannot
	case b.Space.MinPosition != nil:
		return "constraints.min_position", cannot
	case len(caps) > 0 && caps[0].Stress != "":
		return caps[0].Key, cannot
	case len(caps) > 0:
		return "constraints.cvar", cannot
	case b.Goal.Objective == bind.MaxRatio:
		return "objective", search + " cannot honour max_ratio"
	}
	return "", ""
}

// solve asks and tells until the search stops. Values already in the log are replayed, and new ones added to it.
func (bayesian) solve(ctx context.Context, pl *Plan, t Task) (Solution, error) {
	s, err := pl.NewSearch(ctx, t)
	if err != nil {
		return Solution{}, err
	}
	// hopeless is how many failures end a search that has had no success: one in a thousand, for a pricer that fails half the time.
	const hopeless = 10
	tell := func(replies []estimate.Reply) error {
		err := cmp.Or(s.Tell(replies...), t.Log.Add(replies))
		if err == nil && !s.answered && s.failures >= hopeless {
			return keptFailing(s.lastFail)
		}
		return err
	}
	for err == nil {
		var requests []opt.Request
		if requests, err = s.Ask(ctx); len(requests) == 0 {
			break
		} else if replies := t.Log.Recall(requests); replies != nil {
			err = s.Tell(replies...)
		} else if again := t.Log.Failed(requests); len(again) > 0 {
			err = pl.Answer(ctx, again, tell)
		} else if !t.Log.Diverges(requests) {
			err = pl.Answer(ctx, requests, tell)
		} else if err = pl.Answer(ctx, t.Log.Outstanding(), t.Log.Add); err != nil {
			break
		} else if s.core, err = t.Log.Adopt(s.config, s.level.note); err != nil {
			return Solution{}, err
		}
		err = cmp.Or(err, ctx.Err())
	}
	return s.Solution(ctx, err)
}

// Search is a Bayesian search in progress.
type Search struct {
	*Plan
	core     *opt.Search
	level    *level
	fresh    confirmation
	opened   bool // the first point has been advised
	task     Task
	config   opt.Config
	failures int
	lastFail error
	answered bool // some evaluation has succeeded
}

// NewSearch starts the plan's method, which must be a Bayesian one.
func (pl *Plan) NewSearch(ctx context.Context, t Task) (*Search, error) {
	c := opt.Config{
		Space: pl.Space.Polytope, Method: opt.Method(pl.Method), Seed: pl.Seed, Starts: t.Starts, Limit: pl.floorLimit(t.Goal),
		Initial: pl.Initial, Iterations: pl.Iterations, Batch: pl.Source.Search.Batch, FixedKernel: pl.Source.Search.FixedKernel,
	}
	c.Deviation = pl.Sim == nil || pl.Model.Finite() // on simulated markets it costs time, and gains nothing that was measured
	if c.Balls = pl.balls(); len(pl.Source.Holdings) > 0 {
		c.Starts = append(slices.Clone(c.Starts), pl.Held())
	}
	switch {
	case t.Objective == bind.MaxReturn:
		const none = 1e30
		c.Goal, c.Limit = opt.MaximizeWithCap, pl.capLimit(*cmp.Or(t.Limit(bind.Cap), new(none)))
	case c.Limit > 0:
		c.BandTop = pl.Band * c.Limit
	case t.Limit(bind.Floor) != nil && pl.line != nil: // a multiple of this floor would make no band
		c.BandTop = c.Limit + (pl.Band-1)*(pl.line.highest-pl.line.lowest)
	}
	s := &Search{Plan: pl, task: t, config: c, level: newLevel(pl, t.Goal)}
	var err error
	if pl.Sim == nil && c.Method == opt.TrustRegion {
		s.config.Advise = s.advise
	}
	if pl.Guide != nil {
		var start []float64
		if start, s.config.Guide, err = pl.guide(ctx, t.Goal); err != nil {
			return nil, err
		}
		s.config.Starts = append([][]float64{start}, c.Starts...)
	}
	s.core, err = opt.New(s.config)
	return s, err
}

// advise steers a search of an Evaluator. Its first CVaR comes alone, unless batches are asked for, to show whether there are gradients.
func (s *Search) advise(ctx context.Context, points []opt.Point, size int) (a opt.Advice, err error) {
	if !s.opened && size == 1 && !slices.ContainsFunc(points, func(p opt.Point) bool { return p.HasCostly }) {
		s.opened, a.Points = true, append(slices.Clone(s.config.Starts), slices.Repeat([]float64{1 / float64(len(s.Names))}, len(s.Names)))[:1]
		return a, nil
	}
	a, err = s.level.advise(ctx, points, size)
	a.Reserve = s.reserve(points)
	return a, err
}

// Ask returns the requests that are waiting: the search's, and after those any for fresh figures.
func (s *Search) Ask(ctx context.Context) ([]opt.Request, error) {
	requests, err := s.core.Ask(ctx)
	if len(requests) > 0 || err != nil || s.config.Advise == nil {
		return requests, err
	} else if s.fresh.x == nil {
		state := s.state()
		s.fresh.begin(state, min(s.reserve(state.Points), s.Initial+s.Iterations-state.CostlyCount))
	}
	return s.fresh.waiting(), nil
}

// state returns the search's state. Where gradients tell noisy values apart, they choose the best point.
func (s *Search) state() opt.Result {
	state := s.core.Result()
	if best := s.level.favourite(state.Points); best != nil && state.Feasible {
		state.Best, state.Estimate = *best, nil
	}
	return state
}

// balls returns the limits on turnover and gross weight.
func (pl *Plan) balls() (balls []opt.Ball) {
	for _, rule := range pl.Space.Sums() {
		if rule.Name != bind.MaxAssets {
			balls = append(balls, opt.Ball{Center: rule.From, Radius: rule.Max})
		}
	}
	return balls
}

// Tell passes on replies, and reports progress.
func (s *Search) Tell(replies ...estimate.Reply) error {
	advanced := false
	for _, r := range replies {
		var err error
		if r.Err != nil {
			s.failures, s.lastFail = s.failures+1, r.Err
		}
		switch {
		case r.ID >= estimate.FreshID:
			s.fresh.tell(r)
		case r.Err != nil:
			err = s.core.Fail(r.ID)
		default:
			s.level.note(r)
			s.answered, advanced, err = true, advanced || r.Kind == opt.Costly, s.core.Tell(r.ID, r.Value)
		}
		if err != nil {
			return err
		}
	}
	if advanced && s.Options.Progress != nil {
		state := s.core.Result()
		p := spec.Progress{Done: state.CostlyCount, Total: s.Initial + s.Iterations, Feasible: state.Feasible}
		if best := state.Best; state.Feasible {
			p.Weights, p.ExpectedReturn, p.CVaR = s.Named(best.X), best.Cheap.Mean, best.Costly.Mean
		}
		s.Options.Progress(p)
	}
	return nil
}

func keptFailing(last error) error {
	return fault.Caused(&spec.Error{Kind: spec.Evaluation, Message: fmt.Sprint("too many evaluations failed in a row; the last: ", last)}, last)
}

// Solution returns the search's best so far. cause, if not nil, is what cut it short.
func (s *Search) Solution(ctx context.Context, cause error) (Solution, error) {
	state := s.state()
	if cause == nil && (state.Stop == opt.StopFailures || state.Stop != "" && s.failures > 0 && min(state.CheapCount, state.CostlyCount) == 0 && !state.Feasible) {
		cause = keptFailing(s.lastFail)
	}
	// A search knows one limit. One on the objective itself is met by the best point, or by none.
	limit := bind.Limit{Key: bind.Floor, Value: s.config.Limit}
	for _, l := range s.task.Limits {
		onObjective := (l.Key == bind.Floor) == (s.task.Objective == bind.MaxReturn)
		missed := l.Key == bind.Floor && state.Best.Cheap.Mean < l.Value || l.Key == bind.Cap && state.Best.Costly.Mean > s.capLimit(l.Value)
		if onObjective && state.Feasible && missed {
			limit, state.Feasible = l, false
			break
		} else if !onObjective {
			limit = l
		}
	}
	switch {
	case fault.Of(cause, spec.BadInput) != nil, cause != nil && !state.Feasible:
		return Solution{}, cause
	case !state.Feasible && state.Stop == "":
		return Solution{}, &spec.Error{Kind: spec.Unfinished, Message: "the search has no feasible portfolio yet"}
	case !state.Feasible:
		cause = s.Source.Infeasible(limit.Key, fmt.Sprintf("the search found no weights that meet %v in %d CVaR and %d return evaluations",
			limit.Value, state.CostlyCount, state.CheapCount))
	}
	warnings := s.fresh.apply(&state)
	a := s.account(state)
	if a.Evaluations.Fresh = len(s.fresh.values(opt.Costly)); s.Sim == nil {
		a.Warnings = append(a.Warnings, warnings...)
	}
	if s.config.Advise != nil && state.Feasible {
		a.Proof, warnings = s.level.proof(context.WithoutCancel(ctx), state)
		a.Warnings = append(a.Warnings, warnings...)
	}
	if s.Source.Search.Gap != nil && a.Proof == nil {
		a.Warnings = append(a.Warnings, "search.gap is not applied, as a Bayesian search has no bound without a convex pricer's gradients")
	}
	return Solution{X: state.Best.X, Roundoff: roundoff, Known: &state.Best, Account: a}, cause
}

// account says what the search did.
func (s *Search) account(state opt.Result) spec.Result {
	a := spec.Result{
		Stop: cmp.Or(string(state.Stop), "running"), Trace: s.trace(state.Points),
		Evaluations: spec.Evaluations{CVaR: state.CostlyCount, Return: state.CheapCount},
	}
	for _, p := range state.Points {
		if p.HasCheap && p.HasCostly && len(s.Source.Holdings) > 0 && slices.EqualFunc(p.X, s.Held(), func(a, b float64) bool { return math.Abs(a-b) < roundoff }) {
			a.Before = &spec.Figures{ExpectedReturn: p.Cheap.Mean, CVaR: p.Costly.Mean, CVaRStdErr: p.Costly.StdErr}
		}
	}
	floor := s.task.Limit(bind.Floor)
	if state.BandTop != 0 && floor != nil {
		a.BandTop = &state.BandTop
	}
	if s.task.Log != nil {
		a.Warnings = append(a.Warnings, s.task.Log.Warnings...)
	}
	if state.BandSuspect && floor != nil {
		a.Warnings = append(a.Warnings, fmt.Sprintf("the band of returns from %s to %s seems to exclude the optimum; use the method %s, or a wider band",
			text.Figure(*floor), text.Figure(state.BandTop), opt.TrustRegion))
	}
	if state.Stop == opt.StopGate {
		a.Warnings = append(a.Warnings, fmt.Sprintf("the search stopped after %d CVaR evaluations, as its proposals kept missing the band", state.CostlyCount))
	}
	if s.failures > 0 {
		a.Warnings = append(a.Warnings, fmt.Sprintf("%d evaluations failed and were passed over; the last: %v", s.failures, s.lastFail))
	}
	return a
}

func (s *Search) trace(points []opt.Point) []spec.Step {
	steps := make([]spec.Step, len(points))
	var best *float64
	for i, p := range points {
		step := spec.Step{Weights: p.X, CVaRStdErr: p.Costly.StdErr}
		if p.HasCheap {
			step.Return = &p.Cheap.Mean
		}
		if p.HasCostly {
			step.CVaR = &p.Costly.Mean
		}
		if s.task.Objective == bind.MaxReturn {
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

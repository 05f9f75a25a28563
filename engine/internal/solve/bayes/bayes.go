// Package bayes runs one of package opt's Bayesian searches on a portfolio problem. To opt, the return is Cheap and the CVaR is Costly.
//
// It needs nothing of a problem but figures at the points that it asks for, so it serves an outside pricer. It costs
// one CVaR for each point of its budget, and proves nothing unless an adviser does.
package bayes

import (
	"cmp"
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/checkpoint"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/formulate"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

// Pricer evaluates requests. It calls done as answers come in, and stops if done fails.
type Pricer func(ctx context.Context, requests []opt.Request, done func([]estimate.Reply) error) error

// Adviser steers a search by what the replies hold beyond their values.
type Adviser interface {
	Note(estimate.Reply)
	Advise(ctx context.Context, points []opt.Point, size int) (opt.Advice, error)
	// Favourite returns the best point, if the adviser can tell that better than the values do, and otherwise nil.
	Favourite(points []opt.Point) *opt.Point
	Proof(ctx context.Context, state opt.Result) (*spec.Proof, warning.List)
}

// Guide is a rough model of an outside pricer.
type Guide struct {
	Optimum   []float64
	Deviation func(x, gradient []float64) float64 // its CVaR plus its mean
}

// Input is what a search reads.
type Input struct {
	Method      opt.Method
	Formulation *formulate.Formulation
	Task        task.Task
	Source      fault.Source // for the section search, whether there are holdings, and blame
	Adviser     Adviser      // may be nil
	Guide       *Guide       // may be nil
}

// Search is a Bayesian search in progress.
type Search struct {
	in     Input
	config opt.Config
	core   *opt.Search
	fresh  confirmation

	opened      bool // the first point has been advised
	answered    bool // some evaluation has succeeded
	failures    int
	lastFailure error
}

// New starts a search.
func New(in Input) (*Search, error) {
	s := &Search{in: in, config: configure(in)}
	if s.isAdvised() {
		s.config.Advise = s.advise
	}
	var err error
	s.core, err = opt.New(s.config)
	return s, err
}

func (s *Search) isAdvised() bool { return s.in.Adviser != nil }

// budget returns how many CVaRs the search may ask for.
func (s *Search) budget() int { return s.config.Initial + s.config.Iterations }

// configure states the problem in the terms of package opt.
func configure(in Input) opt.Config {
	f, goal := in.Formulation, in.Task.Goal
	settings := f.Sampler.Settings
	c := opt.Config{
		Space:       f.Space.Polytope,
		Balls:       balls(f.Space),
		Method:      in.Method,
		Seed:        settings.Seed,
		Initial:     settings.Initial,
		Iterations:  settings.Iterations,
		Batch:       in.Source.Search.Batch,
		FixedKernel: in.Source.Search.FixedKernel,
		Limit:       f.Floor(goal),
		Starts:      slices.Clone(in.Task.Starts),
		Deviation:   f.Sampler.Pricing != bind.Simulated, // the models of CVaR + return only slow a simulated search
	}
	if len(in.Source.Holdings) > 0 {
		c.Starts = append(c.Starts, f.Space.Held)
	}
	if in.Guide != nil {
		c.Starts = slices.Insert(c.Starts, 0, in.Guide.Optimum)
		c.Guide = in.Guide.Deviation
	}
	switch {
	case goal.Objective == risk.MaxReturn:
		const noCap = 1e30 // opt needs a finite limit
		most := cmp.Or(goal.MaxCVaR(), new(noCap))
		c.Goal = opt.MaximizeWithCap
		c.Limit = f.Cap(*most)
	case c.Limit > 0:
		c.BandTop = settings.Band * c.Limit
	case goal.Floor != nil && f.Line != nil: // a multiple of this floor would make no band
		c.BandTop = c.Limit + (settings.Band-1)*(f.Line.Highest-f.Line.Lowest)
	}
	return c
}

// balls returns the limits on turnover and gross weight.
func balls(space *bind.Space) []opt.Ball {
	var found []opt.Ball
	for _, rule := range space.Sums {
		if rule.Kind != bind.Count {
			found = append(found, opt.Ball{Center: rule.From, Radius: rule.Max})
		}
	}
	return found
}

// advise passes on the adviser's advice. The first CVaR comes alone, unless batches are asked for, to show whether there are gradients.
func (s *Search) advise(ctx context.Context, points []opt.Point, size int) (opt.Advice, error) {
	hasCVaR := slices.ContainsFunc(points, func(p opt.Point) bool { return p.HasCostly })
	if !s.opened && size == 1 && !hasCVaR {
		s.opened = true
		return opt.Advice{Points: [][]float64{s.firstPoint()}}, nil
	}
	advice, err := s.in.Adviser.Advise(ctx, points, size)
	advice.Reserve = reserve(points, s.budget())
	return advice, err
}

func (s *Search) firstPoint() []float64 {
	if len(s.config.Starts) > 0 {
		return s.config.Starts[0]
	}
	assets := s.in.Formulation.Assets()
	return vector.Filled(assets, 1/float64(assets))
}

// Ask returns the requests that are waiting: the search's, and after those any for fresh figures.
func (s *Search) Ask(ctx context.Context) ([]opt.Request, error) {
	requests, err := s.core.Ask(ctx)
	if len(requests) > 0 || err != nil || !s.isAdvised() {
		return requests, err
	}
	if !s.fresh.hasBegun() {
		state := s.state()
		unspent := s.budget() - state.CostlyCount
		s.fresh.begin(state, min(reserve(state.Points, s.budget()), unspent))
	}
	return s.fresh.waiting(), nil
}

// state returns the search's state. Where an adviser tells noisy values apart, it chooses the best point.
func (s *Search) state() opt.Result {
	state := s.core.Result()
	if !s.isAdvised() || !state.Feasible {
		return state
	}
	if best := s.in.Adviser.Favourite(state.Points); best != nil {
		state.Best = *best
		state.Estimate = nil
	}
	return state
}

func (s *Search) note(r estimate.Reply) {
	if s.isAdvised() {
		s.in.Adviser.Note(r)
	}
}

// Tell passes on replies, and reports progress.
func (s *Search) Tell(replies ...estimate.Reply) error {
	advanced := false
	for _, r := range replies {
		if err := s.tell(r); err != nil {
			return err
		}
		if r.Err == nil && r.Request.Kind == opt.Costly && r.Request.ID < estimate.FreshID {
			advanced = true
		}
	}
	if advanced && s.in.Task.Progress != nil {
		s.in.Task.Progress(s.progress())
	}
	return nil
}

func (s *Search) tell(r estimate.Reply) error {
	if r.Err != nil {
		s.failures++
		s.lastFailure = r.Err
	}
	if r.Request.ID >= estimate.FreshID {
		s.fresh.tell(r)
		return nil
	}
	if r.Err != nil {
		return s.core.Fail(r.Request.ID)
	}
	s.answered = true
	s.note(r)
	return s.core.Tell(r.Request.ID, r.Value)
}

func (s *Search) progress() spec.Progress {
	state := s.core.Result()
	p := spec.Progress{Done: state.CostlyCount, Total: s.budget(), Feasible: state.Feasible}
	if state.Feasible {
		p.Weights = s.in.Formulation.Space.Names.Label(state.Best.X)
		p.ExpectedReturn = state.Best.Cheap.Mean
		p.CVaR = state.Best.Costly.Mean
	}
	return p
}

// mostEarlyFailures end a search that has had no success: one in a thousand, for a pricer that fails half the time.
const mostEarlyFailures = 10

// Run asks and tells until the search stops. Values already in the log, which may be nil, are replayed, and new ones added to it.
func (s *Search) Run(ctx context.Context, price Pricer, log *checkpoint.Log) (task.Solution, error) {
	var cause error
	for cause == nil {
		var requests []opt.Request
		requests, cause = s.Ask(ctx)
		if len(requests) == 0 {
			break
		}
		cause = cmp.Or(s.serve(ctx, requests, price, log), ctx.Err())
	}
	solution, err := s.Solution(ctx, cause)
	solution.Warnings = slices.Concat(log.Warnings(), solution.Warnings)
	return solution, err
}

// serve answers some of the requests: from the log if it can, and otherwise from the pricer. If the search has left the
// course that the log records, serve tries the log's failures again, and starts a new search from all the log's values.
func (s *Search) serve(ctx context.Context, requests []opt.Request, price Pricer, log *checkpoint.Log) error {
	tell := func(replies []estimate.Reply) error {
		err := cmp.Or(s.Tell(replies...), log.Add(replies))
		if err == nil && !s.answered && s.failures >= mostEarlyFailures {
			return keptFailing(s.lastFailure)
		}
		return err
	}
	if stored := log.Recall(requests); stored != nil {
		return s.Tell(stored...)
	}
	if again := log.Failed(requests); len(again) > 0 {
		return price(ctx, again, tell)
	}
	if !log.Diverges(requests) {
		return price(ctx, requests, tell)
	}
	if err := price(ctx, log.Outstanding(), log.Add); err != nil {
		return err
	}
	core, err := log.Adopt(s.config, s.note)
	if err == nil {
		s.core = core
	}
	return err
}

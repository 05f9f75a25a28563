// Package opt is constrained Bayesian optimisation over a polytope.
//
// A problem has two black-box quantities: Costly, whose evaluations are
// budgeted, and Cheap, which may be asked for several times as often. One is
// optimised while the other is held to a limit; see [Goal]. [Run] solves a
// problem given two functions. To evaluate in parallel or elsewhere, drive a
// [Search] with Ask and Tell.
//
// A search is a deterministic function of its [Config] and the values it is
// told, so replaying those values resumes it.
package opt

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// Kind is one of the two quantities.
type Kind int

// The quantities. In portfolio optimisation they are the return and the CVaR.
const (
	Cheap Kind = iota
	Costly
)

// String returns "cheap" or "costly".
func (k Kind) String() string {
	if k == Cheap {
		return "cheap"
	}
	return "costly"
}

// Request asks for one quantity at one point. IDs count up from 0, and X is the
// caller's to keep.
type Request struct {
	ID   int
	Kind Kind
	X    []float64
}

// Value is an estimate and its standard error, which is 0 if exact or unknown.
type Value struct {
	Mean, StdErr float64
}

// Point is a point and the values known there.
type Point struct {
	X                   []float64
	Cheap, Costly       Value
	HasCheap, HasCostly bool
}

// A planner is a method at work. Its plan runs whenever every request has been
// answered, and either adds requests to the dataset or names a reason to stop.
// After the context's error it can be called again as if nothing had happened.
type planner interface {
	plan(ctx context.Context) (Stop, error)
	// conclude lets the method judge the last values of a search that has stopped.
	conclude()
	// describe adds what only the method knows to a result.
	describe(r *Result)
}

// Search is one optimisation in progress. It is not safe for concurrent use.
type Search struct {
	dataset *dataset
	planner planner
	stop    Stop
}

// New starts a search. The error is an [*InputError], or a
// [*polytope.InfeasibleError] if the space is empty.
func New(c Config) (*Search, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	var balls []region.Ball
	for _, b := range c.Balls {
		balls = append(balls, region.Ball(b))
	}
	space, err := region.New(c.Space, balls...)
	if err != nil {
		return nil, err
	}
	l := &dataset{Config: c.withDefaults(), region: space, rng: rand.New(rand.NewPCG(c.Seed, randomStream))}
	l.Starts = make([][]float64, len(c.Starts))
	for i, x := range c.Starts {
		l.Starts[i] = space.Nearest(x)
	}
	if l.Method == TrustRegion {
		return &Search{dataset: l, planner: newTrustRegion(l)}, nil
	}
	return &Search{dataset: l, planner: newPublished(l)}, nil
}

// randomStream is the second word of the generator's seed: any constant would
// do, but changing it changes every search.
const randomStream = 0x9e3779b97f4a7c15

// Ask returns the requests that may run in parallel now. While some are
// unanswered it returns those again, and once the search has stopped it returns
// none. After an error from ctx, the search can go on unchanged.
func (s *Search) Ask(ctx context.Context) ([]Request, error) {
	l := s.dataset
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if open := l.unanswered(); len(open) > 0 || s.stop != "" {
		return open, nil
	}
	l.closeRound()
	var err error
	switch {
	case l.failing():
		s.stop = StopFailures
	case l.askMissingCheap():
	case l.remaining() <= 0:
		s.stop = StopBudget
	default:
		s.stop, err = s.planner.plan(ctx)
	}
	if err != nil {
		return nil, err
	}
	if s.stop != "" {
		s.planner.conclude()
	}
	return l.unanswered(), nil
}

// Tell answers a request. The order of answers makes no difference. After an
// [*InputError], for a value that is not finite or an ID that is not waiting,
// nothing has changed.
func (s *Search) Tell(id int, v Value) error {
	t, err := s.dataset.waiting(id)
	if err != nil {
		return err
	}
	if err := v.check(); err != nil {
		return err
	}
	s.dataset.record(t.point, t.kind, v)
	t.answered = true
	return nil
}

// Fail reports that a request could not be evaluated. It does not count against
// the budget, and its point is not proposed again. A long run of failures stops
// the search with [StopFailures].
func (s *Search) Fail(id int) error {
	t, err := s.dataset.waiting(id)
	if err != nil {
		return err
	}
	t.answered, t.failed, t.point.failed = true, true, true
	return nil
}

// observeTolerance is how far outside the space, in widths, an observed point
// may lie: enough for one that was printed and read back.
const observeTolerance = 1e-6

// Observe adopts an evaluation made elsewhere. A Costly value counts against
// the budget, and if it comes without the Cheap that the goal needs, the search
// asks for that. The point must lie in the space.
func (s *Search) Observe(p Point) error {
	l := s.dataset
	if dim := len(l.region.Lower); len(p.X) != dim || !finite(p.X...) {
		return inputError("Point", "needs %d finite numbers", dim)
	}
	if l.region.Distance(p.X, l.region.Nearest(p.X)) > observeTolerance {
		return inputError("Point", "lies outside the space")
	}
	kinds := slices.DeleteFunc([]Kind{Cheap, Costly}, func(k Kind) bool { return !p.has(k) })
	if len(kinds) == 0 {
		return inputError("Point", "has no value")
	}
	for _, k := range kinds {
		if err := p.value(k).check(); err != nil {
			return err
		}
	}
	e := l.add(slices.Clone(p.X))
	for _, k := range kinds {
		l.record(e, k, p.value(k))
	}
	return nil
}

// largestValue keeps the fourth powers that the models take finite.
const largestValue = 1e50

func (v Value) check() error {
	if !(math.Abs(v.Mean) <= largestValue && v.StdErr >= 0 && v.StdErr <= largestValue) {
		return inputError("Value", "%v ± %v: both must be numbers within ±%v, and the standard error not negative", v.Mean, v.StdErr, largestValue)
	}
	return nil
}

func (p *Point) has(k Kind) bool {
	return k == Cheap && p.HasCheap || k == Costly && p.HasCostly
}

func (p *Point) value(k Kind) Value {
	if k == Cheap {
		return p.Cheap
	}
	return p.Costly
}

// Run searches with one evaluation at a time. The function cheap may be nil if
// the goal is Minimize. An error from either function, or a value that is not
// finite, costs only that evaluation; if failures stop the search, Run returns
// the last one. With any error it also returns the result so far.
func Run(ctx context.Context, c Config, cheap, costly func(x []float64) (Value, error)) (Result, error) {
	s, err := New(c)
	if err != nil {
		return Result{}, err
	}
	evaluate := [...]func([]float64) (Value, error){Cheap: cheap, Costly: costly}
	var failure error
	for s.stop == "" {
		requests, err := s.Ask(ctx)
		if err != nil {
			return s.Result(), err
		}
		for _, r := range requests {
			if err := ctx.Err(); err != nil {
				return s.Result(), err
			}
			v, err := evaluate[r.Kind](r.X)
			if err == nil {
				err = s.Tell(r.ID, v)
			}
			if err != nil {
				failure = err
				_ = s.Fail(r.ID) // the request is still waiting
			}
		}
	}
	if s.stop == StopFailures {
		return s.Result(), fmt.Errorf("opt: too many evaluations failed in a row: %w", failure)
	}
	return s.Result(), nil
}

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
	data    *dataset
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
	config := c.withDefaults()
	config.Starts = make([][]float64, len(c.Starts))
	for i, x := range c.Starts {
		config.Starts[i] = space.Nearest(x)
	}

	d := &dataset{config: &config, region: space, rng: rand.New(rand.NewPCG(c.Seed, randomStream))}
	if config.Method == TrustRegion {
		return &Search{data: d, planner: newTrustRegion(d)}, nil
	}
	return &Search{data: d, planner: newPublished(d)}, nil
}

// randomStream is the second word of the generator's seed: any constant would
// do, but changing it changes every search.
const randomStream = 0x9e3779b97f4a7c15

// Ask returns the requests that may run in parallel now. While some are
// unanswered it returns those again, and once the search has stopped it returns
// none. After an error from ctx, the search can go on unchanged.
func (s *Search) Ask(ctx context.Context) ([]Request, error) {
	d := s.data
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if open := d.unanswered(); len(open) > 0 || s.stop != "" {
		return open, nil
	}
	d.closeRound()
	stop, err := s.nextRound(ctx)
	if err != nil {
		return nil, err
	}

	s.stop = stop
	if s.stop != "" {
		s.planner.conclude()
	}
	return d.unanswered(), nil
}

// nextRound makes new requests, or names a reason to stop.
func (s *Search) nextRound(ctx context.Context) (Stop, error) {
	d := s.data
	if d.failing() {
		return StopFailures, nil
	}

	d.askMissingCheap()
	if d.waitingOnAny() {
		return "", nil
	}

	if d.remaining() <= 0 {
		return StopBudget, nil
	}

	return s.planner.plan(ctx)
}

// Tell answers a request. The order of answers makes no difference. After an
// [*InputError], for a value that is not finite or an ID that is not waiting,
// nothing has changed.
func (s *Search) Tell(id int, v Value) error {
	t, err := s.data.waiting(id)
	if err != nil {
		return err
	}
	if err := v.check(); err != nil {
		return err
	}
	s.data.record(t.point, t.kind, v)
	t.answered = true
	return nil
}

// Fail reports that a request could not be evaluated. It does not count against
// the budget, and its point is not proposed again. A long run of failures stops
// the search with [StopFailures].
func (s *Search) Fail(id int) error {
	t, err := s.data.waiting(id)
	if err != nil {
		return err
	}
	t.answered = true
	t.failed = true
	t.point.failed = true
	return nil
}

// observeTolerance is how far outside the space, in widths, an observed point
// may lie: enough for one that was printed and read back.
const observeTolerance = 1e-6

// Observe adopts an evaluation made elsewhere. A Costly value counts against
// the budget, and if it comes without the Cheap that the goal needs, the search
// asks for that. The point must lie in the space.
func (s *Search) Observe(p Point) error {
	d := s.data
	if !isPoint(p.X, d.region.Dim()) {
		return inputError("Point", "needs %d finite numbers", d.region.Dim())
	}
	if d.region.Distance(p.X, d.region.Nearest(p.X)) > observeTolerance {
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
	e := d.add(slices.Clone(p.X))
	for _, k := range kinds {
		d.record(e, k, p.value(k))
	}
	return nil
}

// largestValue keeps the fourth powers that the models take finite.
const largestValue = 1e50

func (v Value) check() error {
	if !(math.Abs(v.Mean) <= largestValue && v.StdErr >= 0 && v.StdErr <= largestValue) {
		const format = "%v ± %v: both must be numbers within ±%v, and the standard error not negative"
		return inputError("Value", format, v.Mean, v.StdErr, largestValue)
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

package opt

import (
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// dataset is what every method shares: the problem, the points so far and the
// requests in flight.
type dataset struct {
	config *Config
	region *region.Region
	rng    *rand.Rand

	points   []*entry
	counts   [2]int    // values told, by kind
	round    []pending // the requests of the latest Ask
	reserve  int       // from the latest Advice
	firstID  int       // of round[0]
	failures [2]int    // the current run of failed requests, by kind
}

// entry is a point of the search.
type entry struct {
	Point
	// estimate is the best estimate of each quantity, by kind: the told value, until
	// a method puts a model's estimate in place of a noisy one.
	estimate [2]float64
	failed   bool
	// superseded marks a point so close to its correction that models skip it.
	superseded bool
}

// pending tracks one request.
type pending struct {
	point            *entry
	kind             Kind
	answered, failed bool
}

func (d *dataset) add(x []float64) *entry {
	e := &entry{Point: Point{X: x}}
	d.points = append(d.points, e)
	return e
}

// promote returns the point at x, last in the list. If one there has Cheap already, that one moves to the end.
func (d *dataset) promote(x []float64) *entry {
	i := slices.IndexFunc(d.points, func(e *entry) bool { return e.HasCheap && slices.Equal(e.X, x) })
	if i < 0 {
		return d.add(x)
	}

	e := d.points[i]
	d.points = append(slices.Delete(d.points, i, i+1), e)
	return e
}

// waitingOnAny reports whether the current round has any request.
func (d *dataset) waitingOnAny() bool { return len(d.round) > 0 }

// ask requests a quantity at e, unless it is known or the goal has no use for it.
func (d *dataset) ask(e *entry, k Kind) {
	if !e.has(k) && d.config.uses(k) {
		d.round = append(d.round, pending{point: e, kind: k})
	}
}

// askBoth requests whatever is missing at each point.
func (d *dataset) askBoth(points []*entry) {
	for _, e := range points {
		d.ask(e, Cheap)
		d.ask(e, Costly)
	}
}

// askMissingCheap requests Cheap at observed points that came with Costly alone.
func (d *dataset) askMissingCheap() {
	for _, e := range d.points {
		if e.HasCostly && !e.failed {
			d.ask(e, Cheap)
		}
	}
}

func (d *dataset) record(e *entry, k Kind, v Value) {
	if k == Cheap {
		e.Cheap, e.HasCheap = v, true
	} else {
		e.Costly, e.HasCostly = v, true
	}
	e.estimate[k] = v.Mean
	d.counts[k]++
}

func (d *dataset) unanswered() []Request {
	var open []Request
	for i, t := range d.round {
		if !t.answered {
			open = append(open, Request{ID: d.firstID + i, Kind: t.kind, X: slices.Clone(t.point.X)})
		}
	}
	return open
}

func (d *dataset) waiting(id int) (*pending, error) {
	i := id - d.firstID
	if i < 0 || i >= len(d.round) || d.round[i].answered {
		return nil, inputError("ID", "request %d is not waiting for an answer", id)
	}
	return &d.round[i], nil
}

// closeRound retires the answered requests. One success in a round ends the run
// of failures of its kind, so the order of answers cannot matter.
func (d *dataset) closeRound() {
	for _, t := range d.round {
		if t.failed {
			d.failures[t.kind]++
		}
	}
	for _, t := range d.round {
		if !t.failed {
			d.failures[t.kind] = 0
		}
	}
	d.firstID += len(d.round)
	d.round = d.round[:0]
}

// maxFailures in a row mean a broken evaluator: one that fails half the time
// reaches it about once in a million requests.
const maxFailures = 20

func (d *dataset) failing() bool { return max(d.failures[Cheap], d.failures[Costly]) >= maxFailures }

// remaining returns how many Costly values the budget still allows.
func (d *dataset) remaining() int {
	return d.config.Iterations - d.reserve - (d.counts[Costly] - d.config.Initial)
}

// complete reports whether e has every value that the goal needs.
func (d *dataset) complete(e *entry) bool {
	return e.HasCostly && (e.HasCheap || !d.config.uses(Cheap))
}

func (d *dataset) anyComplete() bool { return slices.ContainsFunc(d.points, d.complete) }

// where returns the points that pass a test, in order.
func (d *dataset) where(test func(*entry) bool) []*entry {
	points := make([]*entry, 0, len(d.points))
	for _, e := range d.points {
		if test(e) {
			points = append(points, e)
		}
	}
	return points
}

func (d *dataset) having(k Kind) []*entry { return d.where(func(e *entry) bool { return e.has(k) }) }

// Distances, in widths, within which a proposal repeats an earlier point. The
// second is wider because a failure usually has a neighbourhood.
const (
	repeatDistance  = 1e-7
	failureDistance = 1e-3
)

// repeats reports whether x has been proposed before.
func (d *dataset) repeats(x []float64) bool {
	return slices.ContainsFunc(d.points, func(e *entry) bool {
		return d.coincide(x, e.X, repeatDistance) || e.failed && d.coincide(x, e.X, failureDistance)
	})
}

// coincide reports whether a and b are within distance widths along every axis.
func (d *dataset) coincide(a, b []float64, distance float64) bool {
	for j, w := range d.region.Width {
		if d := a[j] - b[j]; d > distance*w || -d > distance*w {
			return false
		}
	}
	return true
}

// sampleTries draws that all repeat earlier points mean that the space has no others.
const sampleTries = 20

// sample returns a random point that is new, or nil if there seems to be none.
func (d *dataset) sample() []float64 {
	for range sampleTries {
		x := d.region.Sample(d.rng)
		if !d.repeats(x) {
			return x
		}
	}
	return nil
}

package opt

import (
	"math/rand/v2"
	"slices"

	"github.com/cvarbo/cvarbo/opt/internal/region"
)

// dataset is what every method shares: the problem, the points so far and the
// requests in flight.
type dataset struct {
	Config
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

func (l *dataset) add(x []float64) *entry {
	e := &entry{Point: Point{X: x}}
	l.points = append(l.points, e)
	return e
}

// ask requests a quantity at e, unless it is known or the goal has no use for it.
func (l *dataset) ask(e *entry, k Kind) {
	if !e.has(k) && l.uses(k) {
		l.round = append(l.round, pending{point: e, kind: k})
	}
}

// askBoth requests whatever is missing at each point.
func (l *dataset) askBoth(points []*entry) {
	for _, e := range points {
		l.ask(e, Cheap)
		l.ask(e, Costly)
	}
}

// askMissingCheap requests Cheap at observed points that came with Costly alone,
// and reports whether there were any.
func (l *dataset) askMissingCheap() bool {
	for _, e := range l.points {
		if e.HasCostly && !e.failed {
			l.ask(e, Cheap)
		}
	}
	return len(l.round) > 0
}

func (l *dataset) uses(k Kind) bool { return k == Costly || l.Goal != Minimize }

func (l *dataset) record(e *entry, k Kind, v Value) {
	if k == Cheap {
		e.Cheap, e.HasCheap = v, true
	} else {
		e.Costly, e.HasCostly = v, true
	}
	e.estimate[k] = v.Mean
	l.counts[k]++
}

func (l *dataset) unanswered() []Request {
	var open []Request
	for i, t := range l.round {
		if !t.answered {
			open = append(open, Request{ID: l.firstID + i, Kind: t.kind, X: slices.Clone(t.point.X)})
		}
	}
	return open
}

func (l *dataset) waiting(id int) (*pending, error) {
	i := id - l.firstID
	if i < 0 || i >= len(l.round) || l.round[i].answered {
		return nil, inputError("ID", "request %d is not waiting for an answer", id)
	}
	return &l.round[i], nil
}

// closeRound retires the answered requests. One success in a round ends the run
// of failures of its kind, so the order of answers cannot matter.
func (l *dataset) closeRound() {
	for _, t := range l.round {
		if t.failed {
			l.failures[t.kind]++
		}
	}
	for _, t := range l.round {
		if !t.failed {
			l.failures[t.kind] = 0
		}
	}
	l.firstID += len(l.round)
	l.round = l.round[:0]
}

// maxFailures in a row mean a broken evaluator: one that fails half the time
// reaches it about once in a million requests.
const maxFailures = 20

func (l *dataset) failing() bool { return max(l.failures[Cheap], l.failures[Costly]) >= maxFailures }

// remaining returns how many Costly values the budget still allows.
func (l *dataset) remaining() int { return l.Iterations - l.reserve - (l.counts[Costly] - l.Initial) }

// complete reports whether e has every value that the goal needs.
func (l *dataset) complete(e *entry) bool { return e.HasCostly && (e.HasCheap || !l.uses(Cheap)) }

// where returns the points that pass a test, in order.
func (l *dataset) where(test func(*entry) bool) []*entry {
	points := make([]*entry, 0, len(l.points))
	for _, e := range l.points {
		if test(e) {
			points = append(points, e)
		}
	}
	return points
}

func (l *dataset) having(k Kind) []*entry { return l.where(func(e *entry) bool { return e.has(k) }) }

// Distances, in widths, within which a proposal repeats an earlier point. The
// second is wider because a failure usually has a neighbourhood.
const (
	repeatDistance  = 1e-7
	failureDistance = 1e-3
)

// repeats reports whether x has been proposed before.
func (l *dataset) repeats(x []float64) bool {
	return slices.ContainsFunc(l.points, func(e *entry) bool {
		return l.coincide(x, e.X, repeatDistance) || e.failed && l.coincide(x, e.X, failureDistance)
	})
}

// coincide reports whether a and b are within distance widths along every axis.
func (l *dataset) coincide(a, b []float64, distance float64) bool {
	for j, w := range l.region.Width {
		if d := a[j] - b[j]; d > distance*w || -d > distance*w {
			return false
		}
	}
	return true
}

// sampleTries draws that all repeat earlier points mean that the space has no others.
const sampleTries = 20

// sample returns a random point that is new, or nil if there seems to be none.
func (l *dataset) sample() []float64 {
	for range sampleTries {
		if x := l.region.Sample(l.rng); !l.repeats(x) {
			return x
		}
	}
	return nil
}

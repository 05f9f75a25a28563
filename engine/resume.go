package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/opt"
)

// replay holds the recorded evaluations that a resumed search has not yet asked
// for. A search is a function of the values it is told, so it asks for them all
// again, and then goes on just as if it had never stopped. A nil replay is empty.
type replay struct {
	records map[string]record
	costly  int // how many of them are CVaRs
}

func replayKey(want Quantity, x []float64) string { return fmt.Sprint(want, x) }

func newReplay(log *checkpoint) *replay {
	r := &replay{records: map[string]record{}}
	for _, entry := range log.body.Evaluations {
		key := replayKey(entry.Want, entry.Weights)
		if _, again := r.records[key]; !again && entry.Want == CVaR {
			r.costly++
		}
		r.records[key] = entry
	}
	return r
}

// recall answers those of the requests that are recorded.
func (r *replay) recall(requests []opt.Request) (replies []reply) {
	if r == nil || len(r.records) == 0 {
		return nil
	}
	for _, request := range requests {
		key := replayKey(quantityOf(request.Kind), request.X)
		entry, ok := r.records[key]
		if !ok {
			continue
		}
		if delete(r.records, key); entry.Want == CVaR {
			r.costly--
		}
		answer := reply{Request: request, value: opt.Value{Mean: entry.Value, StdErr: entry.StdErr}}
		if entry.Error != "" {
			answer.err = errors.New(entry.Error)
		}
		replies = append(replies, answer)
	}
	return replies
}

// diverges reports whether the search wants new CVaRs while recorded ones lie
// unused. New returns prove nothing: an extended run needs them to fill out what was its last batch.
func (r *replay) diverges(requests []opt.Request) bool {
	return r != nil && r.costly > 0 && slices.ContainsFunc(requests, func(q opt.Request) bool { return q.Kind == opt.Costly })
}

// adopt starts again with every recorded value as an observation. It serves when
// the search no longer asks for the same points: on another kernel set, or in another release.
func (s *search) adopt(log *checkpoint) (err error) {
	if s.core, err = opt.New(s.config); err != nil {
		return err
	}
	var points []opt.Point
	index := map[string]int{}
	for _, r := range log.body.Evaluations {
		if r.Error != "" {
			continue
		}
		at, ok := index[fmt.Sprint(r.Weights)]
		if !ok {
			at, points = len(points), append(points, opt.Point{X: r.Weights})
			index[fmt.Sprint(r.Weights)] = at
		}
		if p, v := &points[at], (opt.Value{Mean: r.Value, StdErr: r.StdErr}); r.Want == CVaR {
			p.Costly, p.HasCostly = v, true
		} else {
			p.Cheap, p.HasCheap = v, true
		}
	}
	for _, p := range points {
		if err := s.core.Observe(p); err != nil {
			return location{log.path, 0}.bad("this checkpoint holds a point that the problem does not allow: " + err.Error())
		}
	}
	s.warnings = append(s.warnings, "the checkpoint was written by a search that took another path, as on another CPU or release; "+
		"all its values are used, but the result may differ from an uninterrupted run's")
	return nil
}

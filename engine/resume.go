package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/cvarbo/cvarbo/opt"
)

// replay brings a new search up to its checkpoint. A search is a function of
// the values it is told, so it asks for the recorded points again, and then
// goes on just as if it had never stopped.
func (s *search) replay(ctx context.Context, log *checkpoint) error {
	s.warnings = append(s.warnings, log.warnings...)
	key := func(want Quantity, x []float64) string { return fmt.Sprint(want, x) }
	unused := map[string]record{}
	for _, r := range log.body.Evaluations {
		unused[key(r.Want, r.Weights)] = r
	}
	for len(unused) > 0 {
		requests, err := s.core.Ask(ctx)
		if err != nil || len(requests) == 0 {
			return err
		}
		var replies []reply
		for _, request := range requests {
			k := key(quantityOf(request.Kind), request.X)
			if r, ok := unused[k]; ok {
				delete(unused, k)
				replies = append(replies, reply{Request: request, value: opt.Value{Mean: r.Value, StdErr: r.StdErr}})
				if r.Error != "" {
					replies[len(replies)-1].err = errors.New(r.Error)
				}
			}
		}
		if len(replies) == 0 {
			return s.adopt(log)
		}
		if err := s.tell(replies...); err != nil {
			return err
		}
	}
	return nil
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

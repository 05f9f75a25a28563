package checkpoint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

func keyOf(want spec.Quantity, x []float64) string { return fmt.Sprint(want, x) }

// Recall answers those of the requests that are stored. A search is a function of the values
// it is told, so a resumed one asks for them all again, and then goes on as if it had never stopped.
func (c *Log) Recall(requests []opt.Request) (replies []estimate.Reply) {
	if c == nil || len(c.unused) == 0 {
		return nil
	}
	for _, request := range requests {
		key := keyOf(estimate.QuantityOf(request.Kind), request.X)
		if r, ok := c.unused[key]; ok && r.Error == "" {
			delete(c.unused, key)
			replies = append(replies, estimate.Reply{Request: request, Value: opt.Value{Mean: r.Value, StdErr: r.StdErr}})
		}
	}
	return replies
}

// Failed returns those of the requests that failed in an earlier run, and so deserve another try.
func (c *Log) Failed(requests []opt.Request) []opt.Request {
	return slices.DeleteFunc(slices.Clone(requests), func(q opt.Request) bool {
		return c == nil || len(c.unused) == 0 || c.unused[keyOf(estimate.QuantityOf(q.Kind), q.X)].Error == ""
	})
}

// Outstanding returns the earlier failures that the search has not come back to. It leaves out
// those after the last success of their kind, which are of an outage and of no interest in themselves.
func (c *Log) Outstanding() (requests []opt.Request) {
	works := map[spec.Quantity]bool{}
	for _, r := range slices.Backward(c.body.Evaluations) {
		key := keyOf(r.Want, r.Weights)
		if works[r.Want] = works[r.Want] || r.Error == ""; works[r.Want] && c.unused[key].Error != "" {
			delete(c.unused, key)
			requests = append(requests, opt.Request{ID: len(requests), Kind: map[spec.Quantity]opt.Kind{spec.CVaR: opt.Costly, spec.Return: opt.Cheap}[r.Want], X: r.Weights})
		}
	}
	return requests
}

// Diverges reports whether the search wants new CVaRs while stored ones lie
// unused. New returns prove nothing: an extended run needs them to fill out what was its last batch.
func (c *Log) Diverges(requests []opt.Request) bool {
	return c != nil && slices.ContainsFunc(requests, func(q opt.Request) bool { return q.Kind == opt.Costly }) &&
		slices.ContainsFunc(slices.Collect(maps.Values(c.unused)), func(r record) bool { return r.Want == spec.CVaR && r.Error == "" })
}

// Adopt starts a search again with every stored value as an observation. It serves when
// the search no longer asks for the same points: on another kernel set, in another release, or once a failure is mended.
func (c *Log) Adopt(config opt.Config) (*opt.Search, error) {
	search, err := opt.New(config)
	if c.unused = nil; err != nil {
		return nil, err
	}
	var points []opt.Point
	index := map[string]int{}
	for _, r := range c.body.Evaluations {
		if r.Error != "" {
			continue
		}
		at, ok := index[fmt.Sprint(r.Weights)]
		if !ok {
			at, points = len(points), append(points, opt.Point{X: r.Weights})
			index[fmt.Sprint(r.Weights)] = at
		}
		if p, v := &points[at], (opt.Value{Mean: r.Value, StdErr: r.StdErr}); r.Want == spec.CVaR {
			p.Costly, p.HasCostly = v, true
		} else {
			p.Cheap, p.HasCheap = v, true
		}
	}
	for _, p := range points {
		if err := search.Observe(p); err != nil {
			return nil, fault.In(c.path, 0, "this checkpoint holds a point that the problem does not allow: "+err.Error())
		}
	}
	c.Warnings = append(c.Warnings, "the checkpoint was written by a search that took another path, as on another CPU or release, or after a failure; "+
		"all its values are used, but the result may differ from an uninterrupted run's")
	return search, nil
}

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

// Recall answers those of the requests that are stored. A search is a function of the values
// it is told, so a resumed one asks for them all again, and then goes on as if it had never stopped.
func (c *Log) Recall(requests []opt.Request) (replies []estimate.Reply) {
	if c == nil || len(c.unused) == 0 {
		return nil
	}
	for _, request := range requests {
		key := recordOf(request).key()
		if r, ok := c.unused[key]; ok && r.Error == "" {
			delete(c.unused, key)
			replies = append(replies, r.reply(request))
		}
	}
	return replies
}

// Failed returns those of the requests that failed in an earlier run, and so deserve another try.
func (c *Log) Failed(requests []opt.Request) []opt.Request {
	return slices.DeleteFunc(slices.Clone(requests), func(q opt.Request) bool {
		return c == nil || len(c.unused) == 0 || c.unused[recordOf(q).key()].Error == ""
	})
}

// Outstanding returns the earlier failures that the search has not come back to. It leaves out
// those after the last success of their kind, which are of an outage and of no interest in themselves.
func (c *Log) Outstanding() (requests []opt.Request) {
	works := map[spec.Quantity]bool{}
	for _, r := range slices.Backward(c.body.Evaluations) {
		key := r.key()
		if works[r.Want] = works[r.Want] || r.Error == ""; works[r.Want] && r.Fresh == 0 && c.unused[key].Error != "" {
			delete(c.unused, key)
			requests = append(requests, opt.Request{ID: len(requests), Kind: r.kind(), X: r.Weights})
		}
	}
	return requests
}

// Diverges reports whether the search wants new CVaRs while stored ones lie
// unused. New returns prove nothing: an extended run needs them to fill out what was its last batch.
func (c *Log) Diverges(requests []opt.Request) bool {
	return c != nil && slices.ContainsFunc(requests, func(q opt.Request) bool { return q.Kind == opt.Costly }) &&
		slices.ContainsFunc(slices.Collect(maps.Values(c.unused)), func(r record) bool { return r.Want == spec.CVaR && r.Error == "" && r.Fresh == 0 })
}

// Adopt starts a search again with every stored value as an observation, and passes each to note. It serves when
// the search no longer asks for the same points: on another kernel set, in another release, or once a failure is mended.
func (c *Log) Adopt(config opt.Config, note func(estimate.Reply)) (*opt.Search, error) {
	search, err := opt.New(config)
	if maps.DeleteFunc(c.unused, func(_ string, r record) bool { return r.Fresh == 0 }); err != nil {
		return nil, err
	}
	var points []opt.Point
	index := map[string]int{}
	for _, r := range c.body.Evaluations {
		if r.Error != "" || r.Fresh > 0 {
			continue
		}
		note(r.reply(opt.Request{Kind: r.kind(), X: r.Weights}))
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

package checkpoint

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/warning"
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
		if r, ok := c.unused[key]; ok && !r.failed() {
			delete(c.unused, key)
			replies = append(replies, r.reply(request))
		}
	}
	return replies
}

// Failed returns those of the requests that failed in an earlier run, and so deserve another try.
func (c *Log) Failed(requests []opt.Request) (failed []opt.Request) {
	if c == nil || len(c.unused) == 0 {
		return nil
	}
	for _, request := range requests {
		if c.unused[recordOf(request).key()].failed() {
			failed = append(failed, request)
		}
	}
	return failed
}

// Outstanding returns the earlier failures that the search has not come back to. It leaves out
// those after the last success of their kind, which are of an outage and of no interest in themselves.
func (c *Log) Outstanding() (requests []opt.Request) {
	succeedsLater := map[spec.Quantity]bool{}
	for _, r := range slices.Backward(c.body.Evaluations) {
		if !r.failed() {
			succeedsLater[r.Want] = true
		}
		if succeedsLater[r.Want] && r.Fresh == 0 && c.unused[r.key()].failed() {
			delete(c.unused, r.key())
			requests = append(requests, opt.Request{ID: len(requests), Kind: r.kind(), X: r.Weights})
		}
	}
	return requests
}

// Diverges reports whether the search wants new CVaRs while stored ones lie
// unused. New returns prove nothing: an extended run needs them to fill out what was its last batch.
func (c *Log) Diverges(requests []opt.Request) bool {
	wantsCVaR := slices.ContainsFunc(requests, func(q opt.Request) bool { return q.Kind == opt.Costly })
	if c == nil || !wantsCVaR {
		return false
	}
	for _, r := range c.unused {
		if r.Want == spec.CVaR && !r.failed() && r.Fresh == 0 {
			return true
		}
	}
	return false
}

// Adopt starts a search again with every stored value as an observation, and passes each to note. It serves when
// the search no longer asks for the same points: on another kernel set, in another release, or once a failure is mended.
func (c *Log) Adopt(config opt.Config, note func(estimate.Reply)) (*opt.Search, error) {
	search, err := opt.New(config)
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(c.unused, func(_ string, r record) bool { return r.Fresh == 0 })
	var replies []estimate.Reply
	for _, r := range c.body.Evaluations {
		if !r.failed() && r.Fresh == 0 {
			reply := r.reply(opt.Request{Kind: r.kind(), X: r.Weights})
			note(reply)
			replies = append(replies, reply)
		}
	}
	for _, point := range pointsOf(replies) {
		if err := search.Observe(point); err != nil {
			return nil, fault.In(c.path, 0, "this checkpoint holds a point that the problem does not allow: "+err.Error())
		}
	}
	c.warnings.Add(warning.Search, "the checkpoint was written by a search that took another path, as on another CPU or release, or after a failure; "+
		"all its values are used, but the result may differ from an uninterrupted run's")
	return search, nil
}

// pointsOf joins the return and the CVaR of each portfolio.
func pointsOf(replies []estimate.Reply) []opt.Point {
	var points []opt.Point
	placeOf := map[string]int{}
	for _, r := range replies {
		key := fmt.Sprint(r.Request.X)
		if _, seen := placeOf[key]; !seen {
			placeOf[key] = len(points)
			points = append(points, opt.Point{X: r.Request.X})
		}
		point := &points[placeOf[key]]
		if r.Request.Kind == opt.Costly {
			point.Costly, point.HasCostly = r.Value, true
		} else {
			point.Cheap, point.HasCheap = r.Value, true
		}
	}
	return points
}

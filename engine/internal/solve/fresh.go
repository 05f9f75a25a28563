package solve

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/opt"
)

// reserve returns how many CVaRs of the budget go to fresh figures. The least of many noisy values is the luckiest, so it cannot be reported.
func (s *Search) reserve(points []opt.Point) int {
	const oneIn, least, most = 15, 3, 10
	if !slices.ContainsFunc(points, func(p opt.Point) bool { return p.Costly.StdErr > 0 }) {
		return 0
	}
	budget := s.Initial + s.Iterations
	return min(max(budget/oneIn, least), most, budget/2)
}

// confirmation prices the chosen weights afresh. Its requests are numbered from estimate.FreshID.
type confirmation struct {
	x       []float64
	replies []estimate.Reply
	told    []bool
	wanted  [2]int // by kind
	rounds  int
}

// freshReturns is how many are asked for where they are noisy.
const freshReturns = 10

// begin chooses the weights, for so many CVaRs.
func (c *confirmation) begin(state opt.Result, cvars int) {
	if c.x = state.Best.X; !state.Feasible || state.Stop == opt.StopFailures {
		return
	} else if c.wanted[opt.Costly] = cvars; cvars > 0 && state.Estimate != nil {
		c.x, c.wanted[opt.Cheap] = state.Estimate, 1
	}
	if state.Best.Cheap.StdErr > 0 {
		c.wanted[opt.Cheap] = freshReturns
	}
}

// waiting returns the requests that have no reply. Once all have, it replaces those that failed, a few times over.
func (c *confirmation) waiting() (requests []opt.Request) {
	const mostRounds = 4
	if !slices.Contains(c.told, false) && c.rounds < mostRounds {
		c.rounds++
		for kind, wanted := range c.wanted {
			for range wanted - len(c.values(opt.Kind(kind))) {
				request := opt.Request{ID: estimate.FreshID + len(c.replies), Kind: opt.Kind(kind), X: c.x}
				c.replies, c.told = append(c.replies, estimate.Reply{Request: request}), append(c.told, false)
			}
		}
	}
	for i, r := range c.replies {
		if !c.told[i] {
			requests = append(requests, r.Request)
		}
	}
	return requests
}

func (c *confirmation) tell(r estimate.Reply) {
	c.replies[r.ID-estimate.FreshID], c.told[r.ID-estimate.FreshID] = r, true
}

func (c *confirmation) values(kind opt.Kind) (values []opt.Value) {
	for i, r := range c.replies {
		if c.told[i] && r.Err == nil && r.Kind == kind {
			values = append(values, r.Value)
		}
	}
	return values
}

// apply puts the fresh figures in place of the search's, and warns of any noisy one that is left.
func (c *confirmation) apply(state *opt.Result) (warnings []string) {
	returns, cvars, best := c.values(opt.Cheap), c.values(opt.Costly), &state.Best
	state.CheapCount, state.CostlyCount = state.CheapCount+len(returns), state.CostlyCount+len(cvars)
	if !slices.Equal(c.x, best.X) && (returns == nil || cvars == nil) {
		returns, cvars = nil, nil
	}
	flatters := false
	for _, figure := range []struct {
		*opt.Value
		fresh []opt.Value
	}{{&best.Cheap, returns}, {&best.Costly, cvars}} {
		frozen := len(figure.fresh) > 1 && !slices.ContainsFunc(figure.fresh, func(v opt.Value) bool { return v != figure.fresh[0] })
		if frozen { // the pricer draws the same noise each time
			figure.fresh = figure.fresh[:1]
		}
		if flatters = flatters || figure.StdErr > 0 && (frozen || figure.fresh == nil); figure.fresh != nil {
			best.X, *figure.Value = c.x, pool(figure.fresh)
		}
	}
	for _, v := range cvars {
		state.Points = append(state.Points, opt.Point{X: c.x, Cheap: best.Cheap, Costly: v, HasCheap: true, HasCostly: true})
	}
	if flatters {
		return []string{"the figures are the noisy values that the search chose among, so they may flatter; evaluate these weights on other scenarios to confirm them"}
	}
	return nil
}

// pool returns the mean of independent values. Its error is the stated one, unless they scatter so much more that that is not credible.
func pool(values []opt.Value) (pooled opt.Value) {
	const credible = 2.5 // a ratio of deviations that three honest values pass once in 500 times
	n, stated, scatter := float64(len(values)), 0.0, 0.0
	for _, v := range values {
		pooled.Mean, stated = pooled.Mean+v.Mean/n, stated+v.StdErr*v.StdErr/n
	}
	for _, v := range values {
		scatter += (v.Mean - pooled.Mean) * (v.Mean - pooled.Mean) / max(n-1, 1)
	}
	if scatter > credible*credible*stated {
		stated = scatter
	}
	pooled.StdErr = math.Sqrt(stated / n)
	return pooled
}

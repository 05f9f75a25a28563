// Fresh figures at the chosen weights. The least of many noisy values is the luckiest, so it cannot be reported. A few
// CVaRs of the budget are kept for this, once a pricer states noise.

package bayes

import (
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	// One CVaR in reserveShare is kept, and from leastReserve to mostReserve in all.
	reserveShare = 15
	leastReserve = 3
	mostReserve  = 10
	// freshReturns is how many returns are asked for where they are noisy.
	freshReturns = 10
	// Requests that fail are replaced, in up to mostRounds rounds in all.
	mostRounds = 4
	// credibleScatter is a multiple of the stated error that three honest values pass once in 500 times.
	credibleScatter = 2.5
)

// reserve returns how many CVaRs of a budget go to fresh figures.
func reserve(points []opt.Point, budget int) int {
	if !slices.ContainsFunc(points, func(p opt.Point) bool { return p.Costly.StdErr > 0 }) {
		return 0
	}
	return min(max(budget/reserveShare, leastReserve), mostReserve, budget/2)
}

// confirmation prices the chosen weights afresh. Its requests are numbered from estimate.FreshID.
type confirmation struct {
	x       []float64
	wanted  [2]int // by opt.Kind
	replies []estimate.Reply
	told    []bool // by reply
	rounds  int
}

func (c *confirmation) hasBegun() bool { return c.x != nil }

// begin chooses the weights, for so many CVaRs.
func (c *confirmation) begin(state opt.Result, cvars int) {
	c.x = state.Best.X
	if !state.Feasible || state.Stop == opt.StopFailures {
		return
	}
	c.wanted[opt.Costly] = cvars
	if cvars > 0 && state.Estimate != nil { // the model's optimum, which has no return yet
		c.x = state.Estimate
		c.wanted[opt.Cheap] = 1
	}
	if state.Best.Cheap.StdErr > 0 {
		c.wanted[opt.Cheap] = freshReturns
	}
}

// waiting returns the requests that have no reply. Once all have, it replaces those that failed.
func (c *confirmation) waiting() []opt.Request {
	if !slices.Contains(c.told, false) && c.rounds < mostRounds {
		c.rounds++
		c.request(opt.Cheap)
		c.request(opt.Costly)
	}
	var requests []opt.Request
	for i, r := range c.replies {
		if !c.told[i] {
			requests = append(requests, r.Request)
		}
	}
	return requests
}

// request adds as many requests of a kind as there are values lacking.
func (c *confirmation) request(kind opt.Kind) {
	for range c.wanted[kind] - len(c.values(kind)) {
		request := opt.Request{ID: estimate.FreshID + len(c.replies), Kind: kind, X: c.x}
		c.replies = append(c.replies, estimate.Reply{Request: request})
		c.told = append(c.told, false)
	}
}

func (c *confirmation) tell(r estimate.Reply) {
	i := r.Request.ID - estimate.FreshID
	c.replies[i] = r
	c.told[i] = true
}

func (c *confirmation) values(kind opt.Kind) []opt.Value {
	var values []opt.Value
	for i, r := range c.replies {
		if c.told[i] && r.Err == nil && r.Request.Kind == kind {
			values = append(values, r.Value)
		}
	}
	return values
}

// apply puts the fresh figures in place of the search's. It reports whether a noisy one is left that the search chose by.
func (c *confirmation) apply(state *opt.Result) (flatters bool) {
	returns, cvars := c.values(opt.Cheap), c.values(opt.Costly)
	state.CheapCount += len(returns)
	state.CostlyCount += len(cvars)
	best := &state.Best
	if !slices.Equal(c.x, best.X) && (returns == nil || cvars == nil) { // other weights need both
		returns, cvars = nil, nil
	}
	if returns != nil || cvars != nil {
		best.X = c.x
	}
	staleReturn := refresh(&best.Cheap, returns)
	staleCVaR := refresh(&best.Costly, cvars)
	for _, v := range cvars {
		state.Points = append(state.Points, opt.Point{X: c.x, Cheap: best.Cheap, Costly: v, HasCheap: true, HasCostly: true})
	}
	return staleReturn || staleCVaR
}

// refresh replaces a figure by the mean of any fresh values, and reports whether it still has the noise that the search saw.
func refresh(figure *opt.Value, fresh []opt.Value) (stale bool) {
	noisy := figure.StdErr > 0
	if fresh == nil {
		return noisy
	}
	sameNoise := len(fresh) > 1 && !slices.ContainsFunc(fresh, func(v opt.Value) bool { return v != fresh[0] })
	if sameNoise { // the pricer draws the same scenarios each time
		fresh = fresh[:1]
	}
	*figure = pool(fresh)
	return noisy && sameNoise
}

// pool returns the mean of independent values. Its error is the stated one, unless they scatter so much more that that is not credible.
func pool(values []opt.Value) opt.Value {
	n := float64(len(values))
	var mean, variance, scatter float64
	for _, v := range values {
		mean += v.Mean / n
		variance += v.StdErr * v.StdErr / n
	}
	for _, v := range values {
		scatter += (v.Mean - mean) * (v.Mean - mean) / max(n-1, 1)
	}
	if scatter > credibleScatter*credibleScatter*variance {
		variance = scatter
	}
	return opt.Value{Mean: mean, StdErr: math.Sqrt(variance / n)}
}

package bayes

import (
	"cmp"
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/opt"
)

const (
	extremeIterations = 90
	// extremeSigmas is how many standard errors the best of that many noisy values may flatter by, with a margin to search in.
	extremeSigmas = 4
)

// ExtremeReturn searches for the weights with the highest return or, for a sign of -1, the lowest. It returns them and that return.
// starts are tried first.
func ExtremeReturn(ctx context.Context, space *bind.Space, seed uint64, starts [][]float64, price Pricer, sign float64) ([]float64, float64, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var fatal, lastFailure error
	asked := 0
	objective := func(x []float64) (opt.Value, error) {
		var reply estimate.Reply
		reply, fatal = price.Return(ctx, asked, x)
		if fatal != nil {
			cancel()
			return opt.Value{}, fatal
		}
		asked++
		lastFailure = cmp.Or(reply.Err, lastFailure)
		return opt.Value{Mean: -sign * reply.Value.Mean, StdErr: reply.Value.StdErr}, reply.Err
	}
	config := opt.Config{Space: space.Polytope, Balls: balls(space), Seed: seed, Goal: opt.Minimize, Iterations: extremeIterations, Starts: starts}
	found, err := opt.Run(ctx, config, nil, objective)
	if fatal != nil {
		return nil, 0, fatal
	}
	if found.Stop == opt.StopFailures {
		return nil, 0, keptFailing(lastFailure)
	}
	least := found.Best.Costly
	cautious := least.Mean + extremeSigmas*least.StdErr
	return found.Best.X, 0 - sign*cautious, err // subtracting from 0 gives no negative zero
}

// Return asks for one expected return, under an ID.
func (price Pricer) Return(ctx context.Context, id int, x []float64) (reply estimate.Reply, err error) {
	err = price(ctx, []opt.Request{{ID: id, Kind: opt.Cheap, X: x}}, func(replies []estimate.Reply) error {
		reply = replies[0]
		return nil
	})
	return reply, err
}

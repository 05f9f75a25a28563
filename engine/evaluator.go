package engine

import (
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/opt"
)

// Quantity is what a Query wants.
type Quantity string

// The quantities. A search asks for returns several times as often as for CVaRs.
const (
	Return Quantity = "return"
	CVaR   Quantity = "cvar"
)

// Query asks for one figure of one portfolio.
type Query struct {
	ID         int      `json:"id"` // unique among the queries of one search that are waiting, and no further
	Want       Quantity `json:"want"`
	Confidence float64  `json:"confidence"`
	Weights    Weights  `json:"weights"` // every asset, in the input's order
}

// Answer is a figure and, if it is noisy, its standard error. A CVaR is a loss: positive is bad.
type Answer struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr,omitempty"`
}

// Evaluator prices portfolios in place of the built-in simulation. It is called
// from up to Options.Workers goroutines at once, and should return soon after
// ctx ends. An error costs only that evaluation, unless errors keep coming.
type Evaluator interface {
	Evaluate(ctx context.Context, q Query) (Answer, error)
}

// EvaluatorFunc makes a function an Evaluator.
type EvaluatorFunc func(ctx context.Context, q Query) (Answer, error)

// Evaluate calls f.
func (f EvaluatorFunc) Evaluate(ctx context.Context, q Query) (Answer, error) { return f(ctx, q) }

func quantityOf(kind opt.Kind) Quantity {
	if kind == opt.Costly {
		return CVaR
	}
	return Return
}

func (r *run) query(request opt.Request) Query {
	return Query{request.ID, quantityOf(request.Kind), r.confidence, r.named(request.X)}
}

func (a Answer) check() error {
	const largest = 1e30 // beyond it are only sentinels, such as 1e300 for "no price"
	if !(math.Abs(a.Value) <= largest && a.StdErr >= 0 && a.StdErr <= largest) {
		return fmt.Errorf("the value %v with standard error %v is not a usable answer", a.Value, a.StdErr)
	}
	return nil
}

func keptFailing(last error) *Error {
	return &Error{Kind: Evaluation, Message: fmt.Sprint("too many evaluations failed in a row; the last: ", last), cause: last}
}

// outside prices with the run's Evaluator.
type outside struct{ *run }

func (o outside) answer(ctx context.Context, requests []opt.Request, done func([]reply) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// A worker takes no new request until its last reply is recorded, so a crash loses one evaluation per worker at most.
	replies, recorded := make(chan reply), make(chan struct{})
	var stopped error
	go func() {
		defer close(replies)
		stopped = parallel.For(len(requests), o.options.Workers, func(_, i int) error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			a, err := o.options.Evaluator.Evaluate(ctx, o.query(requests[i]))
			if err != nil && ctx.Err() != nil {
				return ctx.Err()
			} else if err == nil {
				err = a.check()
			}
			replies <- reply{requests[i], opt.Value{Mean: a.Value, StdErr: a.StdErr}, err}
			<-recorded
			return nil
		})
	}()
	var err error
	for r := range replies {
		if err == nil {
			if err = done([]reply{r}); err != nil {
				cancel()
			}
		}
		recorded <- struct{}{}
	}
	if err != nil {
		return err
	}
	return stopped
}

// figures repeats what the search was told, since an evaluation may take minutes, and asks only for the rest.
func (o outside) figures(ctx context.Context, x []float64, known *opt.Point) (*Result, error) {
	var point opt.Point
	if known != nil {
		point = *known
	}
	var requests []opt.Request
	if !point.HasCheap {
		requests = append(requests, opt.Request{ID: 0, Kind: opt.Cheap, X: x})
	}
	if !point.HasCostly {
		requests = append(requests, opt.Request{ID: 1, Kind: opt.Costly, X: x})
	}
	err := o.answer(ctx, requests, func(replies []reply) error {
		r := replies[0]
		if r.err != nil {
			return &Error{Kind: Evaluation, Message: "the evaluator failed: " + r.err.Error(), cause: r.err}
		} else if r.Kind == opt.Cheap {
			point.Cheap = r.value
		} else {
			point.Costly = r.value
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	result := &Result{
		Sampling: fromEvaluator, ExpectedReturn: point.Cheap.Mean, ReturnStdErr: point.Cheap.StdErr,
		CVaR: point.Costly.Mean, CVaRStdErr: point.Costly.StdErr,
	}
	if known != nil && known.HasCostly && point.Costly.StdErr+point.Cheap.StdErr > 0 {
		result.Warnings = []string{"the figures are the noisy values that the search chose among, so they may flatter; evaluate these weights again to confirm them"}
	}
	return result, nil
}

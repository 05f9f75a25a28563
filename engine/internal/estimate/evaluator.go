package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt"
)

// QuantityOf names what a search's request wants.
func QuantityOf(kind opt.Kind) spec.Quantity {
	if kind == opt.Costly {
		return spec.CVaR
	}
	return spec.Return
}

// Query words a search's request for an Evaluator.
func Query(b *bind.Problem, request opt.Request) spec.Query {
	return spec.Query{ID: request.ID, Want: QuantityOf(request.Kind), Confidence: b.Confidence, Weights: b.Named(request.X)}
}

// CheckAnswer refuses numbers that no pricer could mean.
func CheckAnswer(a spec.Answer) error {
	const largest = 1e30 // beyond it are only sentinels, such as 1e300 for "no price"
	if !(math.Abs(a.Value) <= largest && a.StdErr >= 0 && a.StdErr <= largest) {
		return fmt.Errorf("the value %v with standard error %v is not a usable answer", a.Value, a.StdErr)
	}
	return nil
}

// Read turns an Evaluator's answer into a reply. A gradient that it cannot use costs only that gradient.
func Read(b *bind.Problem, request opt.Request, a spec.Answer, gradient spec.Weights) Reply {
	r := Reply{Request: request, Value: opt.Value{Mean: a.Value, StdErr: a.StdErr}, Err: CheckAnswer(a)}
	if gradient == nil || r.Err != nil {
		return r
	}
	slopes := make(map[string]float64, len(gradient))
	for _, w := range gradient {
		slopes[w.Name] = w.Value
	}
	for _, name := range b.Names {
		slope, ok := slopes[name]
		if r.Gradient = append(r.Gradient, slope); !ok || CheckAnswer(spec.Answer{Value: slope}) != nil {
			r.Gradient, r.Unusable = nil, "it has no number for "+text.Quoted(name)
			break
		}
	}
	return r
}

// outside prices with an Evaluator.
type outside struct{ *bind.Problem }

func (o outside) ask(ctx context.Context, request opt.Request) Reply {
	var a spec.Answer
	var gradient spec.Weights
	var err error
	if e, ok := o.Options.Evaluator.(spec.GradientEvaluator); ok {
		a, gradient, err = e.EvaluateGradient(ctx, Query(o.Problem, request))
	} else {
		a, err = o.Options.Evaluator.Evaluate(ctx, Query(o.Problem, request))
	}
	if err != nil {
		return Reply{Request: request, Err: err}
	}
	return Read(o.Problem, request, a, gradient)
}

func (o outside) Answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// A worker takes no new request until its last reply is recorded, so a crash loses one evaluation per worker at most.
	replies, recorded := make(chan Reply), make(chan struct{})
	var stopped error
	go func() {
		defer close(replies)
		stopped = parallel.For(len(requests), o.Options.Workers, func(_, i int) error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			r := o.ask(ctx, requests[i])
			if r.Err != nil && ctx.Err() != nil {
				return ctx.Err()
			}
			replies <- r
			<-recorded
			return nil
		})
	}()
	var err error
	for r := range replies {
		if err == nil {
			if err = done([]Reply{r}); err != nil {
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

// Figures repeats what the search was told, since an evaluation may take minutes, and asks only for the rest.
func (o outside) Figures(ctx context.Context, x []float64, known *opt.Point) (*spec.Result, error) {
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
	err := o.Answer(ctx, requests, func(replies []Reply) error {
		r := replies[0]
		if r.Err != nil {
			return fault.Caused(&spec.Error{Kind: spec.Evaluation, Message: "the evaluator failed: " + r.Err.Error()}, r.Err)
		} else if r.Kind == opt.Cheap {
			point.Cheap = r.Value
		} else {
			point.Costly = r.Value
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &spec.Result{
		Sampling: fromEvaluator, ExpectedReturn: point.Cheap.Mean, ReturnStdErr: point.Cheap.StdErr,
		CVaR: point.Costly.Mean, CVaRStdErr: point.Costly.StdErr,
	}, nil
}

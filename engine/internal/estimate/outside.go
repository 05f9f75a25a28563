package estimate

import (
	"cmp"
	"context"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/parallel"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/opt"
)

// outside prices with an evaluator.
type outside struct {
	evaluator spec.Evaluator
	questions Questions
	workers   int
}

func (o outside) ask(ctx context.Context, request opt.Request) Reply {
	var answer spec.Answer
	var gradient spec.Weights
	var err error
	query := o.questions.Query(request)
	if e, ok := o.evaluator.(spec.GradientEvaluator); ok {
		answer, gradient, err = e.EvaluateGradient(ctx, query)
	} else {
		answer, err = o.evaluator.Evaluate(ctx, query)
	}
	if err != nil {
		return Reply{Request: request, Err: err}
	}
	return o.questions.Read(request, answer, gradient)
}

func (o outside) answer(ctx context.Context, requests []opt.Request, done func([]Reply) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// A worker takes no new request until its last reply is recorded, so a crash loses one evaluation per worker at most.
	replies, recorded := make(chan Reply), make(chan struct{})
	work := func(_, i int) error {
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
	}
	var stopped, refused error
	go func() {
		defer close(replies)
		stopped = parallel.For(len(requests), o.workers, work)
	}()
	for r := range replies {
		if refused == nil {
			refused = done([]Reply{r})
		}
		if refused != nil {
			cancel()
		}
		recorded <- struct{}{}
	}
	return cmp.Or(refused, stopped)
}

// figures repeats what the search was told, since an evaluation may take minutes, and asks only for the rest.
func (o outside) figures(ctx context.Context, x []float64, known opt.Point) (Report, error) {
	var requests []opt.Request
	if !known.HasCheap {
		requests = append(requests, opt.Request{ID: 0, Kind: opt.Cheap, X: x})
	}
	if !known.HasCostly {
		requests = append(requests, opt.Request{ID: 1, Kind: opt.Costly, X: x})
	}
	err := o.answer(ctx, requests, func(replies []Reply) error {
		r := replies[0]
		switch {
		case r.Err != nil:
			return fault.Caused(&spec.Error{Kind: spec.Evaluation, Message: "the evaluator failed: " + r.Err.Error()}, r.Err)
		case r.Request.Kind == opt.Cheap:
			known.Cheap = r.Value
		default:
			known.Costly = r.Value
		}
		return nil
	})
	if err != nil {
		return Report{}, err
	}
	return Report{Result: &spec.Result{
		Sampling:       fromEvaluator,
		ExpectedReturn: known.Cheap.Mean,
		ReturnStdErr:   known.Cheap.StdErr,
		CVaR:           known.Costly.Mean,
		CVaRStdErr:     known.Costly.StdErr,
	}}, nil
}

func (outside) detail(context.Context, []float64, float64) (*spec.Detail, error) { return nil, nil }

func (outside) describe(s *spec.Summary) warning.List {
	s.Sampling = fromEvaluator
	return nil
}

package opt

import (
	"context"
	"fmt"
)

// Run searches with one evaluation at a time. The function cheap may be nil if
// the goal is Minimize. An error from either function, or a value that is not
// finite, costs only that evaluation; if failures stop the search, Run returns
// the last one. With any error it also returns the result so far.
func Run(ctx context.Context, c Config, cheap, costly func(x []float64) (Value, error)) (Result, error) {
	s, err := New(c)
	if err != nil {
		return Result{}, err
	}
	evaluate := [...]func([]float64) (Value, error){Cheap: cheap, Costly: costly}
	var lastFailure error
	for s.stop == "" {
		requests, err := s.Ask(ctx)
		if err != nil {
			return s.Result(), err
		}
		for _, r := range requests {
			if err := ctx.Err(); err != nil {
				return s.Result(), err
			}
			v, err := evaluate[r.Kind](r.X)
			if err == nil {
				err = s.Tell(r.ID, v)
			}
			if err == nil {
				continue
			}
			lastFailure = err
			if err := s.Fail(r.ID); err != nil {
				return s.Result(), err
			}
		}
	}
	if s.stop == StopFailures {
		return s.Result(), fmt.Errorf("opt: too many evaluations failed in a row: %w", lastFailure)
	}
	return s.Result(), nil
}

package engine

import (
	"context"
	"errors"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/run"
)

// Session is a Bayesian search that you drive: Ask for queries, price them
// however you like, and Tell the answers. As with an Evaluator, the problem
// needs only names and constraints. A Session is not safe for concurrent use.
type Session struct {
	inner *run.Session
}

// NewSession starts a search. The problem must not change while the session is in use.
func NewSession(p *Problem) (*Session, error) {
	inner, err := run.NewSession(context.Background(), p)
	if err != nil {
		return nil, fault.Classify(err)
	}
	return &Session{inner}, nil
}

// Ask returns the queries that may be priced in parallel now. While some are
// unanswered it returns those again, and when the search has ended, none.
func (s *Session) Ask(ctx context.Context) ([]Query, error) {
	queries, err := s.inner.Ask(ctx)
	return queries, fault.Classify(err)
}

// Tell answers a query. The order of answers makes no difference.
func (s *Session) Tell(id int, a Answer) error { return s.TellGradient(id, a, nil) }

// TellGradient is Tell with the figure's slope by each asset's weight, as from a [GradientEvaluator].
func (s *Session) TellGradient(id int, a Answer, gradient Weights) error {
	return fault.Classify(s.inner.Tell(id, a, gradient))
}

// Fail reports that a query could not be priced, and why. The search goes on without that point.
func (s *Session) Fail(id int, why error) error {
	if why == nil {
		why = errors.New("no reason given")
	}
	return fault.Classify(s.inner.Fail(id, why))
}

// Result returns the best portfolio so far, with errors as from Optimize. Until the
// search ends its Stop is "running", or the error's kind is Unfinished if there is none yet.
func (s *Session) Result() (*Result, error) {
	result, err := s.inner.Result(context.Background())
	return result, fault.Classify(err)
}

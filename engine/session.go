package engine

import (
	"context"
	"errors"
	"strconv"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/opt"
)

// Session is a Bayesian search that you drive: Ask for queries, price them
// however you like, and Tell the answers. As with an Evaluator, the problem
// needs only names and constraints. A Session is not safe for concurrent use.
type Session struct {
	search  *solve.Search
	pending map[int]opt.Request
}

// NewSession starts a search. The problem must not change while the session is in use.
func NewSession(p *Problem) (*Session, error) {
	untold := EvaluatorFunc(func(context.Context, Query) (Answer, error) { return Answer{}, errors.New("the value was never told") })
	pl, err := solve.NewPlan(context.Background(), p, Options{Evaluator: untold})
	if err != nil {
		return nil, fault.Classify(err)
	}
	s, err := pl.NewSearch(context.Background(), solve.Task{Goal: pl.Goal})
	if err != nil {
		return nil, fault.Classify(err)
	}
	return &Session{s, map[int]opt.Request{}}, nil
}

// Ask returns the queries that may be priced in parallel now. While some are
// unanswered it returns those again, and when the search has ended, none.
func (s *Session) Ask(ctx context.Context) ([]Query, error) {
	requests, err := s.search.Ask(ctx)
	var queries []Query
	for _, request := range requests {
		s.pending[request.ID] = request
		queries = append(queries, estimate.Query(s.search.Problem, request))
	}
	return queries, fault.Classify(err)
}

// Tell answers a query. The order of answers makes no difference.
func (s *Session) Tell(id int, a Answer) error { return s.TellGradient(id, a, nil) }

// TellGradient is Tell with the figure's slope by each asset's weight, as from a [GradientEvaluator].
func (s *Session) TellGradient(id int, a Answer, gradient Weights) error {
	r := estimate.Read(s.search.Problem, opt.Request{ID: id}, a, gradient)
	if r.Err != nil {
		return fault.Bad(r.Err.Error())
	}
	return s.reply(r)
}

// Fail reports that a query could not be priced, and why. The search goes on without that point.
func (s *Session) Fail(id int, why error) error {
	if why == nil {
		why = errors.New("no reason given")
	}
	return s.reply(estimate.Reply{Request: opt.Request{ID: id}, Err: why})
}

func (s *Session) reply(r estimate.Reply) error {
	request, ok := s.pending[r.ID]
	if !ok {
		return fault.Bad("no query with the id " + strconv.Itoa(r.ID) + " is waiting for an answer")
	}
	delete(s.pending, r.ID)
	r.Request = request
	reply, err := estimate.Net(s.search.Problem, r)
	if err == nil {
		err = s.search.Tell(reply)
	}
	return fault.Classify(err)
}

// Result returns the best portfolio so far, with errors as from Optimize. Until the
// search ends its Stop is "running", or the error's kind is Unfinished if there is none yet.
func (s *Session) Result() (*Result, error) {
	solution, cause := s.search.Solution(context.Background(), nil)
	result, err := s.search.Conclude(context.Background(), s.search.Goal, solution, cause)
	return result, fault.Classify(err)
}

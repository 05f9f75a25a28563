package run

import (
	"context"
	"errors"
	"fmt"

	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/solve"
	"github.com/cvarbo/cvarbo/engine/internal/solve/task"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/opt"
)

// Session is a search whose caller prices its queries.
type Session struct {
	plan      *plan
	search    *solve.Search
	questions estimate.Questions
	pending   map[int]opt.Request
}

// NewSession starts one.
func NewSession(ctx context.Context, problem *spec.Problem) (*Session, error) {
	untold := func(context.Context, spec.Query) (spec.Answer, error) {
		return spec.Answer{}, errors.New("the value was never told")
	}
	pl, err := bindAndPlan(ctx, problem, spec.Options{Evaluator: spec.EvaluatorFunc(untold)})
	if err != nil {
		return nil, err
	}
	if err := checkSession(pl.problem); err != nil {
		return nil, err
	}
	if pl.problem.Account != nil {
		return nil, pl.problem.Source.Bad("account", "a Session cannot price the whole lots that follow its search; use Optimize with an Evaluator")
	}
	search, err := pl.choice.Method.NewSearch(ctx, pl.job(task.Task{Goal: pl.problem.Goal}))
	if err != nil {
		return nil, err
	}
	return &Session{plan: pl, search: search, questions: estimate.QuestionsOf(pl.problem), pending: map[int]opt.Request{}}, nil
}

// Ask returns the queries that are waiting.
func (s *Session) Ask(ctx context.Context) ([]spec.Query, error) {
	requests, err := s.search.Ask(ctx)
	var queries []spec.Query
	for _, request := range requests {
		s.pending[request.ID] = request
		queries = append(queries, s.questions.Query(request))
	}
	return queries, err
}

// Tell answers a query. gradient may be nil.
func (s *Session) Tell(id int, a spec.Answer, gradient spec.Weights) error {
	r := s.questions.Read(opt.Request{ID: id}, a, gradient)
	if r.Err != nil {
		return fault.Bad(r.Err.Error())
	}
	return s.reply(r)
}

// Fail reports that a query could not be priced.
func (s *Session) Fail(id int, why error) error {
	return s.reply(estimate.Reply{Request: opt.Request{ID: id}, Err: why})
}

func (s *Session) reply(r estimate.Reply) error {
	id := r.Request.ID
	request, ok := s.pending[id]
	if !ok {
		return fault.Bad(fmt.Sprintf("no query with the id %d is waiting for an answer", id))
	}
	delete(s.pending, id)
	r.Request = request
	net, err := estimate.Net(s.plan.problem.Costs, r)
	if err != nil {
		return err
	}
	return s.search.Tell(net)
}

// Result returns the best portfolio so far.
func (s *Session) Result(ctx context.Context) (*spec.Result, error) {
	solution, cause := s.search.Solution(ctx, nil)
	report, err := s.plan.conclude(ctx, s.plan.problem.Goal, solution, cause)
	return report.Finish(), err
}

package convex

import (
	"context"
	"errors"
	"math"

	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
	"github.com/cvarbo/cvarbo/opt/convex/internal/decompose"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/polytope"
)

// Solve returns the optimum of a program. Its errors are ErrInfeasible, ErrUnbounded, ErrNodeLimit, those of Tangents
// and those of Minimize. If ctx ends before any point is feasible, X is nil. A Bound that is not known is infinite.
func Solve(ctx context.Context, p Program) (Solution, error) {
	p, problem, err := p.prepare()
	if err != nil {
		return Solution{}, publicError(err)
	}
	s, err := search(ctx, p, problem)
	return s, publicError(err)
}

// search runs branch and bound on a prepared program.
func search(ctx context.Context, p Program, problem branch.Problem) (Solution, error) {
	if p.needsInterior() {
		return searchInterior(ctx, p, problem)
	}
	if !p.isTall() || !p.isContinuous(problem) {
		return searchWhole(ctx, p, problem, searchDense)
	}
	if len(p.riskCaps()) >= manyCaps {
		return searchScreened(ctx, p, problem)
	}
	return searchWhole(ctx, p, problem, searchScreened)
}

// searcher is a way to solve a prepared program.
type searcher func(ctx context.Context, p Program, problem branch.Problem) (Solution, error)

// searchSimplex runs branch and bound with the simplex method at each node. If more variables than giveUpAt
// become free, the error is decompose.ErrDense, and comes with the best that is known.
func searchSimplex(ctx context.Context, p Program, problem branch.Problem, giveUpAt int) (Solution, error) {
	relaxation, err := decompose.New(p.convexPart(problem.Variables))
	_, empty := errors.AsType[*polytope.InfeasibleError](err)
	if empty && problem.Account {
		return Solution{}, ErrInfeasible // the rows in conflict may be those that stand for the cash
	}
	if err != nil {
		return Solution{}, err
	}
	relaxation.GiveUpAt(giveUpAt)
	problem.Units = relaxation.Units
	problem.Inexact = p.Tangents != nil
	if p.Progress != nil {
		problem.Progress = func(r branch.Result) { p.Progress(newSolution(r, p.Objective, relaxation.Pivots())) }
	}
	result, err := branch.Solve(ctx, problem, relaxation)
	return conclude(ctx, newSolution(result, p.Objective, relaxation.Pivots()), result, err)
}

// newSolution describes the state of a search, which minimises, in the objective's own sign.
func newSolution(r branch.Result, objective Figure, pivots int) Solution {
	s := Solution{
		X:          r.Best.X,
		CVaR:       r.Best.Risk,
		Gain:       r.Best.Gain,
		Value:      r.Best.Value,
		Bound:      r.Bound,
		Iterations: pivots,
		Nodes:      r.Nodes,
	}
	if objective.sign() < 0 {
		s.Value = 0 - s.Value // which is never a negative zero
		s.Bound = 0 - s.Bound
	}
	if s.X == nil {
		s.Value = 0
	}
	return s
}

// conclude says why a search ended, given its result and its error.
func conclude(ctx context.Context, s Solution, r branch.Result, err error) (Solution, error) {
	switch {
	case math.IsInf(r.Best.Value, -1):
		return Solution{}, ErrUnbounded
	case err != nil && ctx.Err() == nil && !errors.Is(err, decompose.ErrDense):
		return Solution{}, err
	case s.X == nil && math.IsInf(r.Bound, 1):
		return Solution{}, ErrInfeasible
	case s.X == nil && err == nil && r.AtNodeLimit:
		return Solution{}, ErrNodeLimit
	case s.X == nil && err == nil:
		return Solution{}, &polytope.StalledError{Pivots: s.Iterations}
	case err != nil:
		s.Stop = Cancelled
	case r.Proved:
		s.Stop = Optimal
	case r.AtNodeLimit:
		s.Stop = NodeLimit
	default:
		s.Stop = Stalled
	}
	return s, err
}

// publicError turns an error of the internal packages into this one's.
func publicError(err error) error {
	if data, ok := errors.AsType[*lp.DataError](err); ok {
		return &InvalidError{Reason: data.Reason}
	}
	if errors.Is(err, conic.ErrRiskless) {
		return ErrUnbounded
	}
	if errors.Is(err, pieces.ErrEmpty) || errors.Is(err, conic.ErrInfeasible) {
		return ErrInfeasible
	}
	return err
}

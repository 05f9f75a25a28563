package convex

// This file hands a dense programme from the simplex method to the interior-point method.
//
// Under priced limits or curved costs, the simplex method solves some twenty linear programmes. With k variables
// free, each takes a few times k pivots, and a pivot reads k columns of the working set. The interior-point method takes some
// twenty iterations, each of which multiplies all the columns by each other, but in the kernels' matrix product. Nobody knows
// k beforehand. So the simplex method starts, and gives up once k shows that it would be the slower.

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/decompose"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
)

const (
	// The matrix product is some thirty times as fast as a pivot, so the two methods cost the same when one variable in denseShare is free.
	denseShare = 6
	// With fewer than leastDense free, the interior-point method's work for each scenario outweighs that product.
	leastDense = 120
	// Under a limit on the gross or the turnover it wins sooner, since each new price takes many weights onto or off a kink.
	leastDenseOnKinks = 40
)

// never is a threshold that no number of variables passes.
const never = math.MaxInt

// isContinuous reports whether a program has its scenarios, and needs no branching. Cutting planes and the nodes of a tree
// gain too much from the simplex method's warm start to go elsewhere.
func (p *Program) isContinuous(problem branch.Problem) bool {
	if p.Tangents != nil || problem.Account || problem.MaxCount < math.MaxInt {
		return false
	}
	return !slices.ContainsFunc(problem.Variables, func(v pieces.Variable) bool { return !v.IsConvex() })
}

// denseThreshold returns the number of free variables beyond which the interior-point method is the faster.
func (p *Program) denseThreshold(problem branch.Problem) int {
	if !p.isContinuous(problem) {
		return never
	}
	least := leastDense
	if slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.Of == Gross || l.Of == Turnover }) {
		least = leastDenseOnKinks
	}
	return max(least, p.Outcomes.Cols/denseShare)
}

// searchWhole gives a whole program to the simplex method, and to ifDense if that gives up.
func searchWhole(ctx context.Context, p Program, problem branch.Problem, ifDense searcher) (Solution, error) {
	begun, err := searchSimplex(ctx, p, problem, p.denseThreshold(problem))
	if !errors.Is(err, decompose.ErrDense) {
		return begun, err
	}
	s, err := ifDense(ctx, p, problem)
	if s.Stop == Cancelled {
		s = p.better(begun, s)
	}
	return s, err
}

// searchDense solves by the interior-point method. If that proves no optimum, the simplex method has the last word,
// since it needs no room inside the limits.
func searchDense(ctx context.Context, p Program, problem branch.Problem) (Solution, error) {
	first, err := searchInterior(ctx, p, problem)
	if first.Stop == Optimal || first.Stop == Cancelled || errors.Is(err, ErrInfeasible) {
		return first, err
	}
	s, err := searchSimplex(ctx, p, problem, never)
	if s.Stop == Cancelled && first.X != nil {
		s = p.better(first, s)
	}
	return s, err
}

// better returns the better point and the better bound of two searches of a program that was cut short.
func (p *Program) better(a, b Solution) Solution {
	sign := p.Objective.sign()
	best := a
	if b.X != nil && (a.X == nil || sign*b.Value < sign*a.Value) {
		best = b
	}
	best.Bound = sign * max(sign*a.Bound, sign*b.Bound)
	best.Stop = Cancelled
	return best
}

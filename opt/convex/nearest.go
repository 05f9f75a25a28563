package convex

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
	"github.com/cvarbo/cvarbo/opt/convex/internal/pieces"
	"github.com/cvarbo/cvarbo/opt/convex/internal/repair"
)

const (
	// nearestNodes ends Nearest's search once it has a point. The bound on a distance rises too slowly to be worth more.
	nearestNodes = 10
	// nearestGiveUpNodes ends it if it has none, and the program sets no MaxNodes.
	nearestGiveUpNodes = 3000
)

// Nearest returns a point near target that meets all of p that needs no scenarios: its Space, Pieces, Lots, Cash,
// Floors, and its limits on Gain, Turnover, Gross and Count. It ignores the Objective, the Outcomes, Tangents,
// Caps, limits on CVaR and Floors that have a Tangent. A limit on Gain reads p.Gain.
//
// It rounds target and repairs it. Only if that fails does it search by branch and bound, so the point need not
// be the nearest. The Solution's Value is the sum of |X - target|, and Bound is what rounding alone makes that.
// Its CVaR is 0. Errors are as for Solve.
func Nearest(ctx context.Context, p Program, target []float64) (Solution, error) {
	s, err := nearest(ctx, p, target)
	return s, publicError(err)
}

func nearest(ctx context.Context, p Program, target []float64) (Solution, error) {
	if len(target) != len(p.Space.Lower) {
		panic("convex: the target's length does not match the space")
	}
	if slices.ContainsFunc(target, dense.NotFinite) {
		return Solution{}, lp.Invalid("the target is not finite")
	}
	p = p.withoutScenarios()
	prepared, problem, err := p.prepare()
	if err != nil {
		return Solution{}, err
	}
	from := make([]float64, len(target))
	for j, x := range target {
		from[j] = min(max(x, p.Space.Lower[j]), p.Space.Upper[j])
	}
	s := Solution{X: branch.NewRepairer(&problem).Repair(repair.Task{Target: from, From: from})}
	if s.X == nil {
		s, err = searchNearest(ctx, prepared, target)
	}
	if s.X == nil {
		return s, err
	}
	s.X = s.X[:len(target)]
	point, _ := pieces.NewPoint(problem.Variables, s.X)
	s.Gain = dense.Dot(prepared.Gain, s.X) - prepared.CostShare*point.Sums.Cost
	s.CVaR = 0
	s.Value = distance(s.X, target)
	for j := range problem.Variables {
		from[j] = problem.Variables[j].Nearest(target[j])
	}
	s.Bound = distance(from, target)
	switch {
	case err != nil:
		s.Stop = Cancelled
	case s.Value-s.Bound <= max(p.Gap, lp.TargetGap)*s.Value:
		s.Stop = Optimal
	default:
		s.Stop = NodeLimit
	}
	return s, err
}

// searchNearest finds a point by branch and bound. Its X has one more entry than the target.
func searchNearest(ctx context.Context, p Program, target []float64) (Solution, error) {
	p, problem, err := p.leastDistance(target).prepare()
	if err != nil {
		return Solution{}, err
	}
	problem.MaxNodes = nearestNodes
	problem.GiveUpNodes = cmp.Or(problem.GiveUpNodes, nearestGiveUpNodes)
	return search(ctx, p, problem)
}

func distance(a, b []float64) float64 {
	sum := 0.0
	for j := range a {
		sum += math.Abs(a[j] - b[j])
	}
	return sum
}

// withoutScenarios returns the program with no risk in it.
func (p Program) withoutScenarios() Program {
	p.Problem = Problem{Space: p.Space, Outcomes: linalg.NewMatrix(1, len(p.Space.Lower)), Tail: 1}
	p.Objective = CVaR
	p.Risk = nil
	p.Caps = nil
	p.Budget = nil
	p.Path = nil
	p.Tangents = nil
	p.Floors = slices.DeleteFunc(slices.Clone(p.Floors), Floor.isConcave)
	p.Progress = nil
	p.Limits = slices.DeleteFunc(slices.Clone(p.Limits), func(l Limit) bool { return l.Of == CVaR })
	return p
}

// leastDistance returns the program whose CVaR is the sum of |x - target|, plus costs. It has one more variable,
// fixed at 1. Each of the d others has two scenarios, in which it loses and gains d*(x - target), so that the
// worse half of the scenarios holds the loss of each.
func (p Program) leastDistance(target []float64) Program {
	d := len(target)
	p.Outcomes = linalg.NewMatrix(2*d, d+1)
	p.Tail = 0.5
	for j, x := range target {
		for i, scale := range [2]float64{float64(d), -float64(d)} {
			row := p.Outcomes.Row(2*j + i)
			row[j] = scale
			row[d] = -scale * x
		}
	}

	extend := func(v []float64, last float64) []float64 { return append(slices.Clip(v), last) }
	p.Space.Lower = extend(p.Space.Lower, 1)
	p.Space.Upper = extend(p.Space.Upper, 1)
	p.Gain = extend(p.Gain, 0)
	p.Space.Rows = slices.Clone(p.Space.Rows)
	for i, row := range p.Space.Rows {
		p.Space.Rows[i].Coef = extend(row.Coef, 0)
	}
	p.Floors = slices.Clone(p.Floors)
	for i, floor := range p.Floors {
		p.Floors[i].Plane = extend(floor.Plane, 0)
	}
	if p.Cash != nil {
		cash := *p.Cash
		cash.Use = extend(cash.Use, 0)
		p.Cash = &cash
	}
	return p
}

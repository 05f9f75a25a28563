// Package formulate turns a bound problem and a goal into a programme for package convex, and its answer back into weights.
//
// A programme's variables are the assets' weights and, unless its outcomes have no column for it, a last one that is always 1.
package formulate

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/payoffs"
	"github.com/cvarbo/cvarbo/polytope"
)

// Formulation is the parts of a problem that its programmes are made from.
type Formulation struct {
	Space     *bind.Space
	Costs     bind.Costs
	Structure bind.Structure
	Sampler   estimate.Sampler
	Stresses  []bind.Stress
	Path      bind.Path
	Search    spec.Search   // as written
	Trades    bool          // the problem speaks of trades
	Account   *bind.Account // whose rules the answer must meet, or nil

	// ClosedForm is the problem's, or nil.
	ClosedForm *market.Elliptical
	// Gain is the return of the outcome's linear part, if it has one: a slope for each asset, and then a constant.
	Gain []float64
	// Line is nil unless the problem is linear, and has only linear constraints.
	Line *Line
}

// New prepares a problem, whose space must not be empty.
func New(ctx context.Context, p *bind.Problem) (*Formulation, error) {
	f, err := Unranged(ctx, p)
	if err == nil && p.Structure.IsLinear() && p.Space.Sums == nil && !p.Space.IsDiscrete() && p.Account == nil {
		f.Line, err = newLine(f.Gain, p.Space.Polytope)
	}
	return f, err
}

// Unranged is New without a Line, so the space may be empty.
func Unranged(ctx context.Context, p *bind.Problem) (f *Formulation, err error) {
	f = &Formulation{
		Space:     &p.Space,
		Costs:     p.Costs,
		Structure: p.Structure,
		Sampler:   estimate.SamplerOf(p),
		Stresses:  p.Stresses,
		Path:      p.Path,
		Search:    p.Source.Search,
		Trades:    p.Trades(),
		Account:   p.Account,

		ClosedForm: p.ClosedForm,
	}
	if p.Structure.HasMatrix() && p.Space.Empty == nil {
		f.Gain, err = estimate.ReturnPlane(ctx, p)
	}
	return f, err
}

// IsInfeasible reports whether a programme failed because no point meets its limits.
func IsInfeasible(err error) bool {
	_, empty := errors.AsType[*polytope.InfeasibleError](err)
	return empty || errors.Is(err, convex.ErrInfeasible)
}

// Assets returns their number.
func (f *Formulation) Assets() int { return len(f.Space.Names) }

// Weights returns those of a programme's point, or nil if there is none.
func (f *Formulation) Weights(point []float64) []float64 {
	if point == nil {
		return nil
	}
	return point[:f.Assets()]
}

// Point returns a programme's point for some weights.
func Point(p convex.Program, weights []float64) []float64 {
	return padded(weights, 1, len(p.Space.Lower))
}

// padded returns a value for each asset, and then last if there is a further variable.
func padded(v []float64, last float64, variables int) []float64 {
	return append(slices.Clone(v), last)[:variables]
}

// HasRules reports whether there are limits beyond the bounds, the linear constraints, the floor and the headline cap.
func (f *Formulation) HasRules(goal risk.Goal) bool {
	return f.Space.Sums != nil || f.Space.MinPosition != nil || goal.Further().Rules() != nil
}

var objectives = []convex.Figure{risk.MinRisk: convex.CVaR, risk.MaxReturn: convex.Gain, risk.MaxRatio: convex.Ratio}

var sumFigures = []convex.Figure{bind.Turnover: convex.Turnover, bind.Gross: convex.Gross, bind.Count: convex.Count}

// Program poses a goal, less its stress scenarios and its measures other than CVaR, on some outcomes and under some costs by asset. With no outcomes,
// every CVaR is 0.
func (f *Formulation) Program(goal risk.Goal, outcomes *linalg.Matrix, costs [][]payoffs.Piece) convex.Program {
	if outcomes == nil {
		outcomes = linalg.NewMatrix(1, f.Assets()+1)
	}
	p := convex.Program{Objective: objectives[goal.Objective], Hurdle: goal.Hurdle, CostShare: f.Costs.Share}
	p.Outcomes = outcomes
	p.Workers = f.Sampler.Settings.Workers
	p.Space = f.polytope(outcomes.Cols)
	if f.Gain != nil {
		p.Gain = slices.Clone(f.Gain[:outcomes.Cols])
	}
	f.addGoal(&p, goal)
	for _, rule := range f.Space.Sums {
		if rule.Kind != bind.Count || f.Space.LimitsCount() {
			p.Limits = append(p.Limits, convex.Limit{Of: sumFigures[rule.Kind], Value: rule.Max})
		}
	}
	if f.Space.IsDiscrete() {
		p.Gap = f.Sampler.Settings.Gap
	}
	if f.Account != nil {
		f.addAccount(&p)
	}
	if f.Trades || f.HasRules(goal) || costs != nil || f.Account != nil {
		p.Pieces = f.Pieces(costs)
		p.Held = f.Space.Held
	}
	return p
}

func (f *Formulation) polytope(variables int) polytope.Polytope {
	own := f.Space.Polytope
	space := polytope.Polytope{Lower: padded(own.Lower, 1, variables), Upper: padded(own.Upper, 1, variables)}
	for _, row := range own.Rows {
		row.Coef = padded(row.Coef, 0, variables)
		space.Rows = append(space.Rows, row)
	}
	return space
}

func (f *Formulation) addGoal(p *convex.Program, goal risk.Goal) {
	p.Tail = f.Sampler.Settings.Tail()
	if own, ok := goal.Risk.AsCVaR(); ok {
		p.Tail = own.Tail()
	}
	if goal.Floor != nil {
		p.Limits = append(p.Limits, convex.Limit{Of: convex.Gain, Value: f.Floor(goal)})
	}
	for _, c := range goal.Caps {
		if cvar, ok := c.Of.AsCVaR(); ok {
			p.Limits = append(p.Limits, convex.Limit{Of: convex.CVaR, Tail: cvar.Tail(), Value: f.Cap(c.Max)})
		}
	}
}

// Floor returns the floor to search with: -Inf for none, or one that rounding cannot put out of reach.
func (f *Formulation) Floor(goal risk.Goal) float64 {
	switch {
	case goal.Floor == nil:
		return math.Inf(-1)
	case f.Line != nil:
		return min(goal.Floor.Min, f.Line.Highest)
	}
	return goal.Floor.Min
}

// Cap returns the cap to search with: one that a stop-loss at the same figure meets, in spite of rounding.
func (f *Formulation) Cap(most float64) float64 {
	const inFloat64, inFloat32 = 1e-14, 3e-7 // a few steps of each
	if f.Sampler.Pricing == bind.Simulated {
		return most + inFloat32*math.Abs(most)
	}
	return most + inFloat64*math.Abs(most)
}

// RelativeGap returns the distance from a value to its bound as a share of the value. It may be +Inf.
func RelativeGap(value, bound float64) float64 {
	if value == bound {
		return 0
	}
	return math.Abs((value - bound) / value)
}

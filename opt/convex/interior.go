package convex

// This file poses a Program to the interior-point method, which takes the measures that the simplex method cannot.

import (
	"context"
	"errors"
	"math"

	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/linalg"
	"github.com/cvarbo/cvarbo/opt/convex/internal/branch"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/measure"
	"github.com/cvarbo/cvarbo/opt/convex/internal/conic/relax"
	"github.com/cvarbo/cvarbo/opt/convex/internal/lp"
)

// searchInterior runs branch and bound on a prepared program, with the interior-point method at each node.
func searchInterior(ctx context.Context, p Program, problem branch.Problem) (Solution, error) {
	posed, err := p.conicPart(problem)
	if err != nil {
		return Solution{}, err
	}
	relaxation, err := relax.New(posed)
	if err != nil {
		return Solution{}, err
	}
	describe := func(r branch.Result) Solution {
		s := newSolution(r, p.Objective, relaxation.Iterations())
		if p.Budget != nil && s.X != nil {
			mean := relaxation.GeometricMean(s.X)
			s.Value *= mean
			s.Bound *= mean
		}
		return s
	}
	problem.Units = relaxation.Units
	if p.Progress != nil {
		problem.Progress = func(r branch.Result) { p.Progress(describe(r)) }
	}
	result, err := branch.Solve(ctx, problem, relaxation)
	s, err := conclude(ctx, describe(result), result, err)
	if errors.Is(err, ErrInfeasible) && !problem.Account {
		// If the rows conflict by themselves, say which.
		if _, conflict := p.Space.Maximize(make([]float64, len(p.Gain))); conflict != nil {
			return s, conflict
		}
	}
	if p.Budget != nil && s.X != nil {
		s.Marginal = relaxation.Marginal(s.X)
	}
	return s, err
}

// conicPart returns what the relaxation needs to know.
func (p *Program) conicPart(problem branch.Problem) (relax.Program, error) {
	c, err := newCatalogue(p)
	if err != nil {
		return relax.Program{}, err
	}
	part := relax.Program{
		Space:     p.Space,
		Variables: problem.Variables,
		Separable: problem.Limits,
		Rows:      p.Outcomes.Rows,
		Budget:    p.Budget,
		Reported:  c.measure(Term{Of: TailMean, Tail: p.Tail}),
		Gain:      p.Gain,
		CostShare: p.CostShare,
	}
	loss := c.form([]Term{{Of: Loss, Weight: 1}})
	switch p.Objective {
	case CVaR:
		part.Objective = c.form(p.risk())
		if p.Budget != nil { // costs would pull the solution from its shares toward what is held
			part.Objective.Sums[conic.Cost] = 0
		}
	case Gain:
		part.Objective = loss
	case Ratio:
		part.Objective = c.form(p.risk())
		part.Shortfall = new(conic.Form{Constant: p.Hurdle}.Plus(1, loss))
	case Turnover:
		part.Objective.Sums[conic.Turnover] = 1
	case Gross:
		part.Objective.Sums[conic.Gross] = 1
	case Count:
		part.Objective.Sums[conic.Count] = 1
	}
	for _, l := range p.Limits {
		if l.Of != CVaR {
			continue
		}
		if _, err := lp.TailMasses(nil, 1, l.Tail); err != nil {
			return part, err
		}
		part.Limits = append(part.Limits, c.limit(Cap{Terms: []Term{{Of: TailMean, Tail: l.Tail, Weight: 1}}, Max: l.Value}))
	}
	for _, limit := range p.Caps {
		part.Limits = append(part.Limits, c.limit(limit))
	}
	return part, nil
}

// catalogue makes each measure of a program once, so that the forms which name it share its work.
type catalogue struct {
	program   *Program
	scenarios *measure.Scenarios
	path      *measure.Path
	made      map[Term]measure.Measure
}

// newCatalogue checks the program's outcomes and masses.
func newCatalogue(p *Program) (*catalogue, error) {
	if _, err := lp.TailMasses(p.Mass, p.Outcomes.Rows, p.Tail); err != nil {
		return nil, err
	}
	c := &catalogue{program: p, scenarios: measure.NewScenarios(p.Outcomes, p.Mass), made: map[Term]measure.Measure{}}
	c.scenarios.ShareAmong(p.Workers)
	if !c.scenarios.Finite() {
		return nil, badOutcome(p.Outcomes, "scenario")
	}
	drawdowns := false
	for _, t := range p.terms() {
		drawdowns = drawdowns || t.Of == TailDrawdown || t.Of == MaxDrawdown
	}
	if !drawdowns {
		return c, nil
	}
	path := Path{Outcomes: p.Outcomes, Mass: p.Mass}
	if p.Path != nil {
		path = *p.Path
	}
	if _, err := lp.TailMasses(path.Mass, path.Outcomes.Rows, 1); err != nil {
		return nil, err
	}
	c.path = measure.NewPath(path.Outcomes, path.Mass)
	if !c.path.Finite() {
		return nil, badOutcome(path.Outcomes, "period")
	}
	return c, nil
}

// badOutcome names the first outcome that is not finite or, if there is none, says that they are too large.
func badOutcome(y *linalg.Matrix, row string) error {
	for s := range y.Rows {
		for j, outcome := range y.Row(s) {
			if dense.NotFinite(outcome) {
				return lp.Invalid("the outcome of variable %d in %s %d is %g", j, row, s, outcome)
			}
		}
	}
	return lp.Invalid("the outcomes are too large to work with")
}

// measure returns that of a term other than Loss.
func (c *catalogue) measure(t Term) measure.Measure {
	key := Term{Of: t.Of}
	if t.Of.hasTail() {
		key.Tail = t.Tail
	}
	if c.made[key] == nil {
		c.made[key] = c.newMeasure(key)
	}
	return c.made[key]
}

func (c *catalogue) newMeasure(t Term) measure.Measure {
	switch t.Of {
	case TailMean:
		return measure.CVaR(c.scenarios, t.Tail)
	case Worst:
		return measure.Worst(c.scenarios)
	case Entropic:
		return measure.EVaR(c.scenarios, t.Tail)
	case AbsoluteDeviation:
		return measure.AbsoluteDeviation(c.scenarios)
	case Volatility:
		return measure.Volatility(c.scenarios)
	case Variance:
		return measure.Variance(c.scenarios)
	case Semideviation:
		return measure.Semideviation(c.scenarios)
	case TailDrawdown:
		return measure.CDaR(c.path, t.Tail)
	case MaxDrawdown:
		return measure.MaxDrawdown(c.path)
	}
	panic("convex: the loss is not a measure of the scenarios")
}

// form returns the sum of terms, with their costs.
func (c *catalogue) form(terms []Term) conic.Form {
	var f conic.Form
	for _, t := range terms {
		if t.Of.bearsCosts() && c.program.hasCosts() {
			f.Sums[conic.Cost] += t.Weight * c.program.CostShare
		}
		if t.Of == Loss {
			f = f.Plus(-t.Weight, conic.Form{Linear: c.program.Gain})
		} else {
			f.Terms = append(f.Terms, conic.Term{Of: c.measure(t), Weight: t.Weight})
		}
	}
	return f
}

// limit returns a cap as a form that must not be positive. A cap on the variance alone becomes one on the volatility,
// which keeps its slope where the variance is near 0.
func (c *catalogue) limit(given Cap) conic.Form {
	if first := given.Terms[0]; len(given.Terms) == 1 && first.Of == Variance && given.Max >= 0 {
		given = Cap{Terms: []Term{{Of: Volatility, Weight: 1}}, Max: math.Sqrt(given.Max / first.Weight)}
	}
	f := c.form(given.Terms)
	f.Constant = -given.Max
	return f
}

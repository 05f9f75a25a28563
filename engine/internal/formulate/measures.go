package formulate

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/opt/convex"
)

// addMeasures adds to a programme that has its scenarios the parts of a goal that are not single CVaRs.
func (f *Formulation) addMeasures(ctx context.Context, p *convex.Program, goal risk.Goal) (err error) {
	if _, isCVaR := goal.Risk.AsCVaR(); !isCVaR {
		p.Risk = goal.Risk.Terms(p.Mass)
	}
	for _, c := range goal.Caps {
		if !c.IsOnCVaR() {
			p.Caps = append(p.Caps, convex.Cap{Terms: c.Of.Terms(p.Mass), Max: f.Cap(c.Max)})
		}
	}
	if goal.Budget != nil {
		p.Budget = goal.Budget.Shares
	}
	if slices.ContainsFunc(goal.Terms(), func(t risk.Term) bool { return t.Measure.Traits().Ordered }) {
		p.Path, err = f.path(ctx)
	}
	return err
}

// CostsLeftOut returns what a programme's value at weights x lacks of the goal's risk after costs. Only the risk of a budget
// is solved before costs.
func (f *Formulation) CostsLeftOut(goal risk.Goal, x []float64) (float64, error) {
	if goal.Budget == nil {
		return 0, nil
	}
	charge, err := f.Costs.Charge(x)
	return goal.Risk[0].Measure.Traits().PerCost * charge, err
}

// path returns the periods that drawdowns read, or nil if they are the programme's own scenarios.
func (f *Formulation) path(ctx context.Context) (*convex.Path, error) {
	start, end := f.Path.GapStart, f.Path.GapEnd
	if f.Path.Model == f.Sampler.Model && start == end {
		return nil, nil
	}
	outcomes, mass, err := f.Path.Model.Scenarios(mc.Options{}).Matrix(ctx)
	if err != nil {
		return nil, err
	}
	outcomes.Data = slices.Delete(outcomes.Data, start*outcomes.Stride, end*outcomes.Stride)
	outcomes.Rows -= end - start
	return &convex.Path{Outcomes: outcomes, Mass: vector.Normalise(slices.Delete(mass, start, end))}, nil
}

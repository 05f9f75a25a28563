// The parts of a risk report that say where a portfolio's risk comes from. Only Evaluate and Optimize ask for them.

package estimate

import (
	"context"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// breakdown is what a report adds to its figures.
type breakdown struct {
	groupings []bind.Grouping
	scenarios bool // the report can list its scenarios
	compares  bool // the holdings get every figure that the weights get
}

// WithBreakdown returns an estimator whose reports break the risk down as some options ask.
func (e *Estimator) WithBreakdown(o spec.Options) (*Estimator, error) {
	p := e.problem
	if p.Pricing == bind.Outside && len(o.By) > 0 {
		return nil, fault.Bad("by: an outside evaluator gives no contributions to group")
	}
	if p.Pricing == bind.Outside && o.Scenarios {
		return nil, fault.Bad("scenarios: an outside evaluator shows none")
	}
	b := &breakdown{scenarios: o.Scenarios, compares: len(o.Trade) > 0}
	for _, by := range o.By {
		grouping, err := p.GroupBy(by)
		if err != nil {
			return nil, err
		}
		b.groupings = append(b.groupings, grouping)
	}
	options := e.options
	options.breakdown = b
	return New(p, options), nil
}

// addBreakdown adds it to the report of weights x.
func (e *Estimator) addBreakdown(ctx context.Context, x []float64, report Report) (err error) {
	p, b, r := e.problem, e.options.breakdown, report.Result
	if b == nil || e.options.Brief || p.Pricing == bind.Outside {
		return nil
	}
	r.Groups = groups(p, b.groupings, r)
	var names bind.Names // the assets, then any cash and any benchmark
	for _, c := range r.Contributions {
		names = append(names, c.Name)
	}
	if b.scenarios {
		r.Scenarios = scenariosOf(p, x, names)
	}
	if err := e.addMarginals(ctx, x, report); err != nil {
		return err
	}
	if r.Stresses, err = e.stressOutcomes(ctx, x, names, r.Stress); err != nil {
		return err
	}
	if p.Pricing != bind.Listed {
		return nil
	}
	if r.WorstScenarios, err = worstScenarios(ctx, p, x, names); err != nil {
		return err
	}
	r.Drawdown, err = e.drawdown(ctx, x)
	return err
}

// groups sums a result's weights and contributions by each grouping. It is nil if there is none.
func groups(p *bind.Problem, groupings []bind.Grouping, r *spec.Result) spec.Groups {
	if groupings == nil {
		return nil
	}
	all := spec.Groups{}
	for _, grouping := range groupings {
		sums := map[string]spec.GroupFigures{}
		for asset, name := range grouping.Groups {
			sum := sums[name]
			sum.Weight += r.Weights[asset].Value
			sum.Return += r.Contributions[asset].Return
			sum.CVaR += r.Contributions[asset].CVaR
			if p.HasHoldings() {
				sum.WeightBefore = new(valueOf(sum.WeightBefore) + p.Space.Held[asset])
			}
			sums[name] = sum
		}
		for _, further := range r.Contributions[len(p.Names):] {
			sums[further.Name] = spec.GroupFigures{Return: further.Return, CVaR: further.CVaR}
		}
		all[grouping.By] = sums
	}
	return all
}

func valueOf(v *float64) float64 {
	if v == nil {
		return 0
	}
	return *v
}

// largestLoser returns the position with the worst of some outcomes, or nil if none loses.
func largestLoser(names bind.Names, outcomes []float64) *spec.Loser {
	worst := slices.Min(outcomes)
	if worst >= 0 {
		return nil
	}
	return &spec.Loser{Name: names[slices.Index(outcomes, worst)], Outcome: worst}
}

// charges returns what trading to weights x takes off each position's outcome.
func charges(p *bind.Problem, x []float64) ([]float64, error) {
	costs, err := p.Costs.Each(x)
	for asset := range costs {
		costs[asset] *= p.Costs.Share
	}
	return costs, err
}

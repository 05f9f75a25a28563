package solve

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/estimate"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/opt/convex"
	"github.com/cvarbo/cvarbo/polytope"
)

// briefly is the time for a solve that only informs a message or a summary.
const briefly = 3 * time.Second

func isInfeasible(err error) bool {
	_, empty := errors.AsType[*polytope.InfeasibleError](err)
	return empty || errors.Is(err, convex.ErrInfeasible)
}

// explain says why the exact method found no weights, and returns its nearest miss. least, if it has any, are those with the least CVaR.
func (pl *Plan) explain(ctx context.Context, goal bind.Goal, least solved) (Solution, error) {
	nearest, detail := Solution{X: least.X}, ""
	if most := goal.Limit(bind.Cap); most != nil && least.Stop == convex.Optimal && least.CVaR > *most {
		if detail = "; under all the other rules the least reachable CVaR is " + text.Figure(least.CVaR); len(goal.Limits) == 1 && pl.Rules() == nil {
			return nearest, pl.Source.Infeasible(bind.Cap, fmt.Sprintf("no weights have a CVaR as low as %v; the least reachable is %s", *most, text.Figure(least.CVaR)))
		}
	}
	floor, ratio := goal.Limit(bind.Floor), goal.Objective == bind.MaxRatio
	if floor == nil && !ratio || least.X != nil && !ratio {
		return nearest, pl.conflict(ctx, goal, detail)
	}
	top, highest, err := pl.extremeReturn(ctx, 1)
	if err != nil {
		return nearest, err
	} else if reach := "the highest reachable return is " + text.Figure(highest) + pl.perPeriod(); ratio && highest <= goal.RiskFree+bind.RowTolerance {
		return nearest, pl.Source.Infeasible("objective", fmt.Sprintf("max_ratio needs weights that return more than risk_free, %v, but %s", goal.RiskFree, reach))
	} else if floor != nil && highest < *floor {
		nearest.X, detail = top, "; under all the other rules "+reach
	}
	return nearest, pl.conflict(ctx, goal, detail)
}

// rule is a part of a problem that can be dropped.
type rule struct {
	key, name string
	drop      func(p *spec.Problem)
}

// withoutGoal returns a problem with nothing but its constraints on the weights.
func withoutGoal(p *spec.Problem) *spec.Problem {
	q := *p
	q.Objective, q.MinReturn, q.MaxCVaR, q.Constraints.CVaR, q.Stress = string(bind.MinCVaR), nil, nil, nil, nil
	return &q
}

// rules returns the problem with a goal in place of its own, and its rules.
func (pl *Plan) rules(goal bind.Goal) (*spec.Problem, []rule) {
	p, c := withoutGoal(pl.Source.Problem), pl.Source.Constraints
	var rules []rule
	add := func(set bool, key, name string, drop func(p *spec.Problem)) {
		if set {
			rules = append(rules, rule{key, name, drop})
		}
	}
	for _, l := range goal.Limits {
		name, limit := fmt.Sprintf("%s (%v)", l.Name(), l.Value), new(l.Value)
		if l.Key == bind.Floor {
			p.MinReturn = limit
		} else if l.Stress != "" {
			named := pl.Source.Stress[slices.IndexFunc(pl.Source.Stress, func(s spec.Stress) bool { return s.Name == l.Stress })]
			p.Stress = append(p.Stress, spec.Stress{Name: named.Name, Return: named.Return, MaxLoss: limit})
		} else {
			p.Constraints.CVaR = append(p.Constraints.CVaR, spec.CVaRCap{Confidence: l.Confidence, Max: limit})
		}
		add(true, l.Key, name, func(p *spec.Problem) {
			p.Stress = slices.DeleteFunc(slices.Clone(p.Stress), func(s spec.Stress) bool { return s.MaxLoss == limit })
			if p.Constraints.CVaR = slices.DeleteFunc(slices.Clone(p.Constraints.CVaR), func(c spec.CVaRCap) bool { return c.Max == limit }); p.MinReturn == limit {
				p.MinReturn = nil
			}
		})
	}
	if goal.Objective == bind.MaxRatio {
		p.Objective = string(bind.MaxRatio)
		add(true, "objective", "a return above risk_free", func(p *spec.Problem) { p.Objective = string(bind.MinCVaR) })
	}
	for _, sum := range pl.Space.Sums() {
		add(true, "constraints."+sum.Name, fmt.Sprintf("%s (%v)", sum.Name, sum.Max), map[string]func(*spec.Problem){
			bind.MaxTurnover: func(p *spec.Problem) { p.Constraints.MaxTurnover = nil },
			bind.MaxGross:    func(p *spec.Problem) { p.Constraints.MaxGross = nil },
			bind.MaxAssets:   func(p *spec.Problem) { p.Constraints.MaxAssets = 0 },
		}[sum.Name])
	}
	named := func(name, source string) string { return fmt.Sprintf("%s (%s)", name, text.Clip(source, 60)) }
	add(c.MinPosition != "", "constraints.min_position", named("min_position", c.MinPosition), func(p *spec.Problem) { p.Constraints.MinPosition = "" })
	for i, l := range c.Linear {
		add(true, keys.Item("constraints.linear", i), pl.Space.DescribeRow(i+1), func(p *spec.Problem) {
			p.Constraints.Linear = slices.DeleteFunc(slices.Clone(p.Constraints.Linear), func(other spec.Linear) bool { return other == l })
		})
	}
	add(c.MaxWeight != "", "constraints.max_weight", named("max_weight", c.MaxWeight), func(p *spec.Problem) { p.Constraints.MaxWeight = "" })
	add(slices.Max(pl.Space.Lower) > 0, "constraints.min_weight", named("min_weight", c.MinWeight), func(p *spec.Problem) { p.Constraints.MinWeight = "min(0, " + c.MinWeight + "\n)" })
	add(c.FullyInvested, "constraints.fully_invested", pl.Space.DescribeRow(bind.BudgetRow), func(p *spec.Problem) { p.Constraints.FullyInvested = false })
	return p, rules
}

// conflict names rules that cannot be met together, and from which none can be dropped.
func (pl *Plan) conflict(ctx context.Context, goal bind.Goal, detail string) error {
	ctx, cancel := context.WithTimeout(ctx, 5*briefly) // rules that there is no time to try stay named
	defer cancel()
	p, rules := pl.rules(goal)
	// A deletion filter, which tries to drop half of the rules at once. The last go first, being the most basic.
	var needed func(rules []rule) []rule
	needed = func(rules []rule) []rule {
		q := *p
		for _, r := range rules {
			r.drop(&q)
		}
		if pl.conflicts(ctx, &q) {
			p = &q
			return nil
		} else if len(rules) <= 1 {
			return rules
		}
		last := needed(rules[len(rules)/2:])
		return slices.Concat(needed(rules[:len(rules)/2]), last)
	}
	// Every trial is quick without the discrete rules, so they go first of all.
	discrete := func(r rule) bool { return r.key == "constraints.max_assets" || r.key == "constraints.min_position" }
	q := *p
	if q.Constraints.MaxAssets, q.Constraints.MinPosition = 0, ""; slices.ContainsFunc(rules, discrete) && pl.conflicts(ctx, &q) {
		p, rules = &q, slices.DeleteFunc(rules, discrete)
	}
	key, names := "constraints", []string{}
	for i, r := range needed(rules) {
		if names = append(names, r.name); i == 0 {
			key = r.key
		}
	}
	if len(names) < 2 {
		names = append(names, "the budget and the bounds on the weights")
	}
	return fault.Caused(pl.Source.Infeasible(key, "no weights meet "+strings.Join(names, " together with ")+detail), convex.ErrInfeasible)
}

// conflicts reports whether it can be shown, briefly, that no weights meet a variant of the problem.
func (pl *Plan) conflicts(ctx context.Context, p *spec.Problem) bool {
	const samples = 1 << 16
	ctx, cancel := context.WithTimeout(ctx, briefly)
	defer cancel()
	b, err := bind.New(ctx, p, spec.Options{Workers: pl.Options.Workers, Evaluator: pl.Options.Evaluator})
	if err != nil || b.Space.Empty != nil {
		return err == nil
	}
	variant := &Plan{Estimator: estimate.New(b)}
	if b.Goal.Limits == nil && b.Goal.Objective != bind.MaxRatio {
		_, err = convex.Solve(ctx, variant.formulate(b.Goal, nil, nil))
		return isInfeasible(err)
	} else if b.Structure.Why != "" || variant.findLine(ctx) != nil {
		return false
	}
	variant.Options.Progress = func(p spec.Progress) {
		if p.Feasible {
			cancel()
		}
	}
	_, err = variant.exactOptimum(ctx, Task{Goal: b.Goal}, min(b.Samples, samples))
	return isInfeasible(err) || variant.Reachable() != nil
}

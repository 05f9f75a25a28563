package diagnose

import (
	"fmt"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// variant is a problem with some of its rules dropped. The goal stands for the problem's own.
// Variants share their lists, so a rule that is dropped from one replaces the list.
type variant struct {
	problem spec.Problem
	options bind.Options
	goal    risk.Goal
}

func newVariant(p *bind.Problem, goal risk.Goal) variant {
	v := variant{problem: *p.Source.Problem, options: p.Options(), goal: goal}
	v.options.Capital = 0
	if len(goal.Stresses) == 0 { // they would only cost time to bind
		v.problem.Stress = nil
	}
	return v
}

// rule is a part of a problem that can be dropped.
type rule struct {
	key, name string
	discrete  bool // it makes a trial slow
	drop      func(*variant)
}

// rulesOf lists a problem's rules, the most basic last.
func rulesOf(p *bind.Problem, goal risk.Goal) []rule {
	return slices.Concat(goalRules(goal), sumRules(&p.Space), weightRules(p), accountRules(p))
}

// changeAccount changes a copy of a variant's account.
func changeAccount(change func(*spec.Account)) func(*variant) {
	return func(v *variant) {
		v.problem.Account = new(*v.problem.Account)
		change(v.problem.Account)
	}
}

func accountRules(p *bind.Problem) []rule {
	if p.Account == nil {
		return nil
	}
	written := p.Source.Account
	rules := []rule{{key: "account", name: "whole lots", discrete: true, drop: func(v *variant) { v.options.Account = bind.Divisible }}}
	if written.MinOrder > 0 {
		drop := changeAccount(func(a *spec.Account) { a.MinOrder = 0 })
		rules = append(rules, rule{key: "account.min_order", name: fmt.Sprintf("min_order (%v)", written.MinOrder), discrete: true, drop: drop})
	}
	if p.Space.HasFrozen() {
		rules = append(rules, rule{key: "account", name: "the frozen assets", drop: func(v *variant) { v.options.Unfrozen = true }})
	}
	if written.Commission != "" {
		drop := changeAccount(func(a *spec.Account) { a.Commission = "" })
		name := "the commission"
		if p.Source.HoldingPeriod == 0 && p.Goal.Floor != nil {
			name += " (all of which comes off one horizon's return, unless you set holding_period)"
		}
		rules = append(rules, rule{key: "account.commission", name: name, drop: drop})
	}
	if written.MinCash > 0 {
		drop := changeAccount(func(a *spec.Account) { a.MinCash = 0 })
		rules = append(rules, rule{key: "account.min_cash", name: fmt.Sprintf("min_cash (%v)", written.MinCash), drop: drop})
	}
	return rules
}

func goalRules(goal risk.Goal) []rule {
	var rules []rule
	add := func(limit risk.Rule, value float64) {
		drop := func(v *variant) { v.goal = v.goal.Without(limit) }
		rules = append(rules, rule{key: limit.Key, name: limit.At(value), drop: drop})
	}
	if goal.Floor != nil {
		add(goal.Floor.Rule, goal.Floor.Min)
	}
	for _, c := range goal.Caps {
		add(c.Rule, c.Max)
	}
	for _, s := range goal.Stresses {
		add(s.Rule, s.MaxLoss)
	}
	if goal.Objective == risk.MaxRatio {
		drop := func(v *variant) { v.goal.Objective = risk.MinRisk }
		name := "a return above risk_free"
		if !goal.IsNamed() {
			name = fmt.Sprintf("a return above %v", goal.Hurdle)
		}
		rules = append(rules, rule{key: goal.Key(), name: name, drop: drop})
	}
	return rules
}

var dropSum = map[bind.SumKind]func(*variant){
	bind.Turnover: func(v *variant) { v.problem.Constraints.MaxTurnover = nil },
	bind.Gross:    func(v *variant) { v.problem.Constraints.MaxGross = nil },
	bind.Count:    func(v *variant) { v.problem.Constraints.MaxAssets = 0 },
}

func sumRules(space *bind.Space) []rule {
	var rules []rule
	for _, sum := range space.Sums {
		rules = append(rules, rule{
			key:      "constraints." + sum.Kind.String(),
			name:     fmt.Sprintf("%s (%v)", sum.Kind, sum.Max),
			discrete: sum.Kind == bind.Count,
			drop:     dropSum[sum.Kind],
		})
	}
	return rules
}

// perAssetRule is one whose key, in the section constraints, holds an expression.
func perAssetRule(name, source string, drop func(*spec.Constraints)) rule {
	return rule{
		key:  "constraints." + name,
		name: fmt.Sprintf("%s (%s)", name, text.Clip(source, 60)),
		drop: func(v *variant) { drop(&v.problem.Constraints) },
	}
}

func weightRules(p *bind.Problem) []rule {
	c := p.Source.Constraints
	var rules []rule
	if c.MinPosition != "" {
		r := perAssetRule("min_position", c.MinPosition, func(c *spec.Constraints) { c.MinPosition = "" })
		r.discrete = true
		rules = append(rules, r)
	}
	for i, linear := range c.Linear {
		drop := func(v *variant) { v.problem.Constraints.Linear = without(v.problem.Constraints.Linear, linear) }
		rules = append(rules, rule{key: keys.Item("constraints.linear", i), name: p.Space.RowNames[i+1], drop: drop})
	}
	for i, group := range c.Groups {
		drop := func(v *variant) { v.problem.Constraints.Groups = without(v.problem.Constraints.Groups, group) }
		rules = append(rules, rule{key: keys.Item("constraints.groups", i), name: bind.GroupName(group), drop: drop})
	}
	if c.MaxWeight != "" {
		rules = append(rules, perAssetRule("max_weight", c.MaxWeight, func(c *spec.Constraints) { c.MaxWeight = "" }))
	}
	if c.MinWeight != "" && slices.Max(p.Space.Polytope.Lower) > 0 { // the shorts that it allows stay allowed
		rules = append(rules, perAssetRule("min_weight", c.MinWeight, func(c *spec.Constraints) { c.MinWeight = "min(0, " + c.MinWeight + "\n)" }))
	}
	if c.FullyInvested {
		drop := func(v *variant) { v.problem.Constraints.FullyInvested = false }
		name := p.Space.RowNames[bind.BudgetRow]
		if p.Account != nil {
			name = p.Account.LeastName
		}
		rules = append(rules, rule{key: "constraints.fully_invested", name: name, drop: drop})
	}
	return rules
}

// without returns a copy of a list, less one item.
func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(other T) bool { return other == item })
}

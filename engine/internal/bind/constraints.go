package bind

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/polytope"
)

// bindSpace binds the section constraints, but for its caps on CVaR, which are part of the goal.
func (b *binder) bindSpace(context.Context) error {
	u, s := b.u, &b.p.Space
	c := u.problem.Constraints
	s.Names = b.p.Names
	s.Held = u.held
	if err := checkRange(u.problem, "constraints.budget", c.Budget); err != nil {
		return err
	}
	if len(c.Linear) > maxLinear {
		return u.problem.Badf("constraints.linear", "the limit is %d constraints", maxLinear)
	}
	c.FullyInvested = u.isFullyInvested()
	if b.account == nil {
		s.addBudget(c)
	} else {
		s.addAccount(u, b.account, b.p.options)
	}
	if err := cmp.Or(s.bindBounds(u, b.account), s.bindSums(u), s.bindMinPosition(u)); err != nil {
		return err
	}
	for i, linear := range c.Linear {
		if err := s.addLinear(u, i, linear); err != nil {
			return err
		}
	}
	for i, group := range c.Groups {
		if err := s.addGroups(u, i, group); err != nil {
			return err
		}
	}
	return nil
}

// isFullyInvested reports whether the weights must spend the budget. Under a risk budget they must, as shares of a risk fix no scale.
func (u *universe) isFullyInvested() bool {
	return u.problem.Constraints.FullyInvested || u.problem.RiskBudget != nil
}

func (s *Space) addRow(name string, row polytope.Row) {
	s.RowNames = append(s.RowNames, name)
	s.Polytope.Rows = append(s.Polytope.Rows, row)
}

func (s *Space) addBudget(c spec.Constraints) {
	budget := valueOr(c.Budget, 1)
	ones := vector.Filled(len(s.Names), 1)
	if c.FullyInvested {
		s.addRow(fmt.Sprintf("fully_invested (a sum of %v)", budget), polytope.Row{Coef: ones, Min: budget, Max: budget})
	} else {
		s.addRow(fmt.Sprintf("budget (a sum of at most %v)", budget), polytope.Row{Coef: ones, Min: math.Inf(-1), Max: budget})
	}
}

// addAccount adds the budget that an account's cash gives, and notes its discrete rules and its frozen assets.
func (s *Space) addAccount(u *universe, a *Account, o Options) {
	use, _ := a.Spending()
	row, name := polytope.Row{Coef: use, Min: math.Inf(-1), Max: a.MostSpent}, a.MostName
	s.paysCash = o.Account != InWeights
	if !s.paysCash && u.isFullyInvested() {
		row.Min = row.Max
		name = a.LeastName
	}
	s.addRow(name, row)
	if !a.Divisible {
		s.Discrete = append(s.Discrete, "whole lots")
	}
	if s.paysCash && a.MinOrder > 0 {
		s.Discrete = append(s.Discrete, "min_order")
	}
	for _, instrument := range a.Instruments {
		s.frozen = append(s.frozen, instrument.Frozen && !o.Unfrozen)
	}
	u.readsHeld = u.readsHeld || s.HasFrozen()
}

// bindBounds binds min_weight and max_weight, and holds a frozen asset where it is. account may be nil.
func (s *Space) bindBounds(u *universe, account *Account) error {
	c := u.problem.Constraints
	lower, err := u.numbers("constraints.min_weight", cmp.Or(c.MinWeight, "0"))
	if err != nil {
		return err
	}
	for asset, held := range s.Held {
		if s.isFrozen(asset) && (c.MinWeight == "" || lower[asset] < held) {
			lower[asset] = held
		}
	}
	s.Polytope.Lower = lower
	s.hasMaxWeight = c.MaxWeight != ""
	if s.hasMaxWeight {
		s.Polytope.Upper, err = u.numbers("constraints.max_weight", c.MaxWeight)
	} else {
		s.Polytope.Upper = s.affordable(u, account)
	}
	if err != nil {
		return err
	}
	for asset, held := range s.Held {
		if s.isFrozen(asset) {
			s.Polytope.Upper[asset] = min(s.Polytope.Upper[asset], held)
		}
	}
	return nil
}

// affordable returns the most that the budget could leave each asset, while the others are at their least.
// A future takes only its margin from the budget.
func (s *Space) affordable(u *universe, account *Account) []float64 {
	lower, budget := s.Polytope.Lower, s.Polytope.Rows[BudgetRow]
	least := 0.0
	for i := range lower {
		if !u.problem.Origin().Unlisted[u.columnOf(u.root[i])] {
			least += budget.Coef[i] * lower[i]
		}
	}
	spare := max(0, budget.Max-least)
	upper := make([]float64, len(lower))
	for i := range upper {
		upper[i] = lower[i] + spare
		if account != nil && account.Instruments[i].IsFuture() {
			future := account.Instruments[i]
			upper[i] = max(lower[i], min(spare*future.UnitValue/future.Margin, maxMagnitude))
		}
	}
	return upper
}

func (s *Space) bindSums(u *universe) error {
	c := u.problem.Constraints
	origin := make([]float64, len(s.Names))
	if c.MaxTurnover != nil {
		s.Sums = append(s.Sums, SumRule{Kind: Turnover, From: s.Held, Max: *c.MaxTurnover})
	}
	if c.MaxGross != nil {
		s.Sums = append(s.Sums, SumRule{Kind: Gross, From: origin, Max: *c.MaxGross})
	}
	if c.MaxAssets != 0 {
		s.Sums = append(s.Sums, SumRule{Kind: Count, From: origin, Max: float64(c.MaxAssets)})
	}
	for _, rule := range s.Sums {
		if !(rule.Max >= 0 && inRange(rule.Max)) {
			return u.problem.Badf("constraints."+rule.Kind.String(), "%v is not a number from 0 to %g", rule.Max, float64(maxMagnitude))
		}
	}
	if s.LimitsCount() {
		s.Discrete = append(s.Discrete, Count.String())
	}
	return nil
}

func (s *Space) bindMinPosition(u *universe) error {
	const key = "constraints.min_position"
	least, err := u.numbers(key, cmp.Or(u.problem.Constraints.MinPosition, "0"))
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(least, func(v float64) bool { return v < 0 }); i >= 0 {
		return u.badAssetf(i, key, "%v is negative; it is a distance from 0, for shorts too", least[i])
	}
	DropNegligible(least)
	if dense.MaxAbs(least) > 0 {
		s.MinPosition = least
		s.Discrete = append(s.Discrete, "min_position")
	}
	return nil
}

func (s *Space) addLinear(u *universe, i int, l spec.Linear) error {
	key := keys.Item("constraints.linear", i)
	if l.Of == "" || l.Min == nil && l.Max == nil {
		return u.problem.Bad(key, "a constraint needs `of`, and `min` or `max`")
	}
	if err := cmp.Or(checkRange(u.problem, key, l.Min), checkRange(u.problem, key, l.Max)); err != nil {
		return err
	}
	coefficients, err := u.numbers(key+".of", l.Of)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("linear constraint %d (of: %s%s)", i+1, text.Printable(text.Clip(l.Of, quotedLength)), describeRange(l.Min, l.Max))
	s.addRow(name, polytope.Row{Coef: coefficients, Min: valueOr(l.Min, math.Inf(-1)), Max: valueOr(l.Max, math.Inf(1))})
	return nil
}

// describeRange continues a list with the limits that are set.
func describeRange(least, most *float64) string {
	words := ""
	if least != nil {
		words += fmt.Sprintf(", min: %v", *least)
	}
	if most != nil {
		words += fmt.Sprintf(", max: %v", *most)
	}
	return words
}

// exclude keeps an asset at a weight of 0.
func (s *Space) exclude(asset int) {
	s.Polytope.Lower[asset] = 0
	s.Polytope.Upper[asset] = 0
	s.Excluded = append(s.Excluded, asset)
}

// idleRows warns of linear constraints that touch no asset, probably through a slip.
func (s *Space) idleRows() warning.List {
	var warnings warning.List
	for i, row := range s.Polytope.Rows {
		if i != BudgetRow && dense.MaxAbs(row.Coef) == 0 {
			warnings.Add(warning.Input, "%s applies to no asset", s.RowNames[i])
		}
	}
	return warnings
}

// findEmpty sets Space.Empty. That is no error yet, as given weights can be evaluated whatever the constraints.
func (b *binder) findEmpty(context.Context) error {
	s := &b.p.Space
	_, err := s.Polytope.Maximize(make([]float64, len(s.Names)))
	conflict, ok := errors.AsType[*polytope.InfeasibleError](err)
	if !ok {
		return err
	}
	s.Empty = b.p.Source.Infeasible("constraints", s.describeConflict(conflict))
	return nil
}

func (s *Space) describeConflict(conflict *polytope.InfeasibleError) string {
	lower, upper := s.Polytope.Lower, s.Polytope.Upper
	for i, name := range s.Names {
		if lower[i] > upper[i] && s.isFrozen(i) {
			return fmt.Sprintf("asset %s is frozen at a weight of %s, which min_weight and max_weight do not allow", text.Quoted(name), text.Figure(s.Held[i]))
		}
		if lower[i] > upper[i] {
			return fmt.Sprintf("asset %s has min_weight %v above max_weight %v", text.Quoted(name), lower[i], upper[i])
		}
	}
	var parts []string
	for _, i := range conflict.Rows {
		parts = append(parts, s.RowNames[i])
	}
	// Upper bounds that the user did not set follow from the budget and the lower bounds.
	implied := conflict.Upper && !s.hasMaxWeight && !slices.Contains(conflict.Rows, BudgetRow)
	if implied {
		parts = append(parts, s.RowNames[BudgetRow])
	}
	if conflict.Lower || implied {
		parts = append(parts, fmt.Sprintf("min_weight (%s in all)", text.Figure(vector.Sum(lower))))
	}
	if conflict.Upper && s.hasMaxWeight {
		parts = append(parts, fmt.Sprintf("max_weight (%s in all)", text.Figure(vector.Sum(upper))))
	}
	if s.HasFrozen() && (conflict.Lower || conflict.Upper) {
		parts = append(parts, "the frozen assets")
	}
	return "no weights meet " + strings.Join(parts, " together with ")
}

package bind

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/polytope"
)

// Space is the set of allowed weights. The polytope's first row is the budget, and the rest are Constraints.Linear. Rules narrow it further.
type Space struct {
	polytope.Polytope
	*universe
	MinPosition []float64   // by asset, or nil
	Excluded    []int       // the assets that a backtest has no data for
	Empty       *spec.Error // why the polytope is empty, if it is
}

// BudgetRow is the row that sums the weights.
const BudgetRow = 0

// RowTolerance is how far rounding may carry a sum past its limit.
const RowTolerance = 1e-9

func newSpace(u *universe) (*Space, error) {
	p, c := u.problem, u.problem.Constraints
	s, budget := &Space{universe: u}, valueOr(c.Budget, 1)
	if !inRange(budget) {
		return nil, p.Bad("constraints.budget", outOfRange(budget))
	} else if len(c.Linear) > maxLinear {
		return nil, p.Bad("constraints.linear", fmt.Sprintf("the limit is %d constraints", maxLinear))
	}
	if err := cmp.Or(s.setBounds(budget), s.bindRules()); err != nil {
		return nil, err
	}
	s.Rows = []polytope.Row{{Coef: slices.Repeat([]float64{1}, len(u.assets)), Min: math.Inf(-1), Max: budget}}
	if c.FullyInvested {
		s.Rows[BudgetRow].Min = budget
	}
	for i, l := range c.Linear {
		row := polytope.Row{Min: valueOr(l.Min, math.Inf(-1)), Max: valueOr(l.Max, math.Inf(1))}
		if l.Of == "" || l.Min == nil && l.Max == nil {
			return nil, p.Bad(keys.Item("constraints.linear", i), "a constraint needs `of`, and `min` or `max`")
		} else if !inRange(valueOr(l.Min, 0)) || !inRange(valueOr(l.Max, 0)) {
			return nil, p.Bad(keys.Item("constraints.linear", i), outOfRange(valueOr(l.Min, 0)+valueOr(l.Max, 0)))
		}
		var err error
		if row.Coef, err = u.numbers(keys.Item("constraints.linear", i)+".of", l.Of); err != nil {
			return nil, err
		}
		s.Rows = append(s.Rows, row)
	}
	return s, nil
}

// exclude keeps an asset at a weight of 0.
func (s *Space) exclude(asset int) {
	s.Lower[asset], s.Upper[asset], s.Excluded = 0, 0, append(s.Excluded, asset)
}

// findEmpty sets s.Empty.
func (s *Space) findEmpty() error {
	_, err := s.Maximize(make([]float64, len(s.assets)))
	if conflict, ok := errors.AsType[*polytope.InfeasibleError](err); ok {
		s.Empty, err = s.explain(conflict), nil
	}
	return err
}

// setBounds gives an asset with no max_weight the most that the budget could leave it.
func (s *Space) setBounds(budget float64) (err error) {
	c := s.problem.Constraints
	if s.Lower, err = s.numbers("constraints.min_weight", cmp.Or(c.MinWeight, "0")); err != nil {
		return err
	}
	if c.MaxWeight != "" {
		s.Upper, err = s.numbers("constraints.max_weight", c.MaxWeight)
		return err
	}
	least := 0.0
	for i, lower := range s.Lower {
		if !s.problem.Origin().Unlisted[s.root[i]] {
			least += lower
		}
	}
	spare := max(0, budget-least)
	for _, lower := range s.Lower {
		s.Upper = append(s.Upper, lower+spare)
	}
	return nil
}

// Sum adds v in order.
func Sum(v []float64) (total float64) {
	for _, x := range v {
		total += x
	}
	return total
}

// Dot returns a·b, with the same bits on every CPU.
func Dot(a, b []float64) (total float64) {
	for i, x := range a {
		total += float64(x * b[i])
	}
	return total
}

// DescribeRow words a row as the file gives it.
func (s *Space) DescribeRow(i int) string {
	row := s.Rows[i]
	if i == BudgetRow && row.Min == row.Max {
		return fmt.Sprintf("fully_invested (a sum of %v)", row.Max)
	} else if i == BudgetRow {
		return fmt.Sprintf("budget (a sum of at most %v)", row.Max)
	}
	l := s.problem.Constraints.Linear[i-1]
	words := fmt.Sprintf("linear constraint %d (of: %s", i, text.Printable(text.Clip(l.Of, 60)))
	if l.Min != nil {
		words += fmt.Sprintf(", min: %v", *l.Min)
	}
	if l.Max != nil {
		words += fmt.Sprintf(", max: %v", *l.Max)
	}
	return words + ")"
}

func (s *Space) explain(conflict *polytope.InfeasibleError) *spec.Error {
	c := s.problem.Constraints
	var parts []string
	for _, i := range conflict.Rows {
		parts = append(parts, s.DescribeRow(i))
	}
	if conflict.Upper && c.MaxWeight == "" && !slices.Contains(conflict.Rows, BudgetRow) {
		parts, conflict.Lower = append(parts, s.DescribeRow(BudgetRow)), true // it implied the upper bounds
	}
	for i, a := range s.assets {
		if s.Lower[i] > s.Upper[i] {
			return s.problem.Infeasible("constraints", fmt.Sprintf("asset %s has min_weight %v above max_weight %v", text.Quoted(a.Name), s.Lower[i], s.Upper[i]))
		}
	}
	if conflict.Lower {
		parts = append(parts, fmt.Sprintf("min_weight (%s in all)", text.Figure(Sum(s.Lower))))
	}
	if conflict.Upper && c.MaxWeight != "" {
		parts = append(parts, fmt.Sprintf("max_weight (%s in all)", text.Figure(Sum(s.Upper))))
	}
	return s.problem.Infeasible("constraints", "no weights meet "+strings.Join(parts, " together with "))
}

// Breaches describes the constraints that x misses, with one entry for all the assets that miss a bound.
func (s *Space) Breaches(x []float64, tolerance float64) (found []string) {
	for _, bound := range s.bounds() {
		var names []string
		most := 0.0
		for i, a := range s.assets {
			if _, by := bound.excess(i, x[i]); by > tolerance {
				names, most = append(names, text.Quoted(a.Name)), max(most, by)
			}
		}
		if names != nil {
			found = append(found, fmt.Sprintf("%s for %s, by up to %s", bound.name, text.Clip(strings.Join(names, ", "), 100), text.Figure(most)))
		}
	}
	for i, row := range s.Rows {
		if v := Dot(row.Coef, x); v < row.Min-tolerance || v > row.Max+tolerance {
			found = append(found, fmt.Sprintf("%s, with a sum of %s", s.DescribeRow(i), text.Figure(v)))
		}
	}
	for _, rule := range s.Sums() {
		if v := rule.Of(x); v > rule.Max+tolerance {
			found = append(found, fmt.Sprintf("%s %v by %s, with %.8g", rule.Name, rule.Max, text.Figure(v-rule.Max), v))
		}
	}
	return found
}

// Snap removes what rounding leaves in a solver's answer: weights within roundoff
// of zero or of the holdings, or past a bound, and a sum a hair over the budget.
func (b *Problem) Snap(x []float64, roundoff float64) []float64 {
	s, x := b.Space, slices.Clone(x)
	for i, v := range x {
		if math.Abs(v-s.held[i]) < roundoff {
			v = s.held[i]
		} else if math.Abs(v) < roundoff {
			v = 0
		}
		x[i] = min(max(v, s.Lower[i]), s.Upper[i])
	}
	for try := 1.0; try <= 4 && !b.Discrete(); try++ { // the subtraction itself rounds
		excess, roomiest := Sum(x)-s.Rows[BudgetRow].Max, -1
		for i, v := range x {
			if v != 0 && v != s.held[i] && (roomiest < 0 || v-s.Lower[i] > x[roomiest]-s.Lower[roomiest]) {
				roomiest = i
			}
		}
		if excess > 0 && roomiest >= 0 {
			x[roomiest] = max(x[roomiest]-try*excess, s.Lower[roomiest])
		}
	}
	return x
}

// idle warns of linear constraints that touch no asset, probably through a slip.
func (s *Space) idle() []string {
	var found []string
	for i, row := range s.Rows {
		if !slices.ContainsFunc(row.Coef, func(v float64) bool { return v != 0 }) {
			found = append(found, s.DescribeRow(i)+" applies to no asset")
		}
	}
	return found
}

package bind

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/simd/dense"
	"github.com/cvarbo/cvarbo/internal/text"
)

// The names of the rules that limit a sum over the assets.
const MaxTurnover, MaxGross, MaxAssets = "max_turnover", "max_gross", "max_assets"

// SumRule limits the distance of the weights from a point or, for MaxAssets, how many differ from it.
type SumRule struct {
	Name string
	From []float64
	Max  float64
}

// Of returns the rule's sum at x.
func (r SumRule) Of(x []float64) (sum float64) {
	for i, v := range x {
		if distance := math.Abs(v - r.From[i]); r.Name != MaxAssets {
			sum += distance
		} else if distance > 0 {
			sum++
		}
	}
	return sum
}

// Sums lists the rules of that kind that the problem sets.
func (s *Space) Sums() (rules []SumRule) {
	c, origin := s.problem.Constraints, make([]float64, len(s.assets))
	if c.MaxTurnover != nil {
		rules = append(rules, SumRule{MaxTurnover, s.held, *c.MaxTurnover})
	}
	if c.MaxGross != nil {
		rules = append(rules, SumRule{MaxGross, origin, *c.MaxGross})
	}
	if c.MaxAssets != 0 {
		rules = append(rules, SumRule{MaxAssets, origin, float64(c.MaxAssets)})
	}
	return rules
}

func (s *Space) bindRules() (err error) {
	const key = "constraints.min_position"
	for _, rule := range s.Sums() {
		if !(rule.Max >= 0 && inRange(rule.Max)) {
			return s.problem.Bad("constraints."+rule.Name, fmt.Sprintf("%v is not a number from 0 to %g", rule.Max, float64(maxMagnitude)))
		}
	}
	if source := s.problem.Constraints.MinPosition; source != "" {
		s.MinPosition, err = s.numbers(key, source)
	}
	if i := slices.IndexFunc(s.MinPosition, func(v float64) bool { return v < 0 }); i >= 0 {
		return s.badAsset(i, key, fmt.Sprintf("%v is negative; it is a distance from 0, for shorts too", s.MinPosition[i]))
	} else if dropNegligible(s.MinPosition); dense.MaxAbs(s.MinPosition) == 0 {
		s.MinPosition = nil
	}
	return err
}

// DiscreteRules names what needs branch and bound.
func (b *Problem) DiscreteRules() (names []string) {
	if most := b.Source.Constraints.MaxAssets; most != 0 && most < len(b.Names) {
		names = append(names, MaxAssets)
	}
	if b.Space.MinPosition != nil {
		names = append(names, "min_position")
	}
	if slices.Contains(b.Structure.Jumps, true) && b.Structure.Why == "" {
		names = append(names, "fixed fees")
	}
	return names
}

// Discrete reports whether anything does.
func (b *Problem) Discrete() bool { return b.DiscreteRules() != nil }

// bound is a rule on each asset's own weight.
type bound struct {
	name string
	// excess returns the limit, and how far x is past it.
	excess func(asset int, x float64) (limit, by float64)
}

func (s *Space) bounds() []bound {
	bounds := []bound{{"min_weight", func(i int, x float64) (float64, float64) { return s.Lower[i], s.Lower[i] - x }}}
	if s.problem.Constraints.MaxWeight != "" {
		bounds = append(bounds, bound{"max_weight", func(i int, x float64) (float64, float64) { return s.Upper[i], x - s.Upper[i] }})
	}
	if s.MinPosition != nil {
		bounds = append(bounds, bound{"min_position", func(i int, x float64) (float64, float64) {
			if x == 0 {
				return 0, math.Inf(-1)
			}
			return s.MinPosition[i], s.MinPosition[i] - math.Abs(x)
		}})
	}
	return bounds
}

// Limits says how near x is to each rule and inequality, and lists the bounds that it is on, other than 0.
func (s *Space) Limits(x []float64) (limits []spec.Limit) {
	const near = 1e-7
	for _, rule := range s.Sums() {
		limits = append(limits, spec.Limit{Name: rule.Name, Value: rule.Of(x), Limit: rule.Max, Binding: rule.Of(x) >= rule.Max-near, Missed: rule.Of(x) > rule.Max+near})
	}
	for i, row := range s.Rows {
		l := spec.Limit{Name: s.DescribeRow(i), Value: Dot(row.Coef, x), Limit: row.Max}
		slack := min(l.Value-row.Min, row.Max-l.Value)
		if l.Binding, l.Missed = slack <= near, slack < -near; l.Value-row.Min < row.Max-l.Value {
			l.Limit = row.Min
		}
		if row.Min != row.Max {
			limits = append(limits, l)
		}
	}
	for _, bound := range s.bounds() {
		for i, a := range s.assets {
			if limit, by := bound.excess(i, x[i]); limit != 0 && by >= -near {
				limits = append(limits, spec.Limit{Name: bound.name + " of " + a.Name, Value: x[i], Limit: limit, Binding: true, Missed: by > near})
			}
		}
	}
	return limits
}

// Rules describes the constraints beyond the bounds and linear ones.
func (b *Problem) Rules() (rules []string) {
	for _, rule := range b.Space.Sums() {
		rules = append(rules, fmt.Sprintf("%s %v", rule.Name, rule.Max))
	}
	if b.Space.MinPosition != nil {
		rules = append(rules, "min_position "+text.Clip(b.Source.Constraints.MinPosition, 60))
	}
	for _, l := range b.Goal.FurtherCaps() {
		if l.Stress != "" {
			rules = append(rules, fmt.Sprintf("%s %v", l.Name(), l.Value))
		} else {
			rules = append(rules, fmt.Sprintf("cvar at %v of at most %v", l.Confidence, l.Value))
		}
	}
	return rules
}

package bind

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
	"github.com/cvarbo/cvarbo/polytope"
)

// Space is the set of allowed weights.
type Space struct {
	// Polytope's first row is the budget, and the rest are the linear constraints and then the groups.
	Polytope polytope.Polytope
	RowNames []string // each row as the file gives it
	Names    Names
	Held     []float64

	// These rules narrow the polytope further.
	Sums        []SumRule
	MinPosition []float64 // by asset, or nil
	// Discrete names the rules and costs that need branch and bound.
	Discrete []string

	Excluded []int       // the assets that a backtest has no data for
	Empty    *spec.Error // why the polytope is empty, if it is

	hasMaxWeight bool   // otherwise the upper bounds only follow from the budget
	shortsStand  bool   // an asset that is held short misses no min_weight
	frozen       []bool // by asset, or nil
	// paysCash says that an account's rule on cash stands for the budget row, which only follows from it.
	paysCash bool
}

// BudgetRow is the row that sums the weights.
const BudgetRow = 0

// RowTolerance is how far rounding may carry a sum past its limit.
const RowTolerance = 1e-9

// SumKind says what a SumRule adds up.
type SumKind int

// The kinds of sum.
const (
	Turnover SumKind = iota // distances from the holdings
	Gross                   // distances from 0
	Count                   // weights that are not 0
)

// String returns the key that limits the sum.
func (k SumKind) String() string {
	return []string{Turnover: "max_turnover", Gross: "max_gross", Count: "max_assets"}[k]
}

// SumRule limits a sum over the assets.
type SumRule struct {
	Kind SumKind
	From []float64 // the point that distances are taken from
	Max  float64
}

// Of returns the rule's sum at x.
func (r SumRule) Of(x []float64) float64 {
	sum := 0.0
	for i, v := range x {
		distance := math.Abs(v - r.From[i])
		if r.Kind == Count && distance > 0 {
			distance = 1
		}
		sum += distance
	}
	return sum
}

// IsDiscrete reports whether anything needs branch and bound.
func (s *Space) IsDiscrete() bool { return s.Discrete != nil }

// LimitsCount reports whether max_assets can bind.
func (s *Space) LimitsCount() bool {
	return slices.ContainsFunc(s.Sums, func(r SumRule) bool { return r.Kind == Count && r.Max < float64(len(s.Names)) })
}

// Range returns the bounds of one weight.
func (s *Space) Range(asset int) payoffs.Range {
	return payoffs.Range{Low: s.Polytope.Lower[asset], High: s.Polytope.Upper[asset]}
}

// Clamp returns the nearest weight that an asset's bounds allow.
func (s *Space) Clamp(asset int, x float64) float64 {
	return min(max(x, s.Polytope.Lower[asset]), s.Polytope.Upper[asset])
}

// Region returns what a result remembers of the constraints.
func (p *Problem) Region() hidden.Region {
	return hidden.Region{Polytope: p.Space.Polytope, Index: p.universe.index}
}

// Snap removes what rounding leaves in a solver's answer: weights within roundoff
// of zero or of the holdings, or past a bound, and a sum a hair over the budget.
func (s *Space) Snap(x []float64, roundoff float64) []float64 {
	x = slices.Clone(x)
	for i, v := range x {
		if math.Abs(v-s.Held[i]) < roundoff {
			v = s.Held[i]
		} else if math.Abs(v) < roundoff {
			v = 0
		}
		x[i] = s.Clamp(i, v)
	}
	if !s.IsDiscrete() { // a trimmed weight could leave its piece
		s.trimToBudget(x)
	}
	return x
}

// trimToBudget takes any excess off the traded weight with the most room. The subtraction itself rounds, so it
// tries a few times, harder each time.
func (s *Space) trimToBudget(x []float64) {
	const tries = 4
	budget, lower := s.Polytope.Rows[BudgetRow], s.Polytope.Lower
	for try := 1.0; try <= tries; try++ {
		excess := vector.Dot(budget.Coef, x) - budget.Max
		roomiest := -1
		for i, v := range x {
			movable := v != 0 && v != s.Held[i] && budget.Coef[i] > 0
			if movable && (roomiest < 0 || v-lower[i] > x[roomiest]-lower[roomiest]) {
				roomiest = i
			}
		}
		if excess <= 0 || roomiest < 0 {
			return
		}
		x[roomiest] = max(x[roomiest]-try*excess, lower[roomiest])
	}
}

// PayingCash returns the space without its budget, for which the rule on a capital's cash stands.
func (s *Space) PayingCash() *Space {
	other := *s
	other.paysCash = true
	return &other
}

// LetShortsStand makes the shorts that are held no breach of a min_weight that the problem never wrote.
func (p *Problem) LetShortsStand() { p.Space.shortsStand = p.Source.Constraints.MinWeight == "" }

// About returns a space with no rules but that each weight is within a lot of x's, and on its side of 0.
func (s *Space) About(x []float64, a *Account) *Space {
	about := &Space{Names: s.Names, Held: s.Held, RowNames: s.RowNames[:1], paysCash: true}
	about.Polytope.Rows = s.Polytope.Rows[:1]
	for asset, weight := range x {
		lot := a.Weight(asset, a.Instruments[asset].Lot)
		if weight == s.Held[asset] {
			lot = 0
		}
		low, high := weight-lot, weight+lot
		if weight >= 0 && s.Held[asset] >= 0 {
			low = max(low, 0)
		}
		if weight <= 0 && s.Held[asset] <= 0 {
			high = min(high, 0)
		}
		about.Polytope.Lower = append(about.Polytope.Lower, low)
		about.Polytope.Upper = append(about.Polytope.Upper, high)
	}
	return about
}

func (s *Space) isImplied(row int) bool { return row == BudgetRow && s.paysCash }

func (s *Space) isFrozen(asset int) bool { return s.frozen != nil && s.frozen[asset] }

// HasFrozen reports whether some asset may not be traded.
func (s *Space) HasFrozen() bool { return slices.Contains(s.frozen, true) }

// bound is a rule on each asset's own weight.
type bound struct {
	name string
	// excess returns the limit, and how far x is past it.
	excess func(asset int, x float64) (limit, by float64)
}

func (s *Space) bounds() []bound {
	upper := s.Polytope.Upper
	bounds := []bound{{"min_weight", s.shortOfMinWeight}}
	if s.hasMaxWeight {
		bounds = append(bounds, bound{"max_weight", func(i int, x float64) (float64, float64) { return upper[i], x - upper[i] }})
	}
	if s.MinPosition != nil {
		bounds = append(bounds, bound{"min_position", s.shortOfMinPosition})
	}
	return bounds
}

func (s *Space) shortOfMinWeight(asset int, x float64) (limit, by float64) {
	limit = s.Polytope.Lower[asset]
	if s.shortsStand && s.Held[asset] < 0 {
		return limit, math.Inf(-1)
	}
	return limit, limit - x
}

func (s *Space) shortOfMinPosition(asset int, x float64) (limit, by float64) {
	if x == 0 {
		return 0, math.Inf(-1)
	}
	return s.MinPosition[asset], s.MinPosition[asset] - math.Abs(x)
}

// Breaches describes the constraints that x misses, with one entry for all the assets that miss a bound.
func (s *Space) Breaches(x []float64, tolerance float64) []string {
	var found []string
	for _, bound := range s.bounds() {
		var names []string
		most := 0.0
		for i, name := range s.Names {
			if _, by := bound.excess(i, x[i]); by > tolerance {
				names = append(names, text.Quoted(name))
				most = max(most, by)
			}
		}
		if names != nil {
			found = append(found, fmt.Sprintf("%s for %s, by up to %.3g", bound.name, listed(names), most))
		}
	}
	for i, row := range s.Polytope.Rows {
		sum := vector.Dot(row.Coef, x)
		if !s.isImplied(i) && (sum < row.Min-tolerance || sum > row.Max+tolerance) {
			found = append(found, fmt.Sprintf("%s, with a sum of %s", s.RowNames[i], pastLimit(sum, min(max(sum, row.Min), row.Max))))
		}
	}
	for _, rule := range s.Sums {
		if sum := rule.Of(x); sum > rule.Max+tolerance {
			found = append(found, fmt.Sprintf("%s %v by %s, with %.8g", rule.Kind, rule.Max, text.Figure(sum-rule.Max), sum))
		}
	}
	return found
}

// pastLimit prints a value that misses a limit: in four digits, unless those would hide the miss.
func pastLimit(value, limit float64) string {
	const visible = 0.01
	if math.Abs(value-limit) > visible*math.Abs(limit) {
		return fmt.Sprintf("%.4g", value)
	}
	return text.Figure(value)
}

// The values of spec.Limit.Unit.
const (
	ShareUnit = "share"
	SpentUnit = "spent"
)

// sumsWeights reports whether a row only adds up or takes away weights, as a group's does and a beta's does not.
func sumsWeights(row polytope.Row) bool {
	return !slices.ContainsFunc(row.Coef, func(c float64) bool { return c != 0 && math.Abs(c) != 1 })
}

// Limits says how near x is to each rule and inequality, and lists the bounds that it is on, other than 0 and a fixed weight's.
func (s *Space) Limits(x []float64) []spec.Limit {
	const near = 1e-7
	var limits []spec.Limit
	add := func(name string, isShare bool, value, limit, slack float64) {
		state := spec.Limit{Name: name, Value: value, Limit: limit, Binding: slack <= near, Missed: slack < -near}
		if isShare {
			state.Unit = ShareUnit
		}
		limits = append(limits, state)
	}
	for _, rule := range s.Sums {
		add(rule.Kind.String(), rule.Kind != Count, rule.Of(x), rule.Max, rule.Max-rule.Of(x))
	}
	for i, row := range s.Polytope.Rows {
		sum := vector.Dot(row.Coef, x)
		switch {
		case s.isImplied(i):
		case row.Min == row.Max: // it always binds
		case sum-row.Min < row.Max-sum:
			add(s.RowNames[i], sumsWeights(row), sum, row.Min, sum-row.Min)
		default:
			add(s.RowNames[i], sumsWeights(row), sum, row.Max, row.Max-sum)
		}
	}
	for _, bound := range s.bounds() {
		for i, name := range s.Names {
			limit, by := bound.excess(i, x[i])
			isFixedThere := s.Polytope.Lower[i] == s.Polytope.Upper[i] && by <= near // like an equality, it always binds
			if limit != 0 && by >= -near && !isFixedThere && !s.isFrozen(i) {
				add(bound.name+" of "+name, true, x[i], limit, -by)
			}
		}
	}
	return limits
}

package risk

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/opt/convex"
)

// Term is a multiple of a measure.
type Term struct {
	Weight  float64
	Measure Measure
}

// Sum is a sum of terms, each of a different measure. Its methods never change it.
type Sum []Term

// Only returns the sum that is just one measure.
func Only(m Measure) Sum { return Sum{{Weight: 1, Measure: m}} }

// AsCVaR returns the CVaR that the sum is, if it is that and nothing more.
func (s Sum) AsCVaR() (CVaR, bool) {
	if len(s) != 1 || s[0].Weight != 1 {
		return CVaR{}, false
	}
	cvar, ok := s[0].Measure.(CVaR)
	return cvar, ok
}

// String returns the sum as an expression writes it.
func (s Sum) String() string {
	var written strings.Builder
	for i, term := range s {
		switch {
		case i == 0 && term.Weight < 0:
			written.WriteString("-")
		case term.Weight < 0:
			written.WriteString(" - ")
		case i > 0:
			written.WriteString(" + ")
		}
		if size := math.Abs(term.Weight); size != 1 {
			fmt.Fprintf(&written, "%.6g * ", size)
		}
		written.WriteString(term.Measure.String())
	}
	return written.String()
}

// plus returns s + factor*other, without the terms that cancel.
func (s Sum) plus(factor float64, other Sum) Sum {
	total := slices.Clone(s)
	for _, term := range other {
		i := slices.IndexFunc(total, func(t Term) bool { return t.Measure == term.Measure })
		if i < 0 {
			i = len(total)
			total = append(total, Term{Measure: term.Measure})
		}
		total[i].Weight += factor * term.Weight
	}
	return slices.DeleteFunc(total, func(t Term) bool { return t.Weight == 0 })
}

// WeightOf returns that of a measure, or 0.
func (s Sum) WeightOf(m Measure) float64 {
	for _, term := range s {
		if term.Measure == m {
			return term.Weight
		}
	}
	return 0
}

// isNegatedMean reports whether the sum is a negative multiple of the mean, so that less of it is more return.
func (s Sum) isNegatedMean() bool { return len(s) == 1 && s.WeightOf(Mean{}) < 0 }

// isMultipleOf reports whether the sum is a positive multiple of another, whatever the order of their terms.
func (s Sum) isMultipleOf(other Sum) bool {
	const rounding = 1e-12
	if len(s) == 0 || len(s) != len(other) {
		return false
	}
	factor := s.WeightOf(other[0].Measure) / other[0].Weight
	differs := func(t Term) bool {
		return math.Abs(t.Weight-factor*other.WeightOf(t.Measure)) > rounding*math.Abs(t.Weight)
	}
	return factor > 0 && !slices.ContainsFunc(s, differs)
}

// withoutMean returns the terms that are risks.
func (s Sum) withoutMean() Sum {
	return slices.DeleteFunc(slices.Clone(s), func(t Term) bool { return t.Measure == Mean{} })
}

// normalised returns a sum and a positive scale whose product is s. A single term gets a weight of 1 or -1, so that a
// multiple of a measure is solved as the measure is.
func (s Sum) normalised() (Sum, float64) {
	if len(s) != 1 {
		return s, 1
	}
	return Sum{{Weight: math.Copysign(1, s[0].Weight), Measure: s[0].Measure}}, math.Abs(s[0].Weight)
}

// Terms returns the sum as package convex knows it, on scenarios of the given probabilities.
func (s Sum) Terms(mass []float64) []convex.Term {
	var terms []convex.Term
	for _, term := range s {
		posed := term.Measure.Term(mass)
		posed.Weight *= term.Weight
		terms = append(terms, posed)
	}
	return terms
}

// Rounding returns how far the sum may be off, if each outcome may be off by resolution.
func (s Sum) Rounding(resolution float64) float64 {
	total := 0.0
	for _, term := range s {
		if term.Measure.Traits().Squared {
			total += math.Abs(term.Weight) * resolution * resolution
		} else {
			total += math.Abs(term.Weight) * resolution
		}
	}
	return total
}

// Affine is a sum of measures, plus a constant.
type Affine struct {
	Terms    Sum
	Constant float64
}

// plus returns a + factor*other.
func (a Affine) plus(factor float64, other Affine) Affine {
	return Affine{Terms: a.Terms.plus(factor, other.Terms), Constant: a.Constant + factor*other.Constant}
}

func (a Affine) times(factor float64) Affine { return Affine{}.plus(factor, a) }

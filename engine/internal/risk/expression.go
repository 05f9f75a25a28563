package risk

import (
	"fmt"
	"strings"

	"github.com/cvarbo/cvarbo/payoffs"
)

// Text is an expression as it was written, and the measures that it names.
type Text struct {
	Key      string // of the problem file
	Source   string
	Mentions []Mention
}

// Mention is one place where a text names a measure.
type Mention struct {
	Measure Measure
	Written string // without spaces
	Offset  int    // in characters
}

// String returns the text on one line.
func (t Text) String() string { return strings.Join(strings.Fields(t.Source), " ") }

// Compact returns the text without spaces.
func (t Text) Compact() string { return withoutSpaces(t.Source) }

func withoutSpaces(s string) string { return strings.Join(strings.Fields(s), "") }

// Blame returns an error with a caret under the first mention of a measure.
func (t Text) Blame(m Measure, format string, args ...any) error {
	for _, mention := range t.Mentions {
		if mention.Measure == m {
			return t.blameAt(mention.Offset, format, args...)
		}
	}
	return t.blameAt(0, format, args...)
}

func (t Text) blameAt(offset int, format string, args ...any) error {
	return &payoffs.Error{Message: fmt.Sprintf(format, args...), Source: t.Source, Offset: offset}
}

// Quotient is a sum of measures and a constant, which another such sum may divide.
type Quotient struct {
	Numerator   Affine
	Denominator *Affine // nil if nothing divides it
}

func (q Quotient) isConstant() bool { return len(q.Numerator.Terms) == 0 && q.Denominator == nil }

func (q Quotient) times(factor float64) Quotient {
	return Quotient{Numerator: q.Numerator.times(factor), Denominator: q.Denominator}
}

// Expression is a text, and the value that it stands for.
type Expression struct {
	Text  Text
	Value Quotient
}

// checkConvex refuses a sum that is not convex. The sum is what a lower value is wanted of. wrongWay says what the text asks
// of a risk whose weight is negative.
func (t Text) checkConvex(s Sum, wrongWay string) error {
	for _, term := range s {
		curvature := term.Measure.Traits().Curvature
		if curvature == Neither {
			return t.Blame(term.Measure, "%s is not convex, so it can be reported under `measures` but not optimised or limited; "+
				"use cvar, which is never below it", term.Measure)
		}
		if curvature == Convex && term.Weight < 0 {
			return t.Blame(term.Measure, "%s is a risk, and %s is not convex", term.Measure, wrongWay)
		}
	}
	return nil
}

package payoffs

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/cvarbo/cvarbo/internal/text"
)

// This file holds the rules for texts: when one counts as a number, and when two things are equal.

func (b *binder) failText(n ast.Node, f *Formula) *Formula {
	what := "this"
	if id, ok := n.(*ast.IdentifierNode); ok {
		what = id.Value
	}
	return b.fail(n, fmt.Errorf("%s is the text %q, %w", what, text.Clip(f.text, 40), ErrText))
}

var truths = map[string]float64{"true": 1, "yes": 1, "y": 1, "on": 1, "false": 0, "no": 0, "n": 0, "off": 0}

// formattedNumber matches a number in a form that is not read, such as $1,000.
var formattedNumber = regexp.MustCompile(`^\PL*\d\PL*$`)

// numeric returns f, or the number that its text spells, such as 1.10, 5% or yes. For any other text it is nil.
func numeric(f *Formula) *Formula {
	if f.op != opText {
		return f
	}
	if v, ok := truths[strings.ToLower(f.text)]; ok {
		return Number(v)
	}
	digits, percent := strings.CutSuffix(f.text, "%")
	digits = strings.TrimSpace(digits)
	if percent {
		digits += "e-2" // unlike a division, this rounds once
	}
	if v, ok := text.Number(digits); ok {
		return Number(v)
	}
	return nil
}

// mixed marks a constant as one of several that may differ in kind.
func mixed(f *Formula) *Formula {
	if f.op != opNumber && f.op != opText {
		return f
	}
	return &Formula{op: f.op, number: f.number, text: f.text, minuend: f.minuend, mixed: true}
}

// operand is one side of a comparison.
type operand struct {
	node  ast.Node
	value *Formula
}

func (b *binder) operand(n ast.Node) operand { return operand{n, b.bind(n)} }

func (o operand) isQuoted() bool {
	_, quoted := o.node.(*ast.StringNode)
	return quoted
}

// equal compares texts as texts, and a text with a number by its value, since
// a table does not say whether the code 10 is one or the other.
func (b *binder) equal(left, right operand) *Formula {
	if left.value.op == opText && right.value.op == opText {
		return b.equalTexts(left, right)
	}
	l := numeric(left.value)
	r := numeric(right.value)
	if l != nil && r != nil {
		return combine(opEqual, l, r)
	}
	word := left
	if r == nil {
		word = right
	}
	mayDifferInKind := left.value.mixed || right.value.mixed
	if mayDifferInKind && !formattedNumber.MatchString(word.value.text) {
		return Number(0)
	}
	return b.failText(word.node, word.value)
}

// equalTexts refuses two columns that spell one number in two ways, such as 1.10 and 1.1, since either answer may be meant.
func (b *binder) equalTexts(left, right operand) *Formula {
	if left.value.text == right.value.text {
		return Number(1)
	}
	l := numeric(left.value)
	r := numeric(right.value)
	sameNumber := l != nil && r != nil && l.number == r.number
	if sameNumber && !left.isQuoted() && !right.isQuoted() {
		const format = "%q and %q differ as texts but not as numbers; spell them alike, or remove their quotes"
		return b.fail(right.node, fmt.Errorf(format, left.value.text, right.value.text))
	}
	return Number(0)
}

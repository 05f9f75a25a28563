package payoffs

import (
	"errors"
	"fmt"
	"math"

	"github.com/expr-lang/expr/ast"
)

func not(f *Formula) *Formula { return combine(opEqual, f, Number(0)) }

// isTrue maps every number but 0 to 1.
func isTrue(f *Formula) *Formula {
	if f.op == opLess || f.op == opLessEqual || f.op == opEqual {
		return f
	}
	return not(not(f))
}

func (b *binder) unary(n *ast.UnaryNode) *Formula {
	if n == b.lifted {
		return b.bind(n.Node)
	}
	if b.layout.negatesArithmetic(n) {
		return b.fail(n, errLooseNot)
	}
	f := b.number(n.Node)
	switch n.Operator {
	case "+":
		return f
	case "-":
		return combine(opMul, Number(-1), f)
	}
	return not(f)
}

// binary reads `not a > b` as Python does, as not (a > b), where expr's tree has (not a) > b.
func (b *binder) binary(n *ast.BinaryNode) *Formula {
	lead, direct := b.layout.leadingNot(n)
	if lead == nil || lead == b.lifted {
		return b.operation(n)
	}
	if !direct {
		return b.fail(lead, errLooseNot)
	}
	outer := b.lifted
	b.lifted = lead
	comparison := b.operation(n)
	b.lifted = outer
	return not(comparison)
}

// operators take two numbers in the order written, and mirrored ones in the other order.
var (
	operators = map[string]op{
		"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "^": opPow, "**": opPow, "<": opLess, "<=": opLessEqual,
	}
	mirrored = map[string]op{">": opLess, ">=": opLessEqual}
)

func (b *binder) operation(n *ast.BinaryNode) *Formula {
	if o, ok := operators[n.Operator]; ok {
		left := b.number(n.Left)
		right := b.number(n.Right)
		return arithmetic(o, left, right)
	}
	if o, ok := mirrored[n.Operator]; ok {
		left := b.number(n.Left)
		right := b.number(n.Right)
		return combine(o, right, left)
	}
	switch n.Operator {
	case "==":
		return b.equal(b.operand(n.Left), b.operand(n.Right))
	case "!=":
		return not(b.equal(b.operand(n.Left), b.operand(n.Right)))
	case "and", "&&":
		return b.and(n)
	case "or", "||":
		return b.or(n)
	case "in":
		return b.in(n)
	case "??":
		return b.fallback(n)
	case "%":
		return b.fail(n, errors.New(`"%" is not supported; write a percentage as 0.05, or a remainder as a - b * floor(a / b)`))
	}
	return b.fail(n, fmt.Errorf("the operator %q is not supported", n.Operator))
}

// arithmetic is combine, but a constant result keeps track of its minuend.
func arithmetic(o op, left, right *Formula) *Formula {
	f := combine(o, left, right)
	if left.op != opNumber || right.op != opNumber {
		return f
	}
	isDifference := left.minuend != 0
	switch {
	case o == opSub && isDifference:
		f.minuend = math.NaN()
	case o == opSub:
		f.minuend = left.number
	case (o == opMul || o == opDiv) && isDifference:
		f.minuend = o.apply(left.minuend, right.number, 0)
	}
	return f
}

func (b *binder) and(n *ast.BinaryNode) *Formula {
	left := b.number(n.Left)
	if left.is(0) {
		return Number(0)
	}
	return combine(opSelect, left, isTrue(b.number(n.Right)), Number(0))
}

func (b *binder) or(n *ast.BinaryNode) *Formula {
	left := b.number(n.Left)
	if left.op == opNumber && left.number != 0 {
		return Number(1)
	}
	return combine(opSelect, left, Number(1), isTrue(b.number(n.Right)))
}

func (b *binder) in(n *ast.BinaryNode) *Formula {
	list, ok := n.Right.(*ast.ArrayNode)
	if !ok {
		return b.fail(n, errors.New(`"in" needs a list, such as ["chips", "software"]`))
	}
	left := b.operand(n.Left)
	found := Number(0)
	for _, item := range list.Nodes {
		found = combine(opMax, found, b.equal(left, b.operand(item)))
	}
	return found
}

// fallback binds `a ?? b`, which is b where a has no value.
func (b *binder) fallback(n *ast.BinaryNode) *Formula {
	left := b.bind(n.Left)
	if b.takeEmpty() != nil {
		return mixed(b.bind(n.Right))
	}
	if left.op == opNumber {
		return mixed(left) // so that (cap ?? "") == "" can test for a blank
	}
	return left
}

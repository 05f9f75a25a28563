package payoffs

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/cvarbo/cvarbo/internal/text"
)

// Scope gives an expression's names their meaning.
type Scope struct {
	// Lookup returns what a name stands for, or nil if it is unknown.
	Lookup func(name string) (*Formula, error)
	// Names lists the known names, to suggest one for a misspelling. It may be nil.
	Names func() []string
	// ZOf answers z_of("name"), and ReturnOf return_of("name"). Where one is nil, its function is an error.
	ZOf, ReturnOf func(name string) (*Formula, error)
	// Mixed reports whether a name is a text in some scopes and a number in others. Its text is then
	// unequal to any number, where otherwise that comparison is an error. It may be nil.
	Mixed func(name string) bool
	// Function returns a function of the caller's, or nil if there is none of that name. It may be nil.
	Function func(name string) func(args []*Formula) (*Formula, error)
	// Functions lists the caller's functions, to suggest one for a misspelling. It may be nil.
	Functions func() []string
	// Option is told of each call of a Black-Scholes function. It may be nil.
	Option func(Option)
}

// visitsPerByte bounds the work of binding. Chained comparisons share subtrees, so a short text can have a huge tree.
const visitsPerByte = 4

// Bind resolves the expression's names and folds its constants. The result is
// numeric. A branch that a constant condition rules out is not looked at, so
// its names need no values. A failure is an *Error.
func (e *Expr) Bind(scope Scope) (*Formula, error) {
	b := binder{source: e.source, layout: e.layout, scope: scope, lets: map[string]*Formula{}}
	f := b.number(e.root)
	if b.err != nil {
		return nil, b.err
	}
	for _, c := range e.layout.comments {
		if c.divides(scope) {
			const message = `"//" starts a comment; write a whole division as floor(a / b), or this comment as /* ... */`
			return nil, &Error{Message: message, Source: e.source, Offset: c.offset}
		}
	}
	return f, nil
}

// binder walks expr's tree. After the first error every method returns a placeholder.
type binder struct {
	source string
	layout *layout
	scope  Scope
	lifted ast.Node // a not that is being applied to the whole comparison after it
	lets   map[string]*Formula
	visits int
	err    *Error
}

// fail records the first error, and returns a placeholder.
func (b *binder) fail(at ast.Node, cause error) *Formula {
	if b.err == nil {
		b.err = &Error{Message: cause.Error(), Source: b.source, Offset: at.Location().From, cause: cause}
	}
	return Number(0)
}

// takeEmpty clears and returns the error, if it is only that a name has no value. Otherwise it returns nil.
func (b *binder) takeEmpty() error {
	if b.err == nil || !errors.Is(b.err, ErrEmpty) {
		return nil
	}
	cause := b.err.cause
	b.err = nil
	return cause
}

// number binds a node that must not be a text.
func (b *binder) number(n ast.Node) *Formula {
	f := b.bind(n)
	if v := numeric(f); v != nil {
		return v
	}
	return b.failText(n, f)
}

// bind returns a node's meaning, which remembers the node so that a message can quote it.
func (b *binder) bind(node ast.Node) *Formula {
	if _, isName := node.(*ast.IdentifierNode); isName {
		return b.meaning(node)
	}
	return b.meaning(node).from(node)
}

func (b *binder) meaning(node ast.Node) *Formula {
	b.visits++
	if b.visits > visitsPerByte*len(b.source) {
		b.fail(node, errors.New("the expression expands to too many terms; name the middle of a chained comparison with let"))
	}
	if b.err != nil {
		return Number(0)
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return Number(float64(n.Value))
	case *ast.FloatNode:
		return Number(n.Value)
	case *ast.BoolNode:
		return Number(truth(n.Value))
	case *ast.StringNode:
		return Text(n.Value)
	case *ast.IdentifierNode:
		return b.name(n)
	case *ast.UnaryNode:
		return b.unary(n)
	case *ast.BinaryNode:
		return b.binary(n)
	case *ast.ConditionalNode:
		return b.conditional(n)
	case *ast.VariableDeclaratorNode:
		return b.let(n)
	case *ast.BuiltinNode:
		return b.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return b.call(callee, callee.Value, n.Arguments)
		}
	}
	return b.fail(node, errors.New("this is not supported; use numbers, names, operators, let and functions"))
}

func (b *binder) let(n *ast.VariableDeclaratorNode) *Formula {
	value := b.bind(n.Value)
	outer := b.lets[n.Name]
	b.lets[n.Name] = value
	body := b.bind(n.Expr)
	b.lets[n.Name] = outer
	return body
}

func (b *binder) conditional(n *ast.ConditionalNode) *Formula {
	condition := b.number(n.Cond)
	v, known := condition.Constant()
	switch {
	case known && v != 0:
		return mixed(b.bind(n.Exp1))
	case known:
		return mixed(b.bind(n.Exp2))
	}
	yes := b.branch(condition, n.Exp1)
	no := b.branch(not(condition), n.Exp2)
	return combine(opSelect, condition, yes, no)
}

// branch binds one side of a conditional. The volatility of an option in it matters only where the condition holds.
func (b *binder) branch(condition *Formula, n ast.Node) *Formula {
	if report := b.scope.Option; report != nil {
		defer func() { b.scope.Option = report }()
		b.scope.Option = func(o Option) {
			o.Vol = combine(opSelect, condition, o.Vol, Number(0))
			report(o)
		}
	}
	return b.number(n)
}

func (b *binder) name(n *ast.IdentifierNode) *Formula {
	if f := b.lets[n.Value]; f != nil {
		return f
	}
	f, err := b.scope.Lookup(n.Value)
	switch {
	case err != nil:
		return b.fail(n, err)
	case f == nil:
		return b.unknownName(n)
	case f.blank != nil:
		return b.fail(n, f.blank)
	case b.scope.Mixed != nil && b.scope.Mixed(n.Value):
		return mixed(f)
	}
	return f
}

func (b *binder) unknownName(n *ast.IdentifierNode) *Formula {
	known := slices.Sorted(maps.Keys(b.lets))
	if b.scope.Names != nil {
		known = append(known, b.scope.Names()...)
	}
	return b.fail(n, fmt.Errorf("unknown name %q%s", n.Value, text.Suggest(n.Value, known)))
}

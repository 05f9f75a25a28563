package payoffs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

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
	// Function returns a function of the caller's, or nil, and Functions lists them. Option hears of each Black-Scholes call. All may be nil.
	Function  func(name string) func(args []*Formula) (*Formula, error)
	Functions func() []string
	Option    func(Option)
}

// ErrEmpty, wrapped in an error from Scope.Lookup, marks a name that is known
// but has no value. The expression `name ?? fallback` recovers from it.
var ErrEmpty = errors.New("is empty")

// ErrText is wrapped in the error for a text that stands where a number is needed.
var ErrText = errors.New("where a number is needed")

// visitsPerByte bounds the work of binding. Chained comparisons share subtrees, so a short text can have a huge tree.
const visitsPerByte = 4

// Bind resolves the expression's names and folds its constants. The result is
// numeric. A branch that a constant condition rules out is not looked at, so
// its names need no values. A failure is an *Error.
func (e *Expr) Bind(scope Scope) (*Formula, error) {
	b := binder{Expr: e, scope: scope, lets: map[string]*Formula{}}
	f := b.number(e.root)
	if b.err != nil {
		return nil, b.err
	}
	for _, c := range e.comments {
		if c.divides(scope) {
			return nil, &Error{Message: `"//" starts a comment; write a whole division as floor(a / b), or this comment as /* ... */`, Source: e.source, Offset: c.offset}
		}
	}
	return f, nil
}

// binder walks expr's tree. After the first error every method returns a placeholder.
type binder struct {
	*Expr
	scope  Scope
	lifted ast.Node // a not that is being applied to the whole comparison after it
	lets   map[string]*Formula
	visits int
	err    *Error
}

func (b *binder) fail(at ast.Node, cause error) *Formula {
	if b.err == nil {
		b.err = &Error{Message: cause.Error(), Source: b.source, Offset: at.Location().From, cause: cause}
	}
	return Number(0)
}

func (b *binder) number(n ast.Node) *Formula {
	f := b.bind(n)
	if v := numeric(f); v != nil {
		return v
	}
	return b.failText(n, f)
}

func (b *binder) failText(n ast.Node, f *Formula) *Formula {
	what := "this"
	if id, ok := n.(*ast.IdentifierNode); ok {
		what = id.Value
	}
	return b.fail(n, fmt.Errorf("%s is the text %q, %w", what, text.Clip(f.text, 40), ErrText))
}

// dressed matches a number in a form that is not read, such as $1,000.
var dressed = regexp.MustCompile(`^\PL*\d\PL*$`)

var truths = map[string]float64{"true": 1, "yes": 1, "y": 1, "on": 1, "false": 0, "no": 0, "n": 0, "off": 0}

// numeric returns f, or the number that its text spells, such as 1.10, 5% or yes. For any other text it is nil.
func numeric(f *Formula) *Formula {
	if f.op != opText {
		return f
	} else if v, ok := truths[strings.ToLower(f.text)]; ok {
		return Number(v)
	}
	digits, percent := strings.CutSuffix(f.text, "%")
	if digits = strings.TrimSpace(digits); percent {
		digits += "e-2" // unlike a division, this rounds once
	}
	if v, ok := text.Number(digits); ok {
		return Number(v)
	}
	return nil
}

// mixed marks a constant as one of several that may differ in kind.
func mixed(f *Formula) *Formula {
	if f.op > opText {
		return f
	}
	return &Formula{op: f.op, number: f.number, text: f.text, minuend: f.minuend, mixed: true}
}

func (b *binder) bind(node ast.Node) *Formula {
	if _, isName := node.(*ast.IdentifierNode); isName {
		return b.meaning(node)
	}
	return b.meaning(node).from(node)
}

func (b *binder) meaning(node ast.Node) *Formula {
	if b.visits++; b.visits > visitsPerByte*len(b.source) {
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
		condition := b.number(n.Cond)
		if v, known := condition.Constant(); known && v != 0 {
			return mixed(b.bind(n.Exp1))
		} else if known {
			return mixed(b.bind(n.Exp2))
		}
		return combine(opSelect, condition, b.under(condition, n.Exp1), b.under(not(condition), n.Exp2))
	case *ast.VariableDeclaratorNode:
		value, outer := b.bind(n.Value), b.lets[n.Name]
		b.lets[n.Name] = value
		defer func() { b.lets[n.Name] = outer }()
		return b.bind(n.Expr)
	case *ast.BuiltinNode:
		return b.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return b.call(callee, callee.Value, n.Arguments)
		}
	}
	return b.fail(node, errors.New("this is not supported; use numbers, names, operators, let and functions"))
}

// under binds a branch. The volatility of an option in it matters only where the condition holds.
func (b *binder) under(condition *Formula, branch ast.Node) *Formula {
	if hear := b.scope.Option; hear != nil {
		defer func() { b.scope.Option = hear }()
		b.scope.Option = func(o Option) {
			o.Vol = combine(opSelect, condition, o.Vol, Number(0))
			hear(o)
		}
	}
	return b.number(branch)
}

func (b *binder) name(n *ast.IdentifierNode) *Formula {
	if f := b.lets[n.Value]; f != nil {
		return f
	}
	f, err := b.scope.Lookup(n.Value)
	if err == nil && f != nil {
		err = f.blank
	}
	if err != nil {
		return b.fail(n, err)
	} else if f != nil && b.scope.Mixed != nil && b.scope.Mixed(n.Value) {
		return mixed(f)
	} else if f != nil {
		return f
	}
	known := slices.Sorted(maps.Keys(b.lets))
	if b.scope.Names != nil {
		known = append(known, b.scope.Names()...)
	}
	return b.fail(n, fmt.Errorf("unknown name %q%s", n.Value, text.Suggest(n.Value, known)))
}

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
	} else if product, ok := n.Node.(*ast.BinaryNode); ok && product.Operator != "??" && b.isNot(n) && b.bare(product, n) {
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

var operators = map[string]op{
	"+": opAdd, "-": opSub, "*": opMul, "/": opDiv, "^": opPow, "**": opPow, "<": opLess, "<=": opLessEqual,
}

func (b *binder) binary(n *ast.BinaryNode) *Formula {
	if lead, direct := b.leadingNot(n); lead != nil && lead != b.lifted && !direct {
		return b.fail(lead, errLooseNot)
	} else if lead != nil && lead != b.lifted {
		defer func(outer ast.Node) { b.lifted = outer }(b.lifted)
		b.lifted = lead
		return not(b.binary(n))
	}
	if o, ok := operators[n.Operator]; ok {
		left, right := b.number(n.Left), b.number(n.Right)
		f := combine(o, left, right)
		switch known := left.op == opNumber && right.op == opNumber; {
		case known && o == opSub && left.minuend != 0:
			f.minuend = math.NaN()
		case known && o == opSub:
			f.minuend = left.number
		case known && (o == opMul || o == opDiv) && left.minuend != 0:
			f.minuend = o.apply(left.minuend, right.number, 0)
		}
		return f
	}
	switch n.Operator {
	case ">", ">=":
		left, right := b.number(n.Left), b.number(n.Right)
		return combine(operators["<"+n.Operator[1:]], right, left)
	case "==":
		return b.equal(n.Left, b.bind(n.Left), n.Right)
	case "!=":
		return not(b.equal(n.Left, b.bind(n.Left), n.Right))
	case "and", "&&", "or", "||":
		left, decisive := b.number(n.Left), truth(n.Operator == "or" || n.Operator == "||")
		if v, known := left.Constant(); known && truth(v != 0) == decisive {
			return Number(decisive)
		}
		right := isTrue(b.number(n.Right))
		if decisive == 1 {
			return combine(opSelect, left, Number(1), right)
		}
		return combine(opSelect, left, right, Number(0))
	case "in":
		list, ok := n.Right.(*ast.ArrayNode)
		if !ok {
			return b.fail(n, errors.New(`"in" needs a list, such as ["chips", "software"]`))
		}
		left, found := b.bind(n.Left), Number(0)
		for _, item := range list.Nodes {
			found = combine(opMax, found, b.equal(n.Left, left, item))
		}
		return found
	case "??":
		left := b.bind(n.Left)
		if b.err != nil && errors.Is(b.err, ErrEmpty) {
			b.err = nil
			return mixed(b.bind(n.Right))
		} else if left.op == opNumber {
			return mixed(left) // so that (cap ?? "") == "" can test for a blank
		}
		return left
	case "%":
		return b.fail(n, errors.New(`"%" is not supported; write a percentage as 0.05, or a remainder as a - b * floor(a / b)`))
	}
	return b.fail(n, fmt.Errorf("the operator %q is not supported", n.Operator))
}

// equal compares texts as texts, and a text with a number by its value, since
// a table does not say whether the code 10 is one or the other.
func (b *binder) equal(leftNode ast.Node, left *Formula, rightNode ast.Node) *Formula {
	right := b.bind(rightNode)
	switch l, r := numeric(left), numeric(right); {
	case left.op == opText && right.op == opText:
		_, leftQuoted := leftNode.(*ast.StringNode)
		_, rightQuoted := rightNode.(*ast.StringNode)
		if l != nil && r != nil && l.number == r.number && left.text != right.text && !leftQuoted && !rightQuoted {
			return b.fail(rightNode, fmt.Errorf("%q and %q differ as texts but not as numbers; spell them alike, or remove their quotes", left.text, right.text))
		}
		return Number(truth(left.text == right.text))
	case l != nil && r != nil:
		return combine(opEqual, l, r)
	case (left.mixed || right.mixed) && !dressed.MatchString(left.text+right.text):
		return Number(0)
	case l == nil:
		return b.failText(leftNode, left)
	}
	return b.failText(rightNode, right)
}

var functions = map[string]op{
	"abs": opAbs, "floor": opFloor, "ceil": opCeil, "sqrt": opSqrt, "exp": opExp, "log": opLog,
	"normcdf": opNormCDF, "max": opMax, "min": opMin,
}

// Reserved reports whether a function's name cannot be given another meaning: it is ours, or the parser reads its arguments in a way of its own.
func Reserved(name string) bool {
	const others = "z_of return_of all any none one filter map count sum find findIndex findLast findLastIndex groupBy sortBy reduce"
	return functions[name] != opNumber || slices.Contains(strings.Fields(others), name)
}

func (b *binder) call(at ast.Node, name string, args []ast.Node) *Formula {
	if name == "z_of" {
		return b.priceOf(at, name, args, b.scope.ZOf)
	} else if name == "return_of" {
		return b.priceOf(at, name, args, b.scope.ReturnOf)
	}
	o, ok := functions[name]
	switch {
	case !ok && b.scope.Function != nil && b.scope.Function(name) != nil:
		values := make([]*Formula, len(args))
		for i, arg := range args {
			if values[i] = b.bind(arg); b.err != nil && errors.Is(b.err, ErrEmpty) { // it matters only if it is read
				values[i], b.err = &Formula{blank: b.err.cause}, nil
			}
		}
		if b.err != nil {
			return Number(0)
		}
		f, err := b.scope.Function(name)(values)
		if err != nil {
			return b.fail(at, err)
		}
		return f
	case optionFormulas()[name] != nil || implied[name] != "":
		return b.option(at, name, args)
	case !ok:
		known := slices.Concat(slices.Sorted(maps.Keys(functions)), []string{"z_of", "return_of"}, slices.Sorted(maps.Keys(optionFormulas())), slices.Sorted(maps.Keys(implied)))
		if b.scope.Functions != nil {
			known = append(known, b.scope.Functions()...)
		}
		hint := text.Suggest(name, known)
		if hint == "" {
			hint = fmt.Sprintf("; the functions are %v", known)
		}
		return b.fail(at, fmt.Errorf("unknown function %q%s", name, hint))
	case o.arity() == 1 && len(args) != 1:
		return b.fail(at, fmt.Errorf("%s takes one argument, not %d", name, len(args)))
	case o.arity() == 1:
		return combine(o, b.number(args[0]))
	case len(args) < 2:
		return b.fail(at, fmt.Errorf("%s takes two or more arguments", name))
	}
	f := b.number(args[0])
	for _, arg := range args[1:] {
		left, right := f, b.number(arg)
		if f = combine(o, left, right); o == opMax && f.op == opNumber && min(left.number, right.number) <= 0 {
			f.minuend = cmp.Or(left.minuend, right.minuend)
		}
	}
	return f
}

func (b *binder) priceOf(at ast.Node, function string, args []ast.Node, answer func(string) (*Formula, error)) *Formula {
	if answer == nil {
		return b.fail(at, errors.New(function+" can only be used in a payoff or a view"))
	}
	name := Input(0)
	if len(args) == 1 {
		name = b.bind(args[0])
	}
	if name.op == opNumber { // a ticker such as 7203, read from a column
		name = Text(strconv.FormatFloat(name.number, 'f', -1, 64))
	}
	if name.op != opText {
		return b.fail(at, fmt.Errorf(`%s takes an asset's name in quotes, as in %[1]s("MSFT")`, function))
	}
	f, err := answer(name.text)
	if err != nil {
		return b.fail(args[0], err)
	}
	return f
}

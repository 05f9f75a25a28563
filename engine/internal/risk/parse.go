// Reading an expression in the measures. expr parses the text, and one walk of its tree gathers each measure's weight.

package risk

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Scope is what an expression takes from its problem.
type Scope struct {
	Confidence float64            // of a measure that is given none
	Constants  map[string]float64 // by name
	// WhyNotConfidence says what is wrong with a confidence, or returns "".
	WhyNotConfidence func(float64) string
}

// largest is the size of the largest number in an expression, so that no product of two overflows a solver's sums.
const largest = 1e15

// Parse reads the expression that a key holds. An error is a *payoffs.Error, which shows a caret.
func (s Scope) Parse(key, source string) (Expression, error) {
	r := reader{scope: s, text: Text{Key: key, Source: source}}
	root, err := r.tree()
	if err != nil {
		return Expression{}, err
	}
	value, err := r.read(root)
	if err == nil && value.isConstant() {
		err = r.text.blameAt(0, "the expression depends on no measure; %s", listMeasures())
	}
	return Expression{Text: r.text, Value: value}, err
}

func listMeasures() string { return "the measures are " + strings.Join(Names(), ", ") }

// reader walks one expression, and notes in its text the measures that it meets.
type reader struct {
	scope Scope
	text  Text
}

func (r *reader) tree() (ast.Node, error) {
	source := r.text.Source
	for _, opening := range []string{"//", "/*"} { // expr would skip the rest unread
		if before, _, found := strings.Cut(source, opening); found {
			return nil, r.text.blameAt(utf8.RuneCountInString(before), "%s is no operator; divide with /", opening)
		}
	}
	if _, err := payoffs.Parse(source); err != nil { // which words a fault in the syntax
		return nil, err
	}
	tree, err := parser.Parse(source)
	if err != nil {
		return nil, err
	}
	return tree.Node, nil
}

func (r *reader) blame(node ast.Node, format string, args ...any) error {
	return r.text.blameAt(node.Location().From, format, args...)
}

func constant(v float64) Quotient { return Quotient{Numerator: Affine{Constant: v}} }

// read returns the value of a node, all of whose numbers are in range.
func (r *reader) read(node ast.Node) (Quotient, error) {
	value, err := r.readAny(node)
	if err != nil {
		return value, err
	}
	size := math.Abs(value.Numerator.Constant)
	for _, term := range value.Numerator.Terms {
		size = max(size, math.Abs(term.Weight))
	}
	if !(size <= largest) {
		return value, r.blame(node, "this gives %g, which is not a finite number within ±%g", size, largest)
	}
	return value, nil
}

func (r *reader) readAny(node ast.Node) (Quotient, error) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		return r.name(n)
	case *ast.BuiltinNode: // mean is also one of expr's functions
		return r.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if callee, ok := n.Callee.(*ast.IdentifierNode); ok {
			return r.call(callee, callee.Value, n.Arguments)
		}
	case *ast.UnaryNode:
		return r.unary(n)
	case *ast.BinaryNode:
		return r.binary(n)
	}
	return Quotient{}, r.blame(node, "only measures, numbers, + - * / ^, sqrt and parentheses can stand here")
}

func (r *reader) name(n *ast.IdentifierNode) (Quotient, error) {
	if v, ok := r.scope.Constants[n.Value]; ok {
		return constant(v), nil
	}
	e, err := r.lookUp(n, n.Value)
	if err != nil {
		return Quotient{}, err
	}
	if e.at == nil {
		return r.mention(n, e.plain, n.Value), nil
	}
	return r.mention(n, e.at(r.scope.Confidence), n.Value), nil
}

func (r *reader) mention(node ast.Node, m Measure, written string) Quotient {
	r.text.Mentions = append(r.text.Mentions, Mention{Measure: m, Written: written, Offset: node.Location().From})
	return Quotient{Numerator: Affine{Terms: Only(m)}}
}

// synonyms has what other libraries call some measures.
var synonyms = map[string]Measure{
	"return": Mean{}, "expected_return": Mean{},
	"vol": Volatility{}, "sd": Volatility{}, "std": Volatility{}, "stdev": Volatility{}, "tracking_error": Volatility{},
	"drawdown": MaxDrawdown{}, "mdd": MaxDrawdown{}, "semivariance": Semideviation{},
}

func (r *reader) lookUp(node ast.Node, name string) (entry, error) {
	if i := slices.Index(Names(), name); i >= 0 {
		return catalogue[i], nil
	}
	lower := strings.ToLower(name)
	advice := text.Suggest(lower, Names())
	if slices.Contains(Names(), lower) {
		advice = "; did you mean " + text.Quoted(lower) + "?"
	}
	if m, ok := synonyms[lower]; ok {
		advice = "; did you mean " + text.Quoted(m.String()) + "?"
	}
	if advice == "" {
		advice = "; " + listMeasures()
	}
	return entry{}, r.blame(node, "unknown measure %s%s", text.Quoted(name), advice)
}

func (r *reader) call(callee ast.Node, name string, arguments []ast.Node) (Quotient, error) {
	if name == "sqrt" {
		v, err := r.argument(callee, name, arguments)
		return constant(math.Sqrt(v)), err
	}
	e, err := r.lookUp(callee, name)
	if err != nil {
		return Quotient{}, err
	}
	if e.at == nil {
		return Quotient{}, r.blame(callee, "%s takes no argument, so write it without parentheses", name)
	}
	confidence, err := r.argument(callee, name, arguments)
	if err != nil {
		return Quotient{}, err
	}
	if why := r.scope.WhyNotConfidence(confidence); why != "" {
		return Quotient{}, r.blame(arguments[0], "the confidence %s", why)
	}
	return r.mention(callee, e.at(confidence), r.callText(callee)), nil
}

// argument returns the one number that a call takes.
func (r *reader) argument(callee ast.Node, name string, arguments []ast.Node) (float64, error) {
	if len(arguments) != 1 {
		return 0, r.blame(callee, "%s takes one number, and is given %d", name, len(arguments))
	}
	value, err := r.read(arguments[0])
	if err == nil && !value.isConstant() {
		err = r.blame(arguments[0], "%s takes a number, and not a measure", name)
	}
	return value.Numerator.Constant, err
}

// callText returns a call as it is written, up to its closing parenthesis and without spaces.
func (r *reader) callText(callee ast.Node) string {
	rest := string([]rune(r.text.Source)[callee.Location().From:])
	depth := 0
	for i, c := range rest {
		switch {
		case c == '(':
			depth++
		case c == ')' && depth == 1:
			return withoutSpaces(rest[:i+1])
		case c == ')':
			depth--
		}
	}
	return withoutSpaces(rest)
}

func (r *reader) unary(n *ast.UnaryNode) (Quotient, error) {
	value, err := r.read(n.Node)
	switch n.Operator {
	case "+":
		return value, err
	case "-":
		return value.times(-1), err
	}
	return value, r.blame(n, "the operator %s does not apply to measures", n.Operator)
}

func (r *reader) binary(n *ast.BinaryNode) (Quotient, error) {
	left, err := r.read(n.Left)
	if err != nil {
		return left, err
	}
	right, err := r.read(n.Right)
	if err != nil {
		return right, err
	}
	switch n.Operator {
	case "+":
		return r.add(n, left, right)
	case "-":
		return r.add(n, left, right.times(-1))
	case "*":
		return r.multiply(n, left, right)
	case "/":
		return r.divide(n, left, right)
	case "^", "**":
		return r.raise(n, left, right)
	case "<=", "<", ">=", ">":
		return left, r.blame(n, "a comparison is a limit, and each limit is an entry of its own in subject_to")
	}
	return left, r.blame(n, "the operator %s does not apply to measures", n.Operator)
}

func (r *reader) add(n ast.Node, left, right Quotient) (Quotient, error) {
	if left.Denominator != nil || right.Denominator != nil {
		return left, r.blame(n, "nothing can be added to a ratio; for a return over a hurdle, write (mean - 0.0001) / volatility")
	}
	return Quotient{Numerator: left.Numerator.plus(1, right.Numerator)}, nil
}

func (r *reader) multiply(n ast.Node, left, right Quotient) (Quotient, error) {
	switch {
	case left.isConstant():
		return right.times(left.Numerator.Constant), nil
	case right.isConstant():
		return left.times(right.Numerator.Constant), nil
	}
	return left, r.blame(n, "a product of measures is not convex; add them, each times a number")
}

func (r *reader) divide(n ast.Node, left, right Quotient) (Quotient, error) {
	divisor := right.Numerator.Constant
	switch {
	case right.isConstant() && divisor == 0:
		return left, r.blame(n, "this divides by 0")
	case right.isConstant() && left.isConstant():
		return constant(left.Numerator.Constant / divisor), nil
	case right.isConstant():
		return left.times(1 / divisor), nil
	case left.Denominator != nil || right.Denominator != nil:
		return left, r.blame(n, "only one division can be by measures")
	}
	return Quotient{Numerator: left.Numerator, Denominator: &right.Numerator}, nil
}

func (r *reader) raise(n ast.Node, base, power Quotient) (Quotient, error) {
	if !base.isConstant() || !power.isConstant() {
		return base, r.blame(n, "only numbers can have powers; the square of volatility is variance")
	}
	return constant(math.Pow(base.Numerator.Constant, power.Numerator.Constant)), nil
}

package payoffs

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser/lexer"
)

// layout is what expr's tree leaves out, and where it reads otherwise than a writer who knows
// Python expects: `not` binds tighter than a comparison, and `//` starts a comment.
type layout struct {
	tokens    map[int]token // by offset
	tokenEnds []int         // offsets, in order
	comments  []comment
}

// token is a word of the source, and the number of brackets around it.
type token struct {
	text   string
	depth  int
	called bool // it is a name before a bracket
}

func scan(source string) (*layout, error) {
	list, err := lexer.Lex(file.NewSource(source))
	if err != nil {
		return nil, err
	}
	l := &layout{tokens: map[int]token{}}
	depth := 0
	for i, t := range list {
		switch {
		case t.Is(lexer.EOF):
			return l, nil
		case t.Is(lexer.Bracket, "(", "[", "{"):
			depth++
		case t.Is(lexer.Bracket):
			depth--
		}
		called := t.Is(lexer.Identifier) && list[i+1].Is(lexer.Bracket, "(")
		l.tokens[t.From] = token{text: t.Value, depth: depth, called: called}
		l.tokenEnds = append(l.tokenEnds, t.To)
	}
	return l, nil
}

func (l *layout) token(n ast.Node) token { return l.tokens[n.Location().From] }

// isNot tells a leading not from that of `not in`.
func (l *layout) isNot(n ast.Node) bool {
	_, unary := n.(*ast.UnaryNode)
	return unary && (l.token(n).text == "not" || l.token(n).text == "!")
}

// isComparison also holds for the && that joins the links of a chain such as a < b < c, which has a comparison's token.
func (l *layout) isComparison(n ast.Node) bool {
	return slices.Contains([]string{"<", "<=", ">", ">=", "==", "!=", "in"}, l.token(n).text)
}

// unbracketed reports whether no brackets set an operand apart from its operator.
func (l *layout) unbracketed(operand, operator ast.Node) bool {
	return l.token(operand).depth == l.token(operator).depth
}

// negatesArithmetic reports whether n is a not before arithmetic with no brackets, as in `not a * b`.
func (l *layout) negatesArithmetic(n *ast.UnaryNode) bool {
	operand, ok := n.Node.(*ast.BinaryNode)
	return ok && operand.Operator != "??" && l.isNot(n) && l.unbracketed(operand, n)
}

// leadingNot returns an unbracketed not on the left of a comparison, or nil. It is direct if no
// arithmetic stands between them: `not a > 0` is direct, and `not a - b > 0` is not.
func (l *layout) leadingNot(n *ast.BinaryNode) (lead ast.Node, direct bool) {
	if !l.isComparison(n) {
		return nil, false
	}
	return l.findNot(n.Left, n)
}

// findNot is leadingNot for the part of a comparison's left side that is below at.
func (l *layout) findNot(at, comparison ast.Node) (lead ast.Node, direct bool) {
	if !l.unbracketed(at, comparison) {
		return nil, false
	}
	if l.isNot(at) {
		return at, true
	}
	inner, isBinary := at.(*ast.BinaryNode)
	if !isBinary {
		return nil, false
	}
	lead, direct = l.findNot(inner.Left, comparison)
	if l.isComparison(inner) {
		return lead, direct
	}
	if lead == nil {
		lead, _ = l.findNot(inner.Right, comparison)
	}
	return lead, false
}

var errLooseNot = errors.New("it is unclear how much this negates; use brackets, as in not (a - b > 0) or (not a) * b")

// comment is a // after which the line could go on as a division.
type comment struct {
	offset     int
	text       string
	asDivision *Expr
}

// divides reports whether the comment reads as a divisor: it has a figure, or all
// its names are known and it is not just a payoff's name.
func (c comment) divides(scope Scope) bool {
	named, err := scope.Lookup(c.text)
	if err != nil && !errors.Is(err, ErrEmpty) {
		return false
	}
	if named != nil && named.op.arity() > 0 {
		return false
	}
	_, err = c.asDivision.Bind(scope)
	return err == nil || errors.Is(err, ErrEmpty) || figure.MatchString(c.text)
}

var figure = regexp.MustCompile(`(^|[^\w])\d`)

// doubtfulComments finds each // that follows a token on its line, and would parse as a /.
func doubtfulComments(source string, tokenEnds []int) (found []comment) {
	const most = 16 // each is bound again for every asset
	runes := []rune(source)
	for _, at := range tokenEnds {
		for at < len(runes) && runes[at] != '\n' && unicode.IsSpace(runes[at]) {
			at++
		}
		startsComment := at+1 < len(runes) && runes[at] == '/' && runes[at+1] == '/'
		if !startsComment || len(found) == most {
			continue
		}
		asDivision, err := parse(string(runes[:at]) + " " + string(runes[at+1:]))
		if err != nil {
			continue // so it can only be a comment
		}
		line, _, _ := strings.Cut(string(runes[at+2:]), "\n")
		found = append(found, comment{offset: at, text: strings.TrimSpace(line), asDivision: asDivision})
	}
	return found
}

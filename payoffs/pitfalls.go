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
	tokens   map[int]token // by offset
	comments []comment
}

// token is a word of the source, and the number of brackets around it.
type token struct {
	text   string
	depth  int
	called bool // it is a name before a bracket
}

func scan(source string) (tokens map[int]token, ends []int) {
	list, _ := lexer.Lex(file.NewSource(source)) // it has parsed
	tokens, depth := map[int]token{}, 0
	for i, t := range list {
		if t.Is(lexer.Bracket, "(", "[", "{") {
			depth++
		} else if t.Is(lexer.Bracket) {
			depth--
		} else if t.Is(lexer.EOF) {
			break
		}
		tokens[t.From], ends = token{t.Value, depth, t.Is(lexer.Identifier) && list[i+1].Is(lexer.Bracket, "(")}, append(ends, t.To)
	}
	return tokens, ends
}

func (e *Expr) token(n ast.Node) token { return e.tokens[n.Location().From] }

// isNot tells a leading not from that of `not in`.
func (e *Expr) isNot(n ast.Node) bool {
	_, unary := n.(*ast.UnaryNode)
	return unary && (e.token(n).text == "not" || e.token(n).text == "!")
}

// bare reports whether no brackets set an operand apart from its operator.
func (e *Expr) bare(operand, operator ast.Node) bool {
	return e.token(operand).depth == e.token(operator).depth
}

var errLooseNot = errors.New("it is unclear how much this negates; use brackets, as in not (a - b > 0) or (not a) * b")

// leadingNot returns a bare not on the left of a comparison, if there is one, and whether no arithmetic stands between them.
func (e *Expr) leadingNot(n *ast.BinaryNode) (lead ast.Node, direct bool) {
	// The links of a chain such as a < b < c are joined by an && that stands where a comparison does.
	compares := func(n ast.Node) bool {
		return slices.Contains([]string{"<", "<=", ">", ">=", "==", "!=", "in"}, e.token(n).text)
	}
	var find func(at ast.Node, direct bool) (ast.Node, bool)
	find = func(at ast.Node, direct bool) (ast.Node, bool) {
		switch inner, binary := at.(*ast.BinaryNode); {
		case !e.bare(at, n):
		case e.isNot(at):
			return at, direct
		case binary && compares(inner):
			return find(inner.Left, direct)
		case binary:
			if lead, _ := find(inner.Left, false); lead != nil {
				return lead, false
			}
			return find(inner.Right, false)
		}
		return nil, false
	}
	if !compares(n) {
		return nil, false
	}
	return find(n.Left, true)
}

// comment is a // after which the line could go on as a division.
type comment struct {
	offset     int
	text       string
	asDivision *Expr
}

// divides reports whether the comment reads as a divisor: it has a figure, or all its names are known and it is not just a payoff's name.
func (c comment) divides(scope Scope) bool {
	if f, err := scope.Lookup(c.text); f != nil && f.op > opInput || err != nil && !errors.Is(err, ErrEmpty) {
		return false
	}
	_, err := c.asDivision.Bind(scope)
	return err == nil || errors.Is(err, ErrEmpty) || figure.MatchString(c.text)
}

var figure = regexp.MustCompile(`(^|[^\w])\d`)

func doubtfulComments(source string, tokenEnds []int) (found []comment) {
	const most = 16 // each is bound again for every asset
	runes := []rune(source)
	for _, at := range tokenEnds {
		for at < len(runes) && runes[at] != '\n' && unicode.IsSpace(runes[at]) {
			at++
		}
		if at+1 >= len(runes) || runes[at] != '/' || runes[at+1] != '/' || len(found) == most {
			continue
		}
		if e, _, err := parse(string(runes[:at]) + " " + string(runes[at+1:])); err == nil {
			line, _, _ := strings.Cut(string(runes[at+2:]), "\n")
			found = append(found, comment{at, strings.TrimSpace(line), e})
		}
	}
	return found
}

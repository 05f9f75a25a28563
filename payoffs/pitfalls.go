package payoffs

import (
	"errors"
	"slices"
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
	text  string
	depth int
}

func scan(source string) (tokens map[int]token, ends []int) {
	list, _ := lexer.Lex(file.NewSource(source)) // it has parsed
	tokens, depth := map[int]token{}, 0
	for _, t := range list {
		if t.Is(lexer.Bracket, "(", "[", "{") {
			depth++
		} else if t.Is(lexer.Bracket) {
			depth--
		} else if t.Is(lexer.EOF) {
			break
		}
		tokens[t.From], ends = token{t.Value, depth}, append(ends, t.To)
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

// leadingNot returns the bare not that a comparison starts with, if any, and whether no sum stands between them.
func (e *Expr) leadingNot(n *ast.BinaryNode) (lead ast.Node, direct bool) {
	// The links of a chain such as a < b < c are joined by an && that stands where a comparison does.
	compares := func(n ast.Node) bool {
		return slices.Contains([]string{"<", "<=", ">", ">=", "==", "!=", "in"}, e.token(n).text)
	}
	direct = true
	for at, ok := n, compares(n); ok && e.bare(at.Left, n); at, ok = at.Left.(*ast.BinaryNode) {
		if direct = direct && compares(at); e.isNot(at.Left) {
			return at.Left, direct
		}
	}
	return nil, false
}

// comment is a // after which the line could go on as a division. If its names are known too, it is one.
type comment struct {
	offset     int
	asDivision *Expr
}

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
			found = append(found, comment{at, e})
		}
	}
	return found
}

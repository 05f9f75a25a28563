// Package payoffs turns expression text into programs over blocks of scenarios.
//
// [Parse] reads the text with expr-lang/expr. [Expr.Bind] resolves its names and
// folds its constants, giving a [Formula] over numbered inputs. [Formula.Compile]
// makes a [Program], which runs in float32 on vector instructions or in float64.
package payoffs

import (
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/cvarbo/cvarbo/internal/text"
)

// maxLength is the longest expression in bytes: forty times Black-Scholes written in full.
const maxLength = 10_000

//go:embed builtin.txt
var builtins string

// Builtins returns the built-in payoffs' expressions by name.
func Builtins() map[string]string { return namedLines(builtins) }

func namedLines(lines string) map[string]string {
	named := map[string]string{}
	for line := range strings.Lines(lines) {
		name, source, _ := strings.Cut(line, ":")
		named[name] = strings.TrimSpace(source)
	}
	return named
}

// Expr is a parsed expression. It is immutable.
type Expr struct {
	source string
	root   ast.Node
	*layout
}

// Parse reads an expression. A failure is an *Error.
func Parse(source string) (*Expr, error) {
	e, ends, err := parse(source)
	if err == nil {
		e.comments = doubtfulComments(source, ends)
	}
	return e, err
}

// parse also returns where each token ends.
func parse(source string) (*Expr, []int, error) {
	if len(source) > maxLength {
		return nil, nil, &Error{Message: fmt.Sprintf("the expression has %d characters; the limit is %d", len(source), maxLength)}
	}
	if strings.TrimSpace(source) == "" {
		return nil, nil, &Error{Message: "the expression is empty"}
	}
	tree, err := parser.Parse(source)
	if syntax := (*file.Error)(nil); errors.As(err, &syntax) {
		message := strings.Replace(syntax.Message, "token EOF", "end of the expression", 1)
		return nil, nil, &Error{Message: "syntax error: " + message, Source: source, Offset: syntax.From}
	} else if err != nil {
		return nil, nil, &Error{Message: "syntax error: " + err.Error()}
	}
	tokens, ends := scan(source)
	return &Expr{source, tree.Node, &layout{tokens: tokens}}, ends, nil
}

// Calls lists the names that the expression calls as functions.
func (e *Expr) Calls() (names []string) {
	for _, offset := range slices.Sorted(maps.Keys(e.tokens)) {
		if t := e.tokens[offset]; t.called {
			names = append(names, t.text)
		}
	}
	return names
}

// Error is a fault at one place in an expression.
type Error struct {
	Message string
	Source  string // empty when the fault has no one place
	Offset  int    // in characters from the start of Source
	cause   error
}

func (e *Error) Unwrap() error { return e.cause }

// Error returns the message and, below it, the line at fault with a caret.
func (e *Error) Error() string {
	const context = 60 // characters shown on each side of the caret
	message := text.Printable(e.Message)
	if e.Source == "" {
		return message
	}
	source := []rune(strings.ReplaceAll(e.Source, "\t", " "))
	at := min(max(e.Offset, 0), len(source))
	before := string(source[max(0, at-context):at])
	before = text.Printable(before[strings.LastIndexByte(before, '\n')+1:])
	after, _, _ := strings.Cut(string(source[at:]), "\n")
	return fmt.Sprintf("%s\n    %s%s\n    %*s^", message, before, text.Printable(text.Clip(after, context)), len([]rune(before)), "")
}

// Package payoffs turns expression text into programs over blocks of scenarios.
//
// [Parse] reads the text with expr-lang/expr. [Expr.Bind] resolves its names and
// folds its constants, giving a [Formula] over numbered inputs. [Formula.Compile]
// makes a [Program], which runs in float32 on vector instructions or in float64.
//
// A Formula can also be asked for its shape in one input, which decides what solver a problem needs:
// see [Formula.Degree], [Formula.NotConcave], [Formula.Pieces] and [Formula.Separate].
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
	layout *layout
}

// Parse reads an expression. A failure is an *Error.
func Parse(source string) (*Expr, error) {
	e, err := parse(source)
	if err != nil {
		return nil, err
	}
	e.layout.comments = doubtfulComments(source, e.layout.tokenEnds)
	return e, nil
}

// parse is Parse without the search for comments that may be divisions.
func parse(source string) (*Expr, error) {
	if len(source) > maxLength {
		return nil, &Error{Message: fmt.Sprintf("the expression has %d characters; the limit is %d", len(source), maxLength)}
	}
	if strings.TrimSpace(source) == "" {
		return nil, &Error{Message: "the expression is empty"}
	}
	tree, err := parser.Parse(source)
	if err != nil {
		return nil, syntaxError(source, err)
	}
	layout, err := scan(source)
	if err != nil {
		return nil, syntaxError(source, err)
	}
	return &Expr{source: source, root: tree.Node, layout: layout}, nil
}

func syntaxError(source string, err error) *Error {
	placed, ok := errors.AsType[*file.Error](err)
	if !ok {
		return &Error{Message: "syntax error: " + err.Error()}
	}
	message := strings.Replace(placed.Message, "token EOF", "end of the expression", 1)
	return &Error{Message: "syntax error: " + message, Source: source, Offset: placed.From}
}

// Calls lists the names that the expression calls as functions.
func (e *Expr) Calls() (names []string) {
	for _, offset := range slices.Sorted(maps.Keys(e.layout.tokens)) {
		if t := e.layout.tokens[offset]; t.called {
			names = append(names, t.text)
		}
	}
	return names
}

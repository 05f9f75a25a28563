package payoffs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/cvarbo/cvarbo/internal/text"
)

var functions = map[string]op{
	"abs": opAbs, "floor": opFloor, "ceil": opCeil, "sqrt": opSqrt, "exp": opExp, "log": opLog,
	"normcdf": opNormCDF, "max": opMax, "min": opMin,
}

// Reserved reports whether a function's name cannot be given another meaning: it is ours,
// or the parser reads its arguments in a way of its own.
func Reserved(name string) bool {
	const others = "z_of return_of all any none one filter map count sum find findIndex findLast findLastIndex groupBy sortBy reduce"
	_, ours := functions[name]
	return ours || slices.Contains(strings.Fields(others), name)
}

// call finds a function by its name. The caller's own may replace a Black-Scholes function, but no other.
func (b *binder) call(at ast.Node, name string, args []ast.Node) *Formula {
	switch name {
	case "z_of":
		return b.priceOf(at, name, args, b.scope.ZOf)
	case "return_of":
		return b.priceOf(at, name, args, b.scope.ReturnOf)
	}
	if o, ok := functions[name]; ok {
		return b.builtin(at, name, o, args)
	}
	if b.scope.Function != nil && b.scope.Function(name) != nil {
		return b.callersFunction(at, name, args)
	}
	if optionFormulas()[name] != nil {
		return b.option(at, name, args)
	}
	if implied[name] != "" {
		return b.impliedVol(at, name, args)
	}
	return b.unknownFunction(at, name)
}

func (b *binder) builtin(at ast.Node, name string, o op, args []ast.Node) *Formula {
	switch {
	case o.arity() == 1 && len(args) != 1:
		return b.fail(at, fmt.Errorf("%s takes one argument, not %d", name, len(args)))
	case o.arity() == 1:
		return combine(o, b.number(args[0]))
	case len(args) < 2:
		return b.fail(at, fmt.Errorf("%s takes two or more arguments", name))
	}
	f := b.number(args[0])
	for _, arg := range args[1:] {
		f = extreme(o, f, b.number(arg))
	}
	return f
}

// extreme is combine for max and min. A difference that is floored at 0, as in max(years - elapsed, 0), keeps its minuend.
func extreme(o op, left, right *Formula) *Formula {
	f := combine(o, left, right)
	if o == opMax && f.op == opNumber && min(left.number, right.number) <= 0 {
		f.minuend = cmp.Or(left.minuend, right.minuend)
	}
	return f
}

func (b *binder) callersFunction(at ast.Node, name string, args []ast.Node) *Formula {
	values := make([]*Formula, len(args))
	for i, arg := range args {
		values[i] = b.bind(arg)
		if empty := b.takeEmpty(); empty != nil {
			values[i] = &Formula{blank: empty} // it is an error only if the function reads it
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
}

func (b *binder) unknownFunction(at ast.Node, name string) *Formula {
	known := slices.Concat(
		slices.Sorted(maps.Keys(functions)),
		[]string{"z_of", "return_of"},
		slices.Sorted(maps.Keys(optionFormulas())),
		slices.Sorted(maps.Keys(implied)),
	)
	if b.scope.Functions != nil {
		known = append(known, b.scope.Functions()...)
	}
	hint := text.Suggest(name, known)
	if hint == "" {
		hint = fmt.Sprintf("; the functions are %v", known)
	}
	return b.fail(at, fmt.Errorf("unknown function %q%s", name, hint))
}

// priceOf binds z_of or return_of, whose one argument is an asset's name.
func (b *binder) priceOf(at ast.Node, function string, args []ast.Node, answer func(string) (*Formula, error)) *Formula {
	if answer == nil {
		return b.fail(at, errors.New(function+" can only be used in a payoff or a view"))
	}
	name, ok := b.assetName(args)
	if !ok {
		return b.fail(at, fmt.Errorf(`%s takes an asset's name in quotes, as in %[1]s("MSFT")`, function))
	}
	f, err := answer(name)
	if err != nil {
		return b.fail(args[0], err)
	}
	return f
}

func (b *binder) assetName(args []ast.Node) (name string, ok bool) {
	if len(args) != 1 {
		return "", false
	}
	f := b.bind(args[0])
	if f.op == opNumber { // a ticker such as 7203, read from a column
		return strconv.FormatFloat(f.number, 'f', -1, 64), true
	}
	return f.text, f.op == opText
}

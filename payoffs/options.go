package payoffs

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/cvarbo/cvarbo/internal/text"
)

// options has the formulas of Black and Scholes (1973), with Merton's dividend yield. Each follows the prelude. The floor
// on width gives the intrinsic value at expiry or no volatility, and that on spot carries parity on below a price of 0.
//
//go:embed options.txt
var options string

// leastSpot is that floor.
const leastSpot = 1e-25

var optionFormulas = sync.OnceValue(func() map[string]*Expr {
	sources, parsed := namedLines(options), map[string]*Expr{}
	for name, source := range sources {
		if name != "prelude" {
			parsed[name], _ = Parse(sources["prelude"] + source) // the tests call each
		}
	}
	return parsed
})

// implied has the functions that take a premium in place of a volatility, and the price that each inverts.
var implied = map[string]string{"call_vol": "bs_call", "put_vol": "bs_put"}

// The places of the arguments.
const spot, strike, years, rate, vol, yield = 0, 1, 2, 3, 4, 5

// ErrValue is wrapped in the error for a number that a function cannot take.
var ErrValue = errors.New("")

func badValue(format string, values ...string) error {
	for _, v := range values {
		format = strings.Replace(format, "?", v, 1)
	}
	return fmt.Errorf("%s%w", format, ErrValue)
}

// Option is one call of a Black-Scholes function.
type Option struct {
	Vol *Formula
	// Today, for a price whose time is written as Years less the time to the horizon, is that price with all of Years to run.
	Today *Formula
	Years float64
}

func optionFormula(name string, args []*Formula) *Formula {
	f, _ := optionFormulas()[name].Bind(Scope{Lookup: func(name string) (*Formula, error) {
		return args[slices.Index([]string{"spot", "strike", "years", "rate", "vol", "yield"}, name)], nil
	}, Function: func(string) func([]*Formula) (*Formula, error) {
		return func(args []*Formula) (*Formula, error) { return combine(opBlack, args...), nil }
	}})
	return &Formula{op: f.op, args: f.args, number: f.number, input: f.input} // with no origin in our text
}

func (b *binder) option(at ast.Node, name string, nodes []ast.Node) *Formula {
	const percentLike, longestLife = 10, 100 // no volatility is 1,000%, and a longer life is a date
	fifth := map[bool]string{true: "vol", false: "premium"}[implied[name] == ""]
	if len(nodes) != yield && len(nodes) != yield+1 {
		return b.fail(at, fmt.Errorf("%s takes spot, strike, years, rate, %s and an optional dividend yield: 5 or 6 arguments, not %d", name, fifth, len(nodes)))
	}
	args := slices.Repeat([]*Formula{Number(0)}, yield+1)
	for i, n := range nodes {
		args[i] = b.number(n)
		switch v, known := args[i].Constant(); {
		case !known && fifth == "premium":
			return b.fail(n, fmt.Errorf("%s works on columns only, not on what is simulated", name))
		case known && v < 0 && (i == strike || i == vol):
			return b.fail(n, badValue("the ? is negative: ?", map[int]string{strike: "strike", vol: fifth}[i], text.Figure(v)))
		case known && (i == vol && fifth == "vol" && v >= percentLike || (i == rate || i == yield) && math.Abs(v) > 1):
			return b.fail(n, badValue("? looks like a percentage; write 5% as 0.05", text.Figure(v)))
		}
	}
	if b.err != nil {
		return Number(0)
	} else if fifth == "premium" {
		v, err := impliedVol(implied[name], args)
		if err != nil {
			return b.fail(nodes[vol], err)
		}
		return Number(v)
	}
	if o := (Option{Vol: args[vol], Years: args[years].minuend}); b.scope.Option != nil {
		if o.Years > 0 && o.Years <= longestLife && (name == "bs_call" || name == "bs_put") {
			o.Today = optionFormula(name, slices.Replace(slices.Clone(args), years, years+1, Number(o.Years)))
		}
		b.scope.Option(o)
	}
	return optionFormula(name, args)
}

// impliedVol inverts a price by bisection. args has the premium in place of the volatility.
func impliedVol(price string, args []*Formula) (float64, error) {
	const halvings, widest = 64, 40 // at that width an option is worth all that it can be
	premium, life := args[vol].number, args[years].number
	if !(life > 0) {
		return 0, badValue("an option with ? years to run has no implied volatility", text.Figure(life))
	}
	args[vol] = Input(0)
	program, space := optionFormula(price, args).Compile(), &Workspace{}
	at := func(v float64) float64 {
		out := []float64{0}
		program.Run64(out, [][]float64{{v}}, space)
		return out[0]
	}
	low, high := 0.0, widest/math.Sqrt(life)
	if least, most := at(low), at(high); !(premium >= least-1e-12*most && premium < most) {
		return 0, badValue("the premium ? is outside its no-arbitrage range of ? to ?", text.Figure(premium), text.Figure(least), text.Figure(most))
	}
	for range halvings {
		if middle := (low + high) / 2; at(middle) < premium {
			low = middle
		} else {
			high = middle
		}
	}
	return low, nil
}

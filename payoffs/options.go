package payoffs

import (
	_ "embed"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/expr-lang/expr/ast"

	"github.com/cvarbo/cvarbo/internal/text"
)

// options has the formulas of Black and Scholes (1973), with Merton's dividend yield. Each follows the prelude, in which
// width is vol * sqrt(years). The floor on width gives the intrinsic value at expiry or with no volatility.
// The floor on spot keeps its logarithm finite, so that put-call parity still holds at a price of 0 or less.
//
//go:embed options.txt
var options string

// leastSpot is the floor on spot in options.txt.
const leastSpot = 1e-25

// optionFormulas returns the Black-Scholes functions by name.
var optionFormulas = sync.OnceValue(func() map[string]*Expr {
	sources := namedLines(options)
	parsed := map[string]*Expr{}
	for name, source := range sources {
		if name == "prelude" {
			continue
		}
		e, err := Parse(sources["prelude"] + source)
		if err != nil {
			panic("payoffs: options.txt: " + err.Error())
		}
		parsed[name] = e
	}
	return parsed
})

// implied has the functions that take a premium in place of a volatility, and the price that each inverts.
var implied = map[string]string{"call_vol": "bs_call", "put_vol": "bs_put"}

// The places of the arguments. A function in implied takes the premium in the volatility's place.
const (
	argSpot = iota
	argStrike
	argYears
	argRate
	argVol
	argYield // optional
	argCount
	argPremium = argVol
)

// argNames are the names by which options.txt knows the arguments.
var argNames = []string{"spot", "strike", "years", "rate", "vol", "yield"}

const (
	// percentLikeVol is a volatility of 1,000%, which can only be a percentage that was not divided by 100.
	percentLikeVol = 10
	// longestLife is in years. A larger minuend is a date, not a time to expiry.
	longestLife = 100
)

// Option is one call of a Black-Scholes function.
type Option struct {
	Vol *Formula
	// Where the time to expiry is written as a difference, such as `years - 1/12`, Years is its first term.
	// Today is then the call's or put's price with all of Years to run. Otherwise it is nil.
	Today *Formula
	Years float64
}

// optionFormula applies a function of options.txt to its arguments.
func optionFormula(name string, args []*Formula) *Formula {
	black := func(args []*Formula) (*Formula, error) { return combine(opBlack, args...), nil }
	f, err := optionFormulas()[name].Bind(Scope{
		Lookup:   func(name string) (*Formula, error) { return args[slices.Index(argNames, name)], nil },
		Function: func(string) func([]*Formula) (*Formula, error) { return black },
	})
	if err != nil {
		panic("payoffs: options.txt: " + err.Error())
	}
	return &Formula{op: f.op, args: f.args, number: f.number, input: f.input} // with no origin in our text
}

// option binds a call of a Black-Scholes function, and tells the scope of it.
func (b *binder) option(at ast.Node, name string, nodes []ast.Node) *Formula {
	args := b.optionArguments(at, name, nodes, "vol", func(i int, arg *Formula) error {
		v, known := arg.Constant()
		if !known {
			return nil
		}
		if i == argVol && v >= percentLikeVol {
			return likePercentage(v)
		}
		return checkOptionArgument(i, v, "vol")
	})
	if b.err != nil {
		return Number(0)
	}
	if b.scope.Option != nil {
		b.scope.Option(describeOption(name, args))
	}
	return optionFormula(name, args)
}

func describeOption(name string, args []*Formula) Option {
	o := Option{Vol: args[argVol], Years: args[argYears].minuend}
	isPrice := name == "bs_call" || name == "bs_put"
	if isPrice && o.Years > 0 && o.Years <= longestLife {
		today := slices.Clone(args)
		today[argYears] = Number(o.Years)
		o.Today = optionFormula(name, today)
	}
	return o
}

// impliedVol binds a call of a function in implied.
func (b *binder) impliedVol(at ast.Node, name string, nodes []ast.Node) *Formula {
	args := b.optionArguments(at, name, nodes, "premium", func(i int, arg *Formula) error {
		v, known := arg.Constant()
		if !known {
			return fmt.Errorf("%s works on columns only, not on what is simulated", name)
		}
		return checkOptionArgument(i, v, "premium")
	})
	if b.err != nil {
		return Number(0)
	}
	v, err := invertPrice(implied[name], args)
	if err != nil {
		return b.fail(nodes[argPremium], err)
	}
	return Number(v)
}

// optionArguments binds and checks each argument in turn. fifth is what the function calls its fifth.
func (b *binder) optionArguments(at ast.Node, name string, nodes []ast.Node, fifth string, check func(int, *Formula) error) []*Formula {
	if len(nodes) != argCount && len(nodes) != argCount-1 {
		const format = "%s takes spot, strike, years, rate, %s and an optional dividend yield: 5 or 6 arguments, not %d"
		b.fail(at, fmt.Errorf(format, name, fifth, len(nodes)))
		return nil
	}
	args := make([]*Formula, argCount)
	args[argYield] = Number(0)
	for i, n := range nodes {
		args[i] = b.number(n)
		if err := check(i, args[i]); err != nil {
			b.fail(n, err)
			return nil
		}
	}
	return args
}

// checkOptionArgument refuses a constant that the i-th argument cannot mean.
func checkOptionArgument(i int, v float64, fifth string) error {
	switch {
	case i == argStrike && v < 0:
		return badValue("the strike is negative: " + text.Figure(v))
	case i == argVol && v < 0:
		return badValue("the " + fifth + " is negative: " + text.Figure(v))
	case (i == argRate || i == argYield) && math.Abs(v) > 1:
		return likePercentage(v)
	}
	return nil
}

func likePercentage(v float64) error {
	return badValue(text.Figure(v) + " looks like a percentage; write 5% as 0.05")
}

// invertPrice finds by bisection the volatility at which a price, such as bs_call, equals the premium in args.
func invertPrice(price string, args []*Formula) (float64, error) {
	const (
		halvings  = 64    // more than a float64 has digits
		widest    = 40    // of vol * sqrt(years): by then an option is worth all that it can be
		tolerance = 1e-12 // lets through a premium that is the intrinsic value but for rounding
	)
	premium := args[argPremium].number
	life := args[argYears].number
	if !(life > 0) {
		return 0, badValue("an option with " + text.Figure(life) + " years to run has no implied volatility")
	}
	args[argVol] = Input(0)
	priceAt := optionFormula(price, args).scalar()
	low, high := 0.0, float64(widest)
	high /= math.Sqrt(life)
	least := priceAt(low)
	most := priceAt(high)
	if !(premium >= least-tolerance*most && premium < most) {
		const format = "the premium %s is outside its no-arbitrage range of %s to %s"
		return 0, badValue(fmt.Sprintf(format, text.Figure(premium), text.Figure(least), text.Figure(most)))
	}
	for range halvings {
		middle := (low + high) / 2
		if priceAt(middle) < premium {
			low = middle
		} else {
			high = middle
		}
	}
	return low, nil
}

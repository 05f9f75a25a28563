package bind

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/keys"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

const defaultPayoff = "simple_return"

// payoff is one asset's bound payoff.
type payoff struct {
	source     string // the name or expression as written
	formula    *payoffs.Formula
	reads      map[string]bool // its columns
	underlying int             // the input that is its own z
	options    []payoffs.Option
}

// payoffBinder binds payoffs, numbering the underlyings as it meets them.
type payoffBinder struct {
	*universe
	builtins    map[string]string
	underlyings []string
	numbered    map[string]int
	paths       []mc.Path
}

func (u *universe) newPayoffBinder() *payoffBinder {
	b := &payoffBinder{universe: u, builtins: payoffs.Builtins(), numbered: map[string]int{}}
	for _, root := range u.root {
		b.underlying(root)
	}
	return b
}

func (b *payoffBinder) underlying(root string) int {
	if _, ok := b.numbered[root]; !ok {
		b.numbered[root] = len(b.underlyings)
		b.underlyings = append(b.underlyings, root)
	}
	return b.numbered[root]
}

// Underlyings lists the names whose prices the assets need, or nil if there are no assets, so that a history gives them all.
// Which z_of a payoff reaches may depend on the history's last prices, so those names join the list once it has been read.
func Underlyings(p *spec.Problem, withHistory bool) ([]string, error) {
	if len(p.Assets) == 0 && withHistory {
		return nil, nil
	}
	u, err := newUniverse(fault.Source{Problem: p})
	if err != nil {
		return nil, err
	}
	b := u.newPayoffBinder()
	if past, _ := newHistory(fault.Source{Problem: &spec.Problem{Market: spec.Market{Prices: p.Market.Prices, Returns: p.Market.Returns}}}); past != nil {
		u.lastPrice = func(name string) (float64, bool) { price, _ := past.lastPrice(name); return price, true }
		for i := 0; i < len(u.assets) && err == nil; i++ {
			_, err = b.bindPayoff(i)
		}
		if err == nil {
			_, err = b.views()
		}
	}
	for _, w := range p.Benchmark {
		if _, isAsset := u.index[w.Name]; withHistory && !isAsset && w.Value != 0 {
			b.underlying(w.Name)
		}
	}
	return b.underlyings, err
}

// named returns the key and expression of a named payoff. A built-in is blamed on the key that uses it.
func (b *payoffBinder) named(name, usedBy string) (key, source string, ok bool) {
	if source, ok := b.problem.Payoffs[name]; ok {
		return "payoffs." + name, source, true
	}
	source, ok = b.builtins[name]
	return usedBy, source, ok
}

// payoffOf returns an asset's payoff as written, and the asset whose column gave it, or -1.
func (u *universe) payoffOf(asset int) (source string, from int) {
	for i := asset; i >= 0; i = u.parent[i] {
		if u.rows[i].Payoff != "" {
			return u.rows[i].Payoff, i
		}
	}
	return cmp.Or(u.problem.Payoff, defaultPayoff), -1
}

func (b *payoffBinder) bindPayoff(asset int) (payoff, error) {
	source, from := b.payoffOf(asset)
	result := payoff{source: source, reads: map[string]bool{}, underlying: b.numbered[b.root[asset]]}
	columns := b.scope(asset, map[string]*payoffs.Formula{"z": payoffs.Input(result.underlying)})
	bound := map[string]*payoffs.Formula{} // nil while a name is being bound

	var bind func(key, source string, depth int) (*payoffs.Formula, error)
	bind = func(key, source string, depth int) (*payoffs.Formula, error) {
		lookup := func(name string) (*payoffs.Formula, error) {
			innerKey, inner, isPayoff := b.named(name, key)
			if f, err := columns.Lookup(name); (f != nil || err != nil) && !(isPayoff && (name == source && depth == 0 || name == "held" && !b.columns[name])) {
				result.reads[strings.ToLower(name)] = err == nil
				return f, err
			}
			f, started := bound[name]
			if !isPayoff {
				return b.path(name, result.underlying)
			} else if f != nil {
				return f, nil
			} else if started || depth > maxNesting {
				return nil, fmt.Errorf("the payoff %s is defined in terms of itself", name)
			}
			bound[name] = nil
			f, err := bind(innerKey, inner, depth+1)
			if bound[name] = f; err != nil {
				delete(bound, name)
			}
			return f, err
		}
		names := func() []string {
			return slices.Concat(columns.Names(), slices.Sorted(maps.Keys(b.problem.Payoffs)), slices.Sorted(maps.Keys(b.builtins)), slices.Sorted(maps.Keys(statistics)))
		}
		note := func(o payoffs.Option) { result.options = append(result.options, o) }
		return b.bind(asset, key, source, payoffs.Scope{Lookup: lookup, Names: names, ZOf: b.zOf, ReturnOf: b.returnOf, Mixed: columns.Mixed, Option: note})
	}

	key := "payoff"
	if ownKey, own, ok := b.named(source, key); ok && ownKey != key { // a name such as long-call is no expression
		key, source = ownKey, own
	}
	f, err := bind(key, source, 0)
	result.formula = f
	if e, ok := errors.AsType[*spec.Error](err); ok && from >= 0 && strings.HasPrefix(e.Message, "payoff: ") && e.Unwrap() == nil {
		err = b.badAsset(from, "payoff", strings.TrimPrefix(e.Message, "payoff: "))
	}
	return result, err
}

// zOf resolves an asset's name or, with a history, a column's.
func (b *payoffBinder) zOf(name string) (*payoffs.Formula, error) {
	if i, ok := b.rowOf[name]; ok {
		name = b.root[i]
	} else if b.lastPrice == nil {
		return nil, fmt.Errorf("there is no asset %s%s", text.Quoted(name), text.Suggest(name, namesOf(b.rows)))
	} else if _, ok := b.lastPrice(name); !ok {
		return nil, fmt.Errorf("there is no asset or history for %s%s", text.Quoted(name), text.Suggest(name, namesOf(b.rows)))
	}
	return payoffs.Input(b.underlying(name)), nil
}

// readsUnlisted reports whether a formula reads a price that a backtest's window lacks.
func (b *Problem) readsUnlisted(f *payoffs.Formula) bool {
	unlisted := b.problem.Origin().Unlisted
	return len(unlisted) > 0 && slices.ContainsFunc(f.Compile().Inputs(), func(i int) bool { return unlisted[b.underlyings[b.underlyingOf(i)]] })
}

// underlyingOf returns the underlying that an input is the price of, or a statistic of.
func (b *Problem) underlyingOf(input int) int {
	if input < len(b.underlyings) {
		return input
	}
	return b.paths[input-len(b.underlyings)].Underlying
}

// returnOf is zOf as a return on today's price.
func (b *payoffBinder) returnOf(name string) (*payoffs.Formula, error) {
	z, err := b.zOf(name)
	if err != nil {
		return nil, err
	} else if i, ok := b.rowOf[name]; ok {
		name = b.root[i]
	}
	price, err := b.priceOf(name, "return_of")
	return payoffs.Number(-1).Plus(1/price, z), err
}

// priceOf returns an underlying's price today, for a key that needs it. One that is neither an asset nor a factor has its last price.
func (u *universe) priceOf(underlying, key string) (float64, error) {
	row, ok := u.rowOf[underlying]
	if !ok {
		price, _ := u.lastPrice(underlying)
		return price, nil
	} else if f, err := u.cell(row, "price"); f == nil && err == nil {
		return 1, u.badAsset(row, key, "this needs the column price")
	}
	price, err := u.number(row, key, "price")
	if err == nil && price <= 0 {
		return 1, u.badAsset(row, key, fmt.Sprintf("the price %v is not positive", price))
	}
	return price, err
}

func positionInputs() map[string]*payoffs.Formula {
	return map[string]*payoffs.Formula{"x": payoffs.Input(mc.InputWeight), "y": payoffs.Input(mc.InputPayoff), "z": payoffs.Input(mc.InputPrice)}
}

// book binds every expression that shapes the outcome.
func (b *payoffBinder) book() (mc.Book, []payoff, error) {
	p := b.problem
	for _, name := range slices.Sorted(maps.Keys(p.Payoffs)) {
		if _, err := b.parse(p.Payoffs[name]); err != nil {
			return mc.Book{}, nil, p.Bad("payoffs."+name, err.Error())
		}
	}
	length := 0 // at the least: checked now, since binding would take a while to reach the limit
	for i := range b.assets {
		source, _ := b.payoffOf(i)
		length += max(len(source), len(p.Payoffs[source])) + len(p.Position)
	}
	if length > maxBoundText {
		return mc.Book{}, nil, tooMuchText(p, "payoff")
	}
	book, bound := mc.Book{Assets: make([]mc.Asset, len(b.assets))}, make([]payoff, len(b.assets))
	inputs := positionInputs()
	var err error
	for i := range book.Assets {
		if bound[i], err = b.bindPayoff(i); err != nil {
			return book, nil, err
		}
		if price, own := b.assets[i].Values["price"]; own && price <= 0 && isHolding(bound[i].source) && bound[i].reads["price"] {
			return book, nil, b.badAsset(i, "payoff", fmt.Sprintf("a return needs a positive price, not %v", price))
		}
		a := mc.Asset{Underlying: bound[i].underlying, Payoff: bound[i].formula}
		if p.Position != "" {
			if a.Position, err = b.bind(i, "position", p.Position, b.scope(i, inputs)); err != nil {
				return book, nil, err
			}
		}
		if p.ExpectedReturn != "" {
			a.ExpectedPayoff = new(float64)
			if *a.ExpectedPayoff, err = b.number(i, "expected_return", p.ExpectedReturn); err != nil {
				return book, nil, err
			}
		}
		book.Assets[i] = a
	}
	if p.Portfolio != "" {
		total := map[string]*payoffs.Formula{"total": payoffs.Input(0)}
		book.Portfolio, err = b.bind(0, "portfolio", p.Portfolio, payoffs.Scope{
			Lookup: func(name string) (*payoffs.Formula, error) { return total[name], nil },
			Names:  func() []string { return []string{"total"} },
		})
	}
	return book, bound, err
}

// Explain words a value that is not finite as the fault of its expression.
func (u *universe) Explain(err error) error {
	if e, ok := errors.AsType[*mc.ViewError](err); ok {
		return u.unmet(e)
	}
	e, ok := errors.AsType[*mc.NonFiniteError](err)
	if !ok {
		return err
	}
	what := "is NaN"
	if math.IsInf(e.Value, 0) {
		what = "is infinite, or beyond 3e38,"
	} else if !math.IsNaN(e.Value) {
		what = "has no mean, as it runs to infinity"
	}
	switch e.Part {
	case "view":
		return u.problem.Bad(keys.Item(viewsKey, e.Asset)+".of", "it "+what+" in some scenario")
	case "portfolio":
		return u.problem.Bad("portfolio", fmt.Sprintf("the outcome %s at total = %s", what, text.Figure(e.At)))
	case "position":
		return u.problem.Bad("position", fmt.Sprintf("asset %s: the position %s at x = %s", text.Quoted(u.assets[e.Asset].Name), what, text.Figure(e.At)))
	}
	message := fmt.Sprintf("the payoff %s at z = %s", what, text.Figure(e.At))
	if math.IsInf(e.At, 0) {
		message = "the payoff grows too fast to have a mean under tails this heavy; cap it, or choose lighter tails"
	} else if past, _ := historyOf(&u.problem.Market); e.At <= 0 && past == nil && u.problem.Market.Distribution != string(mc.Lognormal) {
		message += "; this market's prices can be negative, so guard z with max, or use distribution: lognormal"
	}
	if _, from := u.payoffOf(e.Asset); from >= 0 || u.problem.Payoff == "" {
		return u.badAsset(e.Asset, "payoff", message)
	}
	return u.problem.Bad("payoff", fmt.Sprintf("asset %s: %s", text.Quoted(u.assets[e.Asset].Name), message))
}

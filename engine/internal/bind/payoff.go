package bind

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/payoffs"
)

const defaultPayoff = "simple_return"

// Payoff is one asset's bound payoff.
type Payoff struct {
	Source     string // the name or expression as written
	Formula    *payoffs.Formula
	Underlying int              // the input that is its own z
	Options    []payoffs.Option // its calls of Black-Scholes

	reads   map[string]bool // the columns that it names, with false for those that are blank
	premium float64         // that the built-in option is a return on, or 0
}

// isHolding reports whether a payoff is one of the built-in returns on price.
func isHolding(source string) bool { return source == defaultPayoff || source == "stock" }

// payoffOf returns an asset's payoff as written: in its own row, in an underlying's, or under the key.
func (u *universe) payoffOf(asset int) expression {
	for row := asset; row != noRow; row = u.parent[row] {
		if u.rows[row].Payoff != "" {
			return expression{key: "payoff", source: u.rows[row].Payoff, row: row}
		}
	}
	return underKey("payoff", cmp.Or(u.problem.Payoff, defaultPayoff))
}

// payoff binds one asset's.
func (b *priceBinder) payoff(asset int) (Payoff, error) {
	written := b.u.payoffOf(asset)
	underlying := b.numberOf[b.u.root[asset]]
	s := payoffScope{
		prices:  b,
		asset:   asset,
		payoff:  Payoff{Source: written.source, Underlying: underlying, reads: map[string]bool{}},
		columns: b.u.scope(asset, variables{"z": payoffs.Input(underlying)}),
		named:   map[string]*payoffs.Formula{},
	}
	if own, ok := b.u.problem.Payoffs[written.source]; ok { // a name such as long-call is no expression
		written = underKey("payoffs."+written.source, own)
	}
	formula, err := s.bind(written, 0)
	s.payoff.Formula = formula
	return s.payoff, err
}

// payoffScope resolves the names in one asset's payoff, and in the named payoffs that it uses.
type payoffScope struct {
	prices  *priceBinder
	asset   int
	payoff  Payoff
	columns payoffs.Scope
	named   map[string]*payoffs.Formula // nil for a name that is still being bound
}

// bind evaluates an expression that lies within so many others.
func (s *payoffScope) bind(e expression, depth int) (*payoffs.Formula, error) {
	return s.prices.u.bind(s.asset, e, payoffs.Scope{
		Lookup:   func(name string) (*payoffs.Formula, error) { return s.lookup(name, e, depth) },
		Names:    s.names,
		ZOf:      s.prices.zOf,
		ReturnOf: s.prices.returnOf,
		Mixed:    s.columns.Mixed,
		Option:   func(o payoffs.Option) { s.payoff.Options = append(s.payoff.Options, o) },
	})
}

func (s *payoffScope) names() []string {
	own := s.prices.u.problem.Payoffs
	return slices.Concat(s.columns.Names(), sortedKeys(own), sortedKeys(s.prices.builtins), sortedKeys(statistics), []string{optionPayoff})
}

// lookup tries a name as a column, as a payoff, and as a statistic of the path.
func (s *payoffScope) lookup(name string, within expression, depth int) (*payoffs.Formula, error) {
	if s.meansOption(name) {
		return s.bindOption(within, depth)
	}
	definition, isPayoff := s.definition(name, within)
	f, err := s.columns.Lookup(name)
	// A payoff wins over a column where its name is the whole expression, and over the variables held and horizon_years.
	isWhole := depth == 0 && name == within.source
	hidesVariable := (name == "held" || name == "horizon_years") && !s.prices.u.columns[name]
	payoffWins := isPayoff && (isWhole || hidesVariable)
	isColumn := f != nil || err != nil // the error is that of a blank cell, or of a column with a variable's name
	if isColumn && !payoffWins {
		s.payoff.reads[strings.ToLower(name)] = err == nil
		return f, err
	}
	if isPayoff {
		return s.bindNamed(name, definition, depth)
	}
	return s.prices.path(name, s.payoff.Underlying)
}

// meansOption reports whether a name is the built-in option. A column or a payoff of that name wins.
func (s *payoffScope) meansOption(name string) bool {
	u := s.prices.u
	_, isOwn := u.problem.Payoffs[name]
	return name == optionPayoff && !isOwn && !u.columns[name]
}

func (s *payoffScope) bindOption(within expression, depth int) (f *payoffs.Formula, err error) {
	within.source, s.payoff.premium, err = s.prices.u.optionSource(s.asset)
	if err != nil {
		return nil, err
	}
	return s.bind(within, depth+1)
}

// definition returns the expression of a named payoff. A built-in one is blamed on the expression that uses it.
func (s *payoffScope) definition(name string, within expression) (expression, bool) {
	if source, ok := s.prices.u.problem.Payoffs[name]; ok {
		return underKey("payoffs."+name, source), true
	}
	source, ok := s.prices.builtins[name]
	within.source = source
	return within, ok
}

func (s *payoffScope) bindNamed(name string, definition expression, depth int) (*payoffs.Formula, error) {
	f, started := s.named[name]
	if f != nil {
		return f, nil
	}
	if started || depth > maxNesting {
		return nil, fmt.Errorf("the payoff %s is defined in terms of itself", name)
	}
	s.named[name] = nil
	f, err := s.bind(definition, depth+1)
	if err != nil {
		delete(s.named, name) // ?? may recover, and ask again
		return nil, err
	}
	s.named[name] = f
	return f, nil
}

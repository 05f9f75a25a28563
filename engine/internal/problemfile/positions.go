// A broker's file, as an account's positions, quotes and cash.

package problemfile

import (
	"cmp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
)

const positionsKey = "account.positions"

func (f *File) readPositions(key string, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		f.readPath(key, n)
		return
	}
	units := f.readNumbers(key, "quantity", n, text.Number)
	f.Account.Positions = units.List
	f.Origin().Weights[key] = units.Places
}

// brokerBook is the file that account.positions names, as it was read and as the problem last saw it.
type brokerBook struct{ read, seen *table.Book }

// readBook returns nil if there is no such file.
func (f *File) readBook() (*brokerBook, error) {
	path, given := f.paths[positionsKey]
	if !given {
		return nil, nil
	}
	book, err := f.format.Cache.ReadBook(f.tablePath(path), f.format)
	if err != nil {
		return nil, f.blame(positionsKey, err)
	}
	if err := book.CheckAmounts(); err != nil {
		return nil, f.blame(positionsKey, err)
	}
	if book.JSON != nil {
		return nil, f.Bad(positionsKey, "this takes a table with a column of quantities, or units such as {AAPL: 100}, and not JSON")
	}
	return &brokerBook{read: book}, nil
}

// knownNames returns those that the problem has so far: of its assets, its joined rows and its history's columns.
func (f *File) knownNames() map[string]bool {
	known := map[string]bool{}
	for _, a := range slices.Concat(f.Assets, f.Join) {
		known[a.Name] = true
	}
	if history := cmp.Or(f.Market.Prices, f.Market.Returns); history != nil {
		for _, name := range history.Names {
			known[name] = true
		}
	}
	return known
}

// setPositions fills in the account from a book, which may be nil. The names that are known decide which of its rows are cash.
func (f *File) setPositions(b *brokerBook) (err error) {
	if b == nil {
		return nil
	}
	known := f.knownNames()
	b.seen, err = b.read.For(func(name string) bool { return known[name] })
	if err != nil {
		return f.blame(positionsKey, err)
	}
	file := b.seen.Reading.File
	var units spec.Weights
	var places []hidden.Place
	var quotes []spec.Asset
	for _, p := range b.seen.Positions {
		if p.Quantity == nil {
			return fault.In(file, p.Line, positionsKey+": "+text.Quoted(p.Name)+
				` has no quantity; add a column headed "quantity", or give a file of weights under holdings`)
		}
		units = append(units, spec.Weight{Name: p.Name, Value: *p.Quantity})
		places = append(places, hidden.Place{File: file, Line: p.Line})
		quote := QuoteOf(p)
		if b.seen.Sign != "" {
			quote.Labels[SignLabel] = b.seen.Sign
		}
		quotes = append(quotes, quote)
	}
	f.Account.Positions = units
	f.Account.Quotes = quotes
	f.Account.Balances = balances(b.seen.Cash)
	f.Origin().Weights[positionsKey] = places
	return nil
}

func (f *File) notePositions(b *brokerBook) {
	if b != nil {
		f.note("positions", b.seen.Reading)
		f.Origin().Warnings = append(f.Origin().Warnings, b.seen.Warnings...)
	}
}

// The values of a quote's label kind.
const (
	FutureKind = "future"
	OptionKind = "option"
)

// SignLabel is the label of a quote that holds table.Book.Sign.
const SignLabel = "currency_sign"

// QuoteOf returns the columns that a position's row gives its asset, as spec.Account.Quotes holds them.
func QuoteOf(p table.Position) spec.Asset {
	quote := spec.Asset{Name: p.Name, Values: map[string]float64{}, Labels: map[string]string{}}
	if p.Currency != "" {
		quote.Labels["currency"] = p.Currency
	}
	switch {
	case p.Future:
		quote.Labels["kind"] = FutureKind
	case p.Option:
		quote.Labels["kind"] = OptionKind
	}
	unitValue, isValued := valuePerUnit(p)
	switch {
	case p.Price != nil:
		quote.Values["price"] = *p.Price
	case isValued && p.Multiplier != nil:
		quote.Values["price"] = unitValue / *p.Multiplier
	case isValued:
		quote.Values["unit_value"] = unitValue
	}
	if p.Multiplier != nil {
		quote.Values["multiplier"] = *p.Multiplier
	}
	return quote
}

// valuePerUnit reports false where the file has no value, or one that is not a price times units, as a future's is not.
func valuePerUnit(p table.Position) (float64, bool) {
	if p.Value == nil || p.Quantity == nil || *p.Quantity == 0 || p.Future {
		return 0, false
	}
	return *p.Value / *p.Quantity, true
}

// balances sums rows of cash by currency.
func balances(rows []table.Cash) spec.Weights {
	var sums spec.Weights
	for _, row := range rows {
		i := slices.IndexFunc(sums, func(w spec.Weight) bool { return w.Name == row.Currency })
		if i < 0 {
			i = len(sums)
			sums = append(sums, spec.Weight{Name: row.Currency})
		}
		sums[i].Value += row.Amount
	}
	return sums
}

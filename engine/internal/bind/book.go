package bind

import (
	"context"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/market"
	"github.com/cvarbo/cvarbo/internal/warning"
	"github.com/cvarbo/cvarbo/mc"
	"github.com/cvarbo/cvarbo/payoffs"
)

// Book is every expression of the future prices.
type Book struct {
	Formulas mc.Book
	Payoffs  []Payoff
	Views    []mc.View
	Inputs   market.Inputs
	Today    []float64 // the underlyings' prices, on a history

	// Under an account:
	Interest  float64 // that cash earns in a horizon
	CashMoves bool    // cash has a part in the outcome, by that or by a rate of exchange
}

// Gearing returns the slope of a portfolio expression that is linear in the total.
func (b Book) Gearing() float64 {
	portfolio := b.Formulas.Portfolio
	if portfolio == nil {
		return 1
	}
	return ValueAt(portfolio, 1) - ValueAt(portfolio, 0)
}

// IsCurved reports whether an asset's payoff reads a path, or is not linear in some price, as an option's is.
func (b Book) IsCurved(asset int) bool {
	y := b.Payoffs[asset]
	if isHolding(y.Source) {
		return false
	}
	return slices.ContainsFunc(y.Formula.Compile().Inputs(), func(input int) bool {
		return b.Inputs.IsPath(input) || y.Formula.Degree(input) == payoffs.Nonlinear
	})
}

func positionVariables() variables {
	return variables{"x": payoffs.Input(mc.InputWeight), "y": payoffs.Input(mc.InputPayoff), "z": payoffs.Input(mc.InputPrice)}
}

// bindBook binds the book, unless an earlier one serves, and so learns which underlyings there are.
func (b *binder) bindBook(context.Context) error {
	if b.p.Book.Payoffs == nil {
		book, err := newPriceBinder(b.u).book(b.series, b.account)
		if err != nil {
			return err
		}
		b.p.Book = book
	}
	b.excludeUnlisted()
	return nil
}

// excludeUnlisted sets aside the assets and views that read a price which a backtest's window lacks.
func (b *binder) excludeUnlisted() {
	unlisted, book := b.p.Source.Origin().Unlisted, b.p.Book
	if len(unlisted) == 0 {
		return
	}
	readsUnlisted := func(f *payoffs.Formula) bool {
		return slices.ContainsFunc(f.Compile().Inputs(), func(input int) bool {
			return unlisted[b.u.columnOf(book.Inputs.Underlyings[book.Inputs.UnderlyingOf(input)])]
		})
	}
	for asset, y := range book.Payoffs {
		if unlisted[b.u.columnOf(b.u.root[asset])] || readsUnlisted(y.Formula) {
			b.p.Space.exclude(asset)
		}
	}
	for i, view := range book.Views {
		if readsUnlisted(view.Of) {
			book.Views[i].Low = math.Inf(-1)
			book.Views[i].High = math.Inf(1)
		}
	}
}

// book binds every expression that shapes the outcome. series and account may be nil.
func (b *priceBinder) book(series *market.Series, account *Account) (book Book, err error) {
	if err := b.u.checkPayoffTexts(); err != nil {
		return book, err
	}
	for asset := range b.u.assets {
		if err := b.addAsset(&book, asset); err != nil {
			return book, err
		}
	}
	if account != nil {
		if err := b.inAccount(&book, account); err != nil {
			return book, err
		}
	}
	if book.Formulas.Portfolio, err = b.u.portfolio(); err != nil {
		return book, err
	}
	if err := b.addBenchmark(&book, series); err != nil {
		return book, err
	}
	if book.Views, err = b.views(); err != nil {
		return book, err
	}
	if err := b.closeInputs(&book); err != nil {
		return book, err
	}
	if series != nil {
		_, key := historyOf(&b.u.problem.Market)
		book.Today, err = b.u.pricesOf(book.Inputs.Underlyings, key)
	}
	return book, err
}

// checkPayoffTexts refuses a named payoff that cannot be read, even if nothing uses it, and text that binding would
// take a while to find past its limit.
func (u *universe) checkPayoffTexts() error {
	p := u.problem
	for _, name := range sortedKeys(p.Payoffs) {
		if _, err := u.parse(p.Payoffs[name]); err != nil {
			return p.Bad("payoffs."+name, err.Error())
		}
	}
	length := 0
	for asset := range u.assets {
		source := u.payoffOf(asset).source
		length += max(len(source), len(p.Payoffs[source])) + len(p.Position)
	}
	if length > maxBoundText {
		return p.Bad("payoff", tooMuchText)
	}
	return nil
}

func (b *priceBinder) addAsset(book *Book, asset int) error {
	u := b.u
	y, err := b.payoff(asset)
	if err != nil {
		return err
	}
	price, hasOwn := u.assets[asset].Values["price"]
	if hasOwn && price <= 0 && isHolding(y.Source) && y.reads["price"] {
		return u.badAssetf(asset, "payoff", "a return needs a positive price, not %v", price)
	}
	a := mc.Asset{Underlying: y.Underlying}
	if source := u.problem.Position; source != "" {
		a.Position, err = u.bind(asset, underKey("position", source), u.scope(asset, positionVariables()))
		if err != nil {
			return err
		}
	}
	if source := u.problem.ExpectedReturn; source != "" {
		expected, err := u.number(asset, "expected_return", source)
		if err != nil {
			return err
		}
		a.ExpectedPayoff = &expected
	}
	book.Payoffs = append(book.Payoffs, y)
	book.Formulas.Assets = append(book.Formulas.Assets, a)
	return nil
}

// inAccount turns the payoffs into returns in the account's currency, and adds the outcome of its cash.
func (b *priceBinder) inAccount(book *Book, account *Account) (err error) {
	for asset, instrument := range account.Instruments {
		y := &book.Payoffs[asset]
		if root := b.u.root[asset]; y.Source == defaultPayoff && root != b.u.assets[asset].Name {
			// Such as a future: it takes its underlying's return, whatever its own price.
			if y.Formula, err = b.returnOf(root); err != nil {
				return err
			}
		}
		if y.Formula, err = b.inOwnCurrency(y.Formula, instrument); err != nil {
			return err
		}
	}
	return b.addCash(book, account)
}

// portfolio binds the key of that name, or returns nil.
func (u *universe) portfolio() (*payoffs.Formula, error) {
	if u.problem.Portfolio == "" {
		return nil, nil
	}
	given := variables{"total": payoffs.Input(0)}
	return u.bind(0, underKey("portfolio", u.problem.Portfolio), payoffs.Scope{
		Lookup: func(name string) (*payoffs.Formula, error) { return given[name], nil },
		Names:  func() []string { return sortedKeys(given) },
	})
}

// closeInputs ends the numbering of prices, and gives the book's assets their payoffs.
func (b *priceBinder) closeInputs(book *Book) error {
	in := b.inputs
	if len(in.Paths)*in.Steps > maxPathSteps {
		return b.u.problem.Badf("market.steps", "%d paths of %d steps are past the limit of %d steps in all", len(in.Paths), in.Steps, maxPathSteps)
	}
	if b.u.problem.Market.Steps != 0 && in.Paths == nil {
		b.u.warnings.Add(warning.Input, "market.steps is not applied, as no payoff reads z_max, z_min or z_mean")
	}
	book.Inputs = in
	for asset := range book.Payoffs {
		y := &book.Payoffs[asset]
		y.Formula = b.numberPaths(y.Formula)
		for i, option := range y.Options {
			y.Options[i].Vol = b.numberPaths(option.Vol)
			y.Options[i].Today = b.numberPaths(option.Today)
		}
		book.Formulas.Assets[asset].Payoff = y.Formula
	}
	return nil
}

// pricesOf is priceOf for several underlyings.
func (u *universe) pricesOf(underlyings []string, key string) ([]float64, error) {
	prices := make([]float64, len(underlyings))
	for i, name := range underlyings {
		price, err := u.priceOf(name, key)
		if err != nil {
			return nil, err
		}
		prices[i] = price
	}
	return prices, nil
}

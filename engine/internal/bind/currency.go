package bind

import (
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
)

const (
	fxKey          = "account.fx"
	currencyColumn = "currency"
	pence          = "GBX"
	pounds         = "GBP"
)

// currencyCode returns a currency's one spelling.
func currencyCode(written string) string {
	if written == "GBp" {
		return pence
	}
	return strings.ToUpper(strings.TrimSpace(written))
}

// majorUnit returns the currency that a code is a fraction of, and that fraction.
func majorUnit(code string) (string, float64) {
	if code == pence {
		return pounds, 0.01
	}
	return code, 1
}

// currencyOf returns that of an asset's prices, or "" for the account's own.
func (u *universe) currencyOf(asset int) string {
	return currencyCode(u.inherited(asset, currencyColumn))
}

// movingRates lists the factors and columns that an account's rates of exchange follow.
func movingRates(p *spec.Problem) []string {
	if p.Account == nil {
		return nil
	}
	var names []string
	for _, code := range sortedKeys(p.Account.FX) {
		if _, isFixed := text.Number(p.Account.FX[code]); !isFixed {
			names = append(names, p.Account.FX[code])
		}
	}
	return names
}

// rate is the price of one currency in the account's.
type rate struct {
	today   float64
	follows string // a factor or a column of the history, or "" if it is fixed
}

// exchange has an account's rates.
type exchange struct {
	own   string // "" if nothing names it
	rates map[string]rate
}

// rateOf returns a currency's, and reports whether it has one.
func (e exchange) rateOf(code string) (rate, bool) {
	if r, ok := e.rates[code]; ok {
		return r, true
	}
	if code == "" || code == e.own {
		return rate{today: 1}, true
	}
	major, fraction := majorUnit(code)
	r, ok := e.rates[major]
	if major == e.own {
		r, ok = rate{today: 1}, true
	}
	r.today *= fraction
	return r, ok
}

// bindExchange reads account.currency and account.fx.
func (u *universe) bindExchange() (exchange, error) {
	account := u.problem.Account
	e := exchange{own: currencyCode(account.Currency), rates: map[string]rate{}}
	for _, written := range sortedKeys(account.FX) {
		key, code := fxKey+"."+written, currencyCode(written)
		if fixed, _ := text.Number(account.FX[written]); code == e.own && fixed == 1 {
			continue
		}
		if _, seen := e.rates[code]; seen || code == e.own {
			return e, u.problem.Badf(key, "%s is the account's own currency, or has a rate already", text.Quoted(written))
		}
		r, err := u.bindRate(key, account.FX[written])
		if err != nil {
			return e, err
		}
		e.rates[code] = r
	}
	if e.own != "" {
		return e, nil
	}
	unrated := u.unratedCurrencies(e)
	if len(unrated) > 1 {
		return e, u.problem.Badf("account.currency", "the account has several currencies (%s); name its own here, and give the others' rates in %s",
			text.Printable(strings.Join(unrated, ", ")), fxKey)
	}
	if len(unrated) == 1 && u.isEvidentlyOwn(unrated[0]) {
		e.own = unrated[0]
	}
	return e, nil
}

// isEvidentlyOwn reports whether the one currency that has no rate must be the account's. Beside assets that name no currency,
// it is more likely a foreign one whose rate was forgotten. But the positions' file may name its own, where a history cannot.
func (u *universe) isEvidentlyOwn(code string) bool {
	balances := u.problem.Account.Balances
	holdsAllCash := len(balances) == 1 && currencyCode(balances[0].Name) == code
	return holdsAllCash || u.isQuotedIn(code) || !u.hasUnnamedCurrency()
}

// isQuotedIn reports whether the positions' file gives every position a currency, and some of them this one.
func (u *universe) isQuotedIn(code string) bool {
	found := false
	for _, quote := range u.problem.Account.Quotes {
		major, _ := majorUnit(currencyCode(quote.Labels["currency"]))
		if major == "" {
			return false
		}
		found = found || major == code
	}
	return found
}

// hasUnnamedCurrency reports whether some asset does not say its currency, and so is in the account's own.
func (u *universe) hasUnnamedCurrency() bool {
	for asset := range u.assets {
		if u.currencyOf(asset) == "" {
			return true
		}
	}
	return false
}

// unratedCurrencies lists those of the assets and the cash that have no rate.
func (u *universe) unratedCurrencies(e exchange) []string {
	var codes []string
	for asset := range u.assets {
		codes = append(codes, u.currencyOf(asset))
	}
	for _, balance := range u.problem.Account.Balances {
		codes = append(codes, currencyCode(balance.Name))
	}
	var unrated []string
	for _, code := range codes {
		major, _ := majorUnit(code)
		if _, ok := e.rateOf(code); !ok && !slices.Contains(unrated, major) {
			unrated = append(unrated, major)
		}
	}
	slices.Sort(unrated)
	return unrated
}

func (u *universe) bindRate(key, written string) (rate, error) {
	if fixed, ok := text.Number(written); ok {
		if !(fixed > 0 && inRange(fixed)) {
			return rate{}, u.problem.Badf(key, "%v is not a positive price", fixed)
		}
		return rate{today: fixed}, nil
	}
	_, hasRow := u.rowOf[written]
	_, hasColumn := u.lastPrice(written)
	if !hasRow && !hasColumn {
		return rate{}, u.problem.Badf(key, "%s is not a number, a factor or a column of the history", text.Quoted(written))
	}
	today, err := u.priceOf(u.rootOf(written), key)
	return rate{today: today, follows: written}, err
}

// noRate words a currency that has none.
func noRate(code string) string {
	major, _ := majorUnit(code)
	return "its currency " + text.Quoted(code) + " has no rate; give one in " + fxKey + ", such as {" + text.Printable(major) + ": 1.1}, or name it in account.currency"
}

// inOwnCurrency returns an asset's payoff as a return in the account's currency. The rate moves all that the asset is worth,
// but only the gain of a future.
func (b *priceBinder) inOwnCurrency(y *payoffs.Formula, instrument Instrument) (*payoffs.Formula, error) {
	if instrument.rate.follows == "" {
		return y, nil
	}
	move, err := b.returnOf(instrument.rate.follows)
	if err != nil {
		return nil, err
	}
	given := variables{"y": y, "move": move}
	if instrument.IsFuture() {
		return fixedFormula("y * (1 + move)", given), nil
	}
	return fixedFormula("(1 + y) * (1 + move) - 1", given), nil
}

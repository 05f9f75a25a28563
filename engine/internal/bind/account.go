package bind

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/problemfile"
	"github.com/cvarbo/cvarbo/internal/text"
)

// Account is money and units. Weights are shares of its value.
type Account struct {
	Value       float64 // its cash and its positions, futures aside, before any costs
	Cash        float64 // before the orders, with the deposit
	Currency    string
	Instruments []Instrument // by asset

	Divisible bool    // orders need not be whole lots
	MinOrder  float64 // as a weight
	// Positions, margin and costs together may take from LeastSpent to MostSpent of the value. LeastSpent is -Inf unless it is fully invested.
	LeastSpent, MostSpent float64
	// These name the two sides in messages.
	LeastName, MostName string

	foreignCash []foreignCash
}

// Instrument is how an asset is held and traded.
type Instrument struct {
	Units     float64 // held
	Lot       float64 // units in one
	UnitValue float64 // in the account's currency; a future's notional
	Margin    float64 // that a unit of a future sets aside, in the account's currency; 0 for any other asset
	Frozen    bool
	Closable  bool // the units held are real ones, so an order may close them even if they are no whole lots

	Price, Bid, Ask float64 // as quoted
	Currency        string  // of those
	rate            rate
}

// IsFuture reports whether it costs no cash, but sets margin aside.
func (i Instrument) IsFuture() bool { return i.Margin > 0 }

// foreignCash is money in a currency whose rate moves.
type foreignCash struct {
	amount  float64 // in the account's currency
	follows string
}

// Weight returns the share of the value that so many units of an asset are.
func (a *Account) Weight(asset int, units float64) float64 {
	return units * a.Instruments[asset].UnitValue / a.Value
}

// Held returns the weights of the units held.
func (a *Account) Held() []float64 {
	held := make([]float64, len(a.Instruments))
	for asset, instrument := range a.Instruments {
		held[asset] = a.Weight(asset, instrument.Units)
	}
	return held
}

// Spending returns the cash that a weight of 1 in each asset uses, and the margin that it sets aside whether long or short.
func (a *Account) Spending() (use, margin []float64) {
	use, margin = make([]float64, len(a.Instruments)), make([]float64, len(a.Instruments))
	for asset, instrument := range a.Instruments {
		if instrument.IsFuture() {
			margin[asset] = instrument.Margin / instrument.UnitValue
		} else {
			use[asset] = 1
		}
	}
	return use, margin
}

// Affording returns the account with no rule on idle cash, and with room for weights x if they take more than it allows.
func (a *Account) Affording(x []float64) *Account {
	use, margin := a.Spending()
	spent := 0.0
	for asset, weight := range x {
		spent += use[asset]*weight + margin[asset]*math.Abs(weight)
	}
	other := *a
	other.LeastSpent = math.Inf(-1)
	if spent > a.MostSpent+RowTolerance {
		other.MostSpent = spent
	}
	return &other
}

// bindAccount binds the key account, if it is set, and its holdings.
func (b *binder) bindAccount(context.Context) error {
	u, mode := b.u, b.p.options.Account
	written := u.problem.Account
	if written == nil {
		return nil
	}
	if err := cmp.Or(b.checkAccount(), u.checkProxies()); err != nil {
		return err
	}
	rates, err := u.bindExchange()
	if err != nil {
		return err
	}
	a := &Account{Currency: rates.own, Divisible: mode != WholeLots}
	if err := cmp.Or(a.addCash(u, rates, !b.p.options.walks), b.addInstruments(a, rates)); err != nil {
		return err
	}
	if !(a.Value > 0 && inRange(a.Value)) {
		return u.problem.Badf("account", "its value is %s, with cash of %s; weights are shares of it, so it must be above 0: check cash and deposit",
			text.Figure(a.Value), text.Figure(a.Cash))
	}
	if err := a.checkCounts(u); err != nil {
		return err
	}
	a.MinOrder = written.MinOrder / a.Value
	a.limitSpending(u, written.MinCash)
	u.warnOfFarQuotes(u.ownPrice)
	u.warnOfPricesOutsideSpreads(a)
	b.account = a
	if mode != InWeights {
		b.p.Account = a
	}
	if mode != InWeights || len(u.problem.Holdings) == 0 {
		u.held = a.Held()
	}
	return nil
}

func (b *binder) checkAccount() error {
	p := b.p.Source
	a := p.Account
	switch {
	case len(p.Holdings) > 0 && b.p.options.Account != InWeights:
		return p.Bad("holdings", "an account has its own, in account.positions; remove one of them")
	case b.p.options.Capital != 0:
		return p.Bad("account", "it has its own value, so it takes no capital; add money with account.deposit")
	case a.MinOrder < 0:
		return p.Badf("account.min_order", "%v is negative", a.MinOrder)
	case valueOr(p.Constraints.Budget, 1) > 1 && a.MinCash >= 0:
		return p.Bad("constraints.budget", "an account spends no more than its cash; to allow a loan, set account.min_cash below 0")
	}
	return cmp.Or(
		checkRange(p, "account.cash", &a.Cash),
		checkRange(p, "account.deposit", &a.Deposit),
		checkRange(p, "account.min_cash", &a.MinCash),
		checkRange(p, "account.min_order", &a.MinOrder),
	)
}

// addCash sums the cash. withRisk keeps the part whose rate moves.
func (a *Account) addCash(u *universe, rates exchange, withRisk bool) error {
	written := u.problem.Account
	a.Cash = written.Cash + written.Deposit
	for _, balance := range written.Balances {
		code := currencyCode(balance.Name)
		r, ok := rates.rateOf(code)
		if !ok && balance.Value != 0 {
			return u.problem.Bad("account.positions", "a row of cash: "+noRate(code))
		}
		amount := balance.Value * r.today
		a.Cash += amount
		if r.follows != "" && withRisk {
			a.foreignCash = append(a.foreignCash, foreignCash{amount: amount, follows: r.follows})
		}
	}
	a.Value += a.Cash
	return nil
}

func (b *binder) addInstruments(a *Account, rates exchange) error {
	u := b.u
	list := u.listUnder("account.positions", u.problem.Account.Positions)
	units, others, err := u.arrange(list)
	if err != nil {
		return err
	}
	for _, entry := range others {
		if w := list.weights[entry]; w.Value != 0 { // any other name has become an asset
			return list.bad(entry, "%s is a factor, and a factor is never held", text.Quoted(w.Name))
		}
	}
	for asset := range u.assets {
		instrument, err := b.instrument(asset, rates)
		if err != nil {
			return err
		}
		instrument.Units = units[asset]
		a.Instruments = append(a.Instruments, instrument)
		if !instrument.IsFuture() {
			a.Value += instrument.Units * instrument.UnitValue
		}
	}
	return nil
}

// instrument reads the columns that have a meaning under an account.
func (b *binder) instrument(asset int, rates exchange) (Instrument, error) {
	u := b.u
	i := Instrument{Currency: u.currencyOf(asset), Closable: true}
	var known bool
	if i.rate, known = rates.rateOf(i.Currency); !known {
		return i, u.badAsset(asset, "currency", noRate(i.Currency))
	}
	i.Currency = cmp.Or(i.Currency, rates.own)
	if err := u.checkQuotedCurrency(asset); err != nil {
		return i, err
	}
	if b.series != nil {
		if err := u.checkColumn(asset, b.series); err != nil {
			return i, err
		}
	}
	multiplier, err := u.multiplier(asset)
	if err != nil {
		return i, err
	}
	i.Price, err = b.quotedPrice(asset, multiplier)
	if err != nil {
		return i, err
	}
	i.UnitValue = i.Price * multiplier * i.rate.today
	return i, cmp.Or(i.readSpread(u, asset), i.readMargin(u, asset), i.readLot(u, asset), i.readFrozen(u, asset))
}

// quotedPrice returns the price that an asset's payoff is a return on.
func (b *binder) quotedPrice(asset int, multiplier float64) (float64, error) {
	u := b.u
	if u.statesUnitCost(asset) {
		cost, err := u.statedUnitCost(asset)
		return cost / multiplier, err
	}
	switch u.payoffOf(asset).source {
	case "stock":
		return 0, u.badAsset(asset, "payoff", "an account needs net returns, so use simple_return in place of stock")
	case defaultPayoff:
		if price, ok := u.ownPrice(asset); ok {
			return price, u.checkPrice(asset, "price", price)
		}
		return u.priceOf(u.root[asset], "account")
	}
	price, known, err := b.priceBehindPayoff(asset)
	if err == nil && !known {
		return 0, u.badAsset(asset, "unit_cost", "its payoff does not show what one unit is worth; say so with the key or a column unit_cost")
	}
	return price, err
}

func (i *Instrument) readSpread(u *universe, asset int) error {
	bid, hasBid, bidErr := u.ownNumber(asset, "bid")
	ask, hasAsk, askErr := u.ownNumber(asset, "ask")
	i.Bid, i.Ask = i.Price, i.Price
	switch {
	case hasBid && hasAsk:
		i.Bid, i.Ask = bid, ask
	case hasBid:
		i.Bid, i.Ask = bid, max(bid, i.Price)
	case hasAsk:
		i.Bid, i.Ask = min(ask, i.Price), ask
	}
	if err := cmp.Or(bidErr, askErr); err != nil {
		return err
	}
	if i.Bid < 0 || i.Ask <= 0 || i.Bid > i.Ask {
		return u.badAssetf(asset, "bid", "a bid of %v and an ask of %v are no quote: the ask must be positive, and at least the bid", i.Bid, i.Ask)
	}
	return nil
}

func (i *Instrument) readMargin(u *universe, asset int) error {
	const column = "margin"
	margin, _, err := u.ownNumber(asset, column)
	switch {
	case err != nil:
		return err
	case margin < 0:
		return u.badAssetf(asset, column, "%v is negative", margin)
	case margin == 0 && u.quote(asset).Labels["kind"] == problemfile.FutureKind:
		return u.badAsset(asset, column, "the positions' file calls it a future, so give the money that one contract sets aside in this column")
	}
	_, fraction := majorUnit(i.Currency)
	i.Margin = margin * i.rate.today / fraction
	return nil
}

func (i *Instrument) readLot(u *universe, asset int) error {
	lot, given, err := u.ownNumber(asset, "lot")
	if !given {
		lot = 1
	}
	i.Lot = lot
	return err
}

func (i *Instrument) readFrozen(u *universe, asset int) error {
	const column = "frozen"
	if ownCell(u.rows[asset], column) == nil {
		return nil
	}
	frozen, err := u.number(asset, column, "frozen != false")
	i.Frozen = frozen != 0
	return err
}

// checkCounts refuses a unit or a lot that the value cannot be counted in.
func (a *Account) checkCounts(u *universe) error {
	for asset, i := range a.Instruments {
		if !(i.UnitValue > 0 && a.Value/i.UnitValue <= maxMagnitude && inRange(a.Weight(asset, 1))) {
			return u.badAssetf(asset, "unit_cost", "%v is not a positive price that the capital can be counted in", i.UnitValue)
		}
		if !(i.Lot > 0 && a.Value/i.UnitValue/i.Lot <= maxMagnitude) {
			return u.badAssetf(asset, "lot", "%v is not a positive number of units", i.Lot)
		}
	}
	return nil
}

// idleShare is the cash that a fully invested account may leave idle, as a share of its value, unless its cheapest lot is more.
const idleShare = 0.001

// limitSpending sets the window that min_cash, the budget and fully_invested leave.
func (a *Account) limitSpending(u *universe, minCash float64) {
	c := u.problem.Constraints
	a.MostSpent = 1 - minCash/a.Value
	a.MostName = fmt.Sprintf("min_cash (%v)", minCash)
	if c.Budget != nil && (*c.Budget < a.MostSpent || !u.hasAccount()) {
		a.MostSpent = *c.Budget
		a.MostName = fmt.Sprintf("budget (a sum of at most %v)", *c.Budget)
	}
	a.LeastSpent = math.Inf(-1)
	if !u.isFullyInvested() {
		return
	}
	cheapest := math.Inf(1)
	for asset, i := range a.Instruments {
		if !i.IsFuture() {
			cheapest = min(cheapest, a.Weight(asset, i.Lot))
		}
	}
	idle := idleShare
	if !math.IsInf(cheapest, 1) {
		idle = max(idle, cheapest)
	}
	a.LeastSpent = a.MostSpent - idle
	a.LeastName = fmt.Sprintf("fully_invested (at most %.2f of idle cash)", idle*a.Value)
}

package spec

// Account is what is held at a broker, and the rules for its orders. Money is in the account's currency.
type Account struct {
	Positions  Weights           `json:"positions,omitempty" doc:"The units held, by name. In a file, also the path of a broker's export."`
	Cash       float64           `json:"cash,omitempty" zero:"ok" doc:"Cash, added to any rows of cash in the positions' file."`
	Deposit    float64           `json:"deposit,omitempty" zero:"ok" doc:"Money to add before the orders. Negative to withdraw."`
	MinCash    float64           `json:"min_cash,omitempty" zero:"ok" doc:"The least cash to leave free of margin. Negative allows a loan. Default 0."`
	MinOrder   float64           `json:"min_order,omitempty" zero:"ok" doc:"The least money in an order. Closing a whole position is always allowed."`
	Commission string            `json:"commission,omitempty" doc:"The money that one order costs, from its signed units and amount, and the asset's columns."`
	Currency   string            `json:"currency,omitempty" doc:"The account's currency, such as USD."`
	FX         map[string]string `json:"fx,omitempty" doc:"The price of each other currency in ours: a number, or a factor or column of the history."`

	// Quotes has the columns price, currency and multiplier as the positions' file gives them, or unit_value where it
	// has a value and no price. An asset's own columns win. The label kind is "future" or "option" where the file says so.
	// The label currency_sign is a sign such as $, where that is all that the file says of its currency.
	Quotes []Asset `json:"quotes,omitempty"`
	// Balances is that file's rows of cash, summed by currency. The name "" is the account's own.
	Balances Weights `json:"balances,omitempty"`
}

// Statement is an account after its orders, in its own currency and in units.
type Statement struct {
	Value  float64 `json:"value"` // before costs; weights are shares of it
	Cash   float64 `json:"cash"`  // margin included
	Costs  float64 `json:"costs"`
	Margin float64 `json:"margin"` // that its futures set aside
	VaR    float64 `json:"var"`    // 0 with an Evaluator, which gives none
	CVaR   float64 `json:"cvar"`

	// These leave out the assets that have 0.
	Positions Weights `json:"positions"`
	Orders    Weights `json:"orders"` // the units to buy, or if negative to sell

	Tickets    []Ticket `json:"tickets"`     // the same orders, ready to send: the sales first
	UnitValues Weights  `json:"unit_values"` // what one unit of each asset is worth, or for a future its notional
	CashBefore float64  `json:"cash_before"` // with the deposit
	Currency   string   `json:"currency,omitempty"`
	AsOf       string   `json:"as_of,omitempty"`
}

// Ticket is one order.
type Ticket struct {
	Name     string  `json:"name"`
	Side     string  `json:"side"`     // buy or sell
	Quantity float64 `json:"quantity"` // in units, and positive
	Price    float64 `json:"price"`    // as quoted: the ask or the bid, where there is one
	Currency string  `json:"currency,omitempty"`
	// In the account's currency:
	Amount float64 `json:"amount"` // the units times their unit value, negative for a sale
	Cost   float64 `json:"cost"`   // commission, spread and trading_cost
}

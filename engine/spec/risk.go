package spec

import "context"

// The parts of a Result that break its risk down. Figures are shares of the capital, after costs, unless a name ends in
// Money. Those are set where the problem has an account, or Options.Capital is given.

// Groups has, for each column of Options.By, the figures of each of its values. Assets that have none are in "(none)".
// An account's cash and a benchmark are groups of their own, named as in the contributions, with no weight.
type Groups map[string]map[string]GroupFigures

// GroupFigures sums the weights and the contributions of the assets in a group.
type GroupFigures struct {
	Weight float64 `json:"weight"`
	Return float64 `json:"return"`
	CVaR   float64 `json:"cvar"`

	WeightBefore *float64 `json:"weight_before,omitempty"` // in the holdings, if the problem has any
	WeightMoney  *float64 `json:"weight_money,omitempty"`
	ReturnMoney  *float64 `json:"return_money,omitempty"`
	CVaRMoney    *float64 `json:"cvar_money,omitempty"`
}

// WorstScenario is one of a history's worst. Its outcome is a gain, so negative is bad.
type WorstScenario struct {
	Label   string  `json:"label"` // the date on which it ends, or "row 17" in a history without dates
	Outcome float64 `json:"outcome"`

	From         string   `json:"from,omitempty"`    // the first period's date, if the horizon has several
	Largest      *Loser   `json:"largest,omitempty"` // the position that loses most, if any loses
	OutcomeMoney *float64 `json:"outcome_money,omitempty"`
}

// Loser is a position and its outcome in one scenario. Cash and a benchmark count, under their names in the contributions.
type Loser struct {
	Name    string  `json:"name"`
	Outcome float64 `json:"outcome"`
}

// StressOutcome is a portfolio in one stress scenario. Its outcome is a gain, so negative is bad.
type StressOutcome struct {
	Name    string   `json:"name"`
	Outcome float64  `json:"outcome"`
	MaxLoss *float64 `json:"max_loss,omitempty"`

	// A dated stress has the dates of the rows that were read, and the proxy of each price that took one.
	From    string            `json:"from,omitempty"`
	To      string            `json:"to,omitempty"`
	Proxies map[string]string `json:"proxies,omitempty"`

	Moves        Weights  `json:"moves"`             // the return of each price that moves
	Positions    Weights  `json:"positions"`         // the outcome of each position that has one
	Largest      *Loser   `json:"largest,omitempty"` // the position that loses most, if any loses
	OutcomeMoney *float64 `json:"outcome_money,omitempty"`
}

// Drawdown is the deepest fall of the running sum of a history's one-period outcomes, before costs: the measure max_drawdown.
type Drawdown struct {
	Depth float64 `json:"depth"`
	// These are labels, as in WorstScenario, and are empty if there is no fall. Peak is "start" if no row comes before the
	// fall, and Recovered is empty until the sum is back at its peak.
	Peak      string `json:"peak,omitempty"`
	Trough    string `json:"trough,omitempty"`
	Recovered string `json:"recovered,omitempty"`

	Current    float64  `json:"current"`          // the depth at the last period
	Before     *float64 `json:"before,omitempty"` // the Depth of the holdings, if there are trades
	DepthMoney *float64 `json:"depth_money,omitempty"`

	// With Options.Detail, these have each period's depth and label.
	Depths []float64 `json:"-"`
	Labels []string  `json:"-"`
}

// Money is a result's main figures, times the account's value or the capital.
type Money struct {
	Value          float64  `json:"value"`
	Currency       string   `json:"currency,omitempty"`
	ExpectedReturn float64  `json:"expected_return"`
	VaR            *float64 `json:"var,omitempty"` // unknown with an Evaluator
	CVaR           float64  `json:"cvar"`
	Forecast       *Risk    `json:"forecast,omitempty"`
	Measures       Weights  `json:"measures,omitempty"` // each that stands alone, but for variance
	Stress         Weights  `json:"stress,omitempty"`
	Before         *Money   `json:"before,omitempty"`
}

// Scenarios gives the scenarios of a result's portfolio without holding them all: a history's, or else as many plain draws
// as the problem's samples. The problem must not change while it is in use.
type Scenarios struct {
	// Names are those of the result's contributions: the assets, then any cash and any benchmark.
	Names []string
	// Each calls visit for every scenario in order. It stops at the first error, and returns it.
	Each func(ctx context.Context, visit func(Scenario) error) error
}

// Scenario is a portfolio's outcome in one scenario, after costs.
type Scenario struct {
	Label       string // as in WorstScenario, or the number of a simulated one, from 1
	Probability float64
	Total       float64
	// Outcomes has one for each of Scenarios.Names, and lasts only until visit returns.
	// Without a Portfolio expression they sum to Total.
	Outcomes []float64
}

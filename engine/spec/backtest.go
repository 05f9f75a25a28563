package spec

// Schedule says when a backtest solves, and on how much.
type Schedule struct {
	Window    int  `json:"window"`              // the latest scenarios that each solve sees; default 252
	Every     int  `json:"every"`               // rows from one solve to the next; default 21
	Expanding bool `json:"expanding,omitempty"` // each solve sees all that came before, and the first Window
	// Calendar stands in place of Every. It is week, month, quarter or year, and a solve comes on the last row of each.
	// A result's Every is then the mean number of rows from one solve to the next.
	Calendar string `json:"calendar,omitempty"`
}

// BacktestResult is what following a problem's answers through its history would have done; docs/guides/backtest.md describes each field.
type BacktestResult struct {
	Schema int `json:"schema"`
	Schedule
	Horizon    int     `json:"horizon"`
	Confidence float64 `json:"confidence"`
	Method     string  `json:"method"`

	Rebalances []Rebalance `json:"rebalances"`
	// With a benchmark, Realised is relative to it, as every result's figures are, and the other three are not.
	Realised     Performance  `json:"realised"`
	Absolute     *Performance `json:"absolute,omitempty"`
	EqualWeights Performance  `json:"equal_weights"`
	Benchmark    *Performance `json:"benchmark,omitempty"`
	Years        []Year       `json:"years,omitempty"` // of the portfolio, not relative to any benchmark

	// These are set if the problem names measures. Both sets of measures are relative to any benchmark.
	Goal                 string    `json:"goal,omitempty"`
	RealisedMeasures     *Measured `json:"realised_measures,omitempty"`
	EqualWeightsMeasures *Measured `json:"equal_weights_measures,omitempty"`

	InSampleTest *RiskTest `json:"in_sample_test,omitempty"`
	ForecastTest *RiskTest `json:"forecast_test,omitempty"`
	Warnings     []string  `json:"warnings"`

	Periods []Period `json:"-"`
}

// Rebalance is one solve of a backtest. Its figures are after its trading cost.
type Rebalance struct {
	Date     string  `json:"date"` // of the last row that it saw
	Weights  Weights `json:"weights"`
	VaR      float64 `json:"var"`
	CVaR     float64 `json:"cvar"`
	Forecast *Risk   `json:"forecast,omitempty"`
	Turnover float64 `json:"turnover"`
	Cost     float64 `json:"cost"`
	Kept     bool    `json:"kept,omitempty"` // it found no portfolio, so the holdings stayed
}

// Period is one step of a backtest: a horizon's rows, or fewer if a rebalance cuts it short.
type Period struct {
	Date      string // of its last row
	Rebalance int    // the latest before it
	// Its outcomes, after any trading cost and not relative to the benchmark.
	Portfolio, EqualWeights, Benchmark float64
	// Loss is what the risk figures are held against: over a whole horizon from its start, before the cost. It is nil if they are not.
	Loss *float64
}

// Performance is what a run of outcomes came to. Mean, VaR and CVaR are over one horizon.
type Performance struct {
	Mean        float64 `json:"mean"`
	VaR         float64 `json:"var"`
	CVaR        float64 `json:"cvar"`
	TotalReturn float64 `json:"total_return"`
	MaxDrawdown float64 `json:"max_drawdown"`
	Turnover    float64 `json:"turnover"` // summed over the rebalances, as Cost is
	Cost        float64 `json:"cost"`
	Annualised
}

// Annualised is a run of outcomes at its rate for a year. All are nil if the number of periods in a year is not known.
type Annualised struct {
	AnnualReturn     *float64 `json:"annual_return,omitempty"`     // compounded
	AnnualVolatility *float64 `json:"annual_volatility,omitempty"` // nil for a single period
	Sharpe           *float64 `json:"sharpe,omitempty"`            // nil if the volatility is nil or 0
}

// Year is what the periods that end in one calendar year came to.
type Year struct {
	Year        int      `json:"year"`
	Periods     int      `json:"periods"`
	CVaR        *float64 `json:"cvar,omitempty"` // nil if no period is a whole horizon
	TotalReturn float64  `json:"total_return"`
	MaxDrawdown float64  `json:"max_drawdown"`
	Turnover    float64  `json:"turnover"`
	Cost        float64  `json:"cost"`
	Annualised
}

// Measured is what a problem's objective and measures came to over a run of outcomes. A ratio that has no value is left out.
type Measured struct {
	ObjectiveValue *float64 `json:"objective_value,omitempty"`
	Measures       Weights  `json:"measures"`
}

// RiskTest holds a risk figure against the losses that followed it.
type RiskTest struct {
	Periods    int     `json:"periods"`
	Breaches   int     `json:"breaches"` // losses beyond VaR
	BreachRate float64 `json:"breach_rate"`
	// Z2 is Acerbi and Szekely's statistic: 0 for a right CVaR, and negative for one too low.
	// A right one falls between Z2Low and Z2High 19 times in 20.
	Z2      float64 `json:"z2"`
	Z2Low   float64 `json:"z2_low"`
	Z2High  float64 `json:"z2_high"`
	Verdict string  `json:"verdict"`
}

package spec

// Strategy is one side of a comparison. It has either a Problem or Weights.
type Strategy struct {
	Name string // no two may share one; by default "strategy 1" and so on

	// Problem is solved on the Schedule, as in a backtest.
	Problem  *Problem
	Schedule Schedule

	// Weights has a dated row for each day on which the strategy trades, at that day's close. Its names are assets of the
	// comparison's first problem. An asset that is not named, or whose weight is NaN, gets 0. A row of NaN alone is no trade.
	Weights *Table
	// Warnings, such as those of reading Weights from a file, are repeated in the result.
	Warnings []string
}

// Comparison is what several strategies did over the same periods; docs/guides/comparing.md describes each field.
type Comparison struct {
	Schema int    `json:"schema"`
	From   string `json:"from"` // the date of every strategy's first trade
	To     string `json:"to"`
	// Periods counts the common periods, and Horizon is the number of rows in one that Mean, VaR and CVaR cover.
	Periods        int     `json:"periods"`
	Horizon        int     `json:"horizon"`
	PeriodsPerYear float64 `json:"periods_per_year,omitempty"` // in rows; 0 if that is not known
	Confidence     float64 `json:"confidence"`
	Seed           uint64  `json:"seed"`

	Strategies  []StrategyResult `json:"strategies"`
	Differences []Difference     `json:"differences"`
	Warnings    []string         `json:"warnings"`

	Dates []string `json:"-"` // on which each period ends
}

// StrategyResult is what one strategy of a comparison did.
type StrategyResult struct {
	Name       string      `json:"name"`
	Schedule   *Schedule   `json:"schedule,omitempty"` // nil for dated weights
	Rebalances []Rebalance `json:"rebalances"`
	// Realised and Years are over the common periods, at the comparison's confidence, and not relative to any benchmark.
	Realised Performance `json:"realised"`
	Years    []Year      `json:"years,omitempty"`

	// These test the rebalances' own figures, at their own problem's horizon and confidence.
	InSampleTest *RiskTest `json:"in_sample_test,omitempty"`
	ForecastTest *RiskTest `json:"forecast_test,omitempty"`

	Outcomes []float64 `json:"-"` // in each period, after costs
}

// Difference is a figure of the strategy Of, less the same figure of the strategy From.
type Difference struct {
	Of     string  `json:"of"`
	From   string  `json:"from"`
	Figure string  `json:"figure"` // cvar or annual_return, or mean where there is no annual return
	Value  float64 `json:"value"`
	// Low and High are a 95% range for the true difference. They are nil if the periods are too few for one.
	Low          *float64 `json:"low,omitempty"`
	High         *float64 `json:"high,omitempty"`
	BeyondChance bool     `json:"beyond_chance"` // there is a range, and 0 is outside it
	Verdict      string   `json:"verdict"`
}

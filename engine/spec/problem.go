// Package spec holds the types that package engine takes and returns. Each has
// the same name there, so a program need not import this package.
package spec

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
)

// Problem mirrors the problem file; see docs/reference/problem-file.md. A zero field takes
// the key's default. A string marked "per asset" holds a number or an expression
// over an asset's columns.
//
// A field with a doc tag is a key: its type says how the file is read, and the
// schema is made from it. A new one is omitted from JSON when zero, so that
// checkpoints keep their fingerprints. That JSON holds the tables too, and
// json.Unmarshal reads it back, but it is not a problem file.
type Problem struct {
	Assets []Asset `json:"assets,omitempty" doc:"A table's path, or a list of assets, each with a name and any other columns. With a history the default is its columns."`
	Market Market  `json:"market,omitzero" doc:"The future price z of each asset: a distribution, or prices, or returns."`

	Payoff         string            `json:"payoff,omitempty" doc:"A payoff's name, or an expression in z. Default simple_return."`
	Payoffs        map[string]string `json:"payoffs,omitempty" doc:"Payoffs of your own, by name."`
	Position       string            `json:"position,omitempty" doc:"One asset's outcome, from its weight x and payoff y. Default x * y."`
	Portfolio      string            `json:"portfolio,omitempty" doc:"The outcome, from the positions' total. Default total."`
	ExpectedReturn string            `json:"expected_return,omitempty" doc:"Replaces the mean of the payoff, per asset."`
	UnitCost       string            `json:"unit_cost,omitempty" doc:"What one unit costs, per asset, when capital is counted in units. Default the column unit_cost, bid or price."`

	Confidence float64  `json:"confidence,omitempty" doc:"CVaR averages the worst 1 - confidence of outcomes. Default 0.95."`
	MinReturn  *float64 `json:"min_return,omitempty" doc:"The floor on expected return."`
	MaxCVaR    *float64 `json:"max_cvar,omitempty" doc:"The cap on CVaR. Without an objective, it asks for the most return."`

	Constraints Constraints `json:"constraints,omitzero" doc:"Limits on the weights."`
	Search      Search      `json:"search,omitzero" doc:"How to search and sample."`

	Holdings    Weights  `json:"holdings,omitempty" doc:"What is held now: equal, weights by name, or the path of a table or result. Default nothing."`
	TradingCost string   `json:"trading_cost,omitempty" doc:"What it costs to go from held to x, per asset. trade is x - held."`
	Benchmark   Weights  `json:"benchmark,omitempty" doc:"A name, or weights as for holdings. Every figure is then of the outcome less the benchmark's."`
	Objective   string   `json:"objective,omitempty" doc:"What to optimise. Default min_cvar, or max_return with max_cvar." oneof:"min_cvar max_return max_ratio"`
	RiskFree    *float64 `json:"risk_free,omitempty" doc:"Comes off the expected return in the ratio to CVaR. Default 0."`

	Stress   []Stress `json:"stress,omitempty" doc:"Named moves of the prices, in which to show the outcome or to limit the loss."`
	Forecast *bool    `json:"forecast,omitempty" doc:"Estimate the risk in the periods just ahead. Default true where exact solves a dated history without discrete rules."`
	Factors  []Asset  `json:"factors,omitempty" doc:"Things in the market that are never held, such as a volatility. In the same forms as assets."`

	Functions map[string]string `json:"functions,omitempty" doc:"Functions of your own, each as name(a, b): expression."`

	AsOf            string   `json:"as_of,omitempty" doc:"Today's date. No later row of the history is read. With an account, by default the history's last date."`
	PeriodsPerYear  float64  `json:"periods_per_year,omitempty" doc:"How many periods make a year. By default from the history's dates."`
	MinAnnualReturn *float64 `json:"min_annual_return,omitempty" doc:"The floor on expected return, as a rate for a year."`
	HoldingPeriod   float64  `json:"holding_period,omitempty" doc:"Periods until the next trade, over which trading costs are spread. Default the horizon."`
	Join            []Asset  `json:"join,omitempty" doc:"Further columns for the assets, matched by name. In a file, a table's path or a list of them."`
	Account         *Account `json:"account,omitempty" doc:"An account in money and units. The answer is then orders in whole lots."`

	Minimize   string      `json:"minimize,omitempty" doc:"A sum of measures to minimise, such as cvar(0.95) + 0.5 * volatility."`
	Maximize   string      `json:"maximize,omitempty" doc:"What to maximise: mean less measures of risk, or mean over a risk."`
	RiskBudget *RiskBudget `json:"risk_budget,omitempty" doc:"Gives each asset a set share of the risk."`
	SubjectTo  []string    `json:"subject_to,omitempty" doc:"Limits on sums of measures, such as cdar(0.95) <= 0.15."`
	Measures   []string    `json:"measures,omitempty" doc:"Further measures to report, such as var(0.99) or max_drawdown."`

	//lint:ignore U1000 hidden.Of reaches it
	origin
}

type origin = hidden.Field[hidden.Origin]

// Tables lists the paths of the tables that were read when the problem was loaded.
func (p *Problem) Tables() []string { return slices.Clone(hidden.Of(p).Tables) }

// Asset is one thing that can be held.
type Asset struct {
	Name string `json:"name"`
	// Underlying names the asset or history column whose z this asset shares, and whose columns fill its gaps.
	Underlying string `json:"underlying,omitempty"`
	Payoff     string `json:"payoff,omitempty"` // wins over Problem.Payoff
	// Values and Labels are the numeric and the text columns, which expressions read by name.
	// A column in both is a text that spells a number, such as the code "1.10".
	Values map[string]float64 `json:"values,omitempty"`
	Labels map[string]string  `json:"labels,omitempty"`
}

// Market gives the future prices z: by a distribution, or by one of Prices and Returns.
type Market struct {
	Distribution string  `json:"distribution,omitempty" doc:"The law of z. Default normal." oneof:"normal lognormal student_t"`
	DOF          float64 `json:"dof,omitempty" doc:"Degrees of freedom for student_t, above 2."`
	Mean         string  `json:"mean,omitempty" doc:"The mean of z, per asset. Default the column mean."`
	SD           string  `json:"sd,omitempty" doc:"The standard deviation of z, per asset. Default the column sd."`
	Correlation  float64 `json:"correlation,omitempty" doc:"One number for every pair, or in a file the path of a labelled matrix."`
	Correlations *Table  `json:"correlations,omitempty"` // that matrix, which wins over Correlation

	Prices  *Table `json:"prices,omitempty" doc:"A price history, oldest first. In a file, its path, or a list of them to join by date."`
	Returns *Table `json:"returns,omitempty" doc:"Simple returns, one scenario to a row; 0.01 is a gain of 1%. In a file, their path."`
	Horizon int    `json:"horizon,omitempty" doc:"Periods per scenario, in overlapping windows. Default 1."`

	From     string  `json:"from,omitempty" doc:"The first date of the history to use, such as 2015-01-01, 2015-01 or 2015."`
	To       string  `json:"to,omitempty" doc:"The last date of the history to use."`
	Last     int     `json:"last,omitempty" doc:"Keep only so many of the latest scenarios."`
	HalfLife float64 `json:"half_life,omitempty" doc:"The age, in periods, at which a scenario has half the probability of the latest."`
	Fit      string  `json:"fit,omitempty" doc:"Simulate from a distribution fitted to the history, with a shrunk covariance." oneof:"normal student_t"`
	// Views is a pointer so that a Market can be compared with ==.
	Views      *[]View `json:"views,omitempty" doc:"Means that must hold. The scenarios are reweighted as little as possible."`
	Covariance *Table  `json:"covariance,omitempty" doc:"The covariances of the returns, in place of sd and correlation. In a file, the path of a labelled matrix."`

	Steps int `json:"steps,omitempty" doc:"Prices on the way to the horizon, for z_max, z_min and z_mean."`
}

// View fixes or bounds the mean of an expression in the prices.
type View struct {
	Of   string   `json:"of" doc:"An expression in return_of and z_of. The mean of a condition is its probability."`
	Mean *float64 `json:"mean,omitempty" doc:"What its mean must be."`
	Min  *float64 `json:"min,omitempty" doc:"The least that its mean may be."`
	Max  *float64 `json:"max,omitempty" doc:"The most that its mean may be."`
}

// Stress is one move of all the prices. It has one of Return, From with To, and Given.
type Stress struct {
	Name    string   `json:"name" doc:"What the result calls it."`
	Return  string   `json:"return,omitempty" doc:"The return of the price, per asset and factor."`
	MaxLoss *float64 `json:"max_loss,omitempty" doc:"The most that the portfolio may lose in it."`

	From string `json:"from,omitempty" doc:"Each price moves as it did in the history, from the close of this date."`
	To   string `json:"to,omitempty" doc:"The date at whose close that move ends."`
	// Given is a pointer so that a Stress can be compared with ==.
	Given *Weights `json:"given,omitempty" doc:"The returns of some prices, by name. The rest move by their regression on those."`
}

// Table is rows of numbers under named columns.
type Table struct {
	Names []string    `json:"names"`
	Rows  [][]float64 `json:"rows"`
	// Probability, for Market.Returns only, weights the rows. Nil means equally.
	Probability []float64 `json:"probability,omitempty"`
	// Dates, for a history, has each row's date or time in ISO form, oldest first. It may be nil.
	Dates []string `json:"dates,omitempty"`
	// Partial has further rows by date, with NaN where a value is missing. Backtests and dated stresses use them, and JSON leaves them out.
	Partial map[string][]float64 `json:"-"`
}

// Constraints limit the weights. By default none is negative and they sum to at most 1.
type Constraints struct {
	Budget        *float64 `json:"budget,omitempty" doc:"The most that the weights may sum to. Default 1."`
	FullyInvested bool     `json:"fully_invested,omitempty" doc:"The weights sum to exactly the budget."`
	MinWeight     string   `json:"min_weight,omitempty" doc:"The least weight, per asset. Negative allows shorts. Default 0."`
	MaxWeight     string   `json:"max_weight,omitempty" doc:"The greatest weight, per asset."`
	Linear        []Linear `json:"linear,omitempty" doc:"Limits on sums of coefficient times weight."`

	MaxTurnover *float64  `json:"max_turnover,omitempty" doc:"The most that abs(trade) may sum to, buys and sells both."`
	MaxGross    *float64  `json:"max_gross,omitempty" doc:"The most that abs(x) may sum to."`
	MaxAssets   int       `json:"max_assets,omitempty" doc:"The most weights that may differ from 0."`
	MinPosition string    `json:"min_position,omitempty" doc:"A weight is 0, or at least this far from 0, per asset."`
	CVaR        []CVaRCap `json:"cvar,omitempty" doc:"Further caps on CVaR, each at its own confidence."`

	Groups []Group `json:"groups,omitempty" doc:"Limits on the weight of each group of assets, such as a sector."`
}

// Group limits the sum of the weights that share a value of a column, for each such value.
type Group struct {
	By  string   `json:"by" doc:"The column, such as sector."`
	Min *float64 `json:"min,omitempty" doc:"The least that each group may weigh."`
	Max *float64 `json:"max,omitempty" doc:"The most that each group may weigh."`
}

// RiskBudget asks for the portfolio in which each asset bears a set share of a measure.
type RiskBudget struct {
	Of     string `json:"of" doc:"volatility, or cvar(c)."`
	Shares string `json:"shares,omitempty" doc:"Each asset's share, per asset. They are scaled to sum to 1. Default 1."`
}

// CVaRCap limits the CVaR at some confidence.
type CVaRCap struct {
	Confidence float64  `json:"confidence,omitempty" doc:"Default the problem's."`
	Max        *float64 `json:"max" doc:"The most that the CVaR may be."`
}

// Linear limits the sum of weights times a coefficient.
type Linear struct {
	Of  string   `json:"of" doc:"The coefficient, per asset. True counts as 1."`
	Min *float64 `json:"min,omitempty" doc:"The least that the sum may be."`
	Max *float64 `json:"max,omitempty" doc:"The most that the sum may be."`
}

// Search says how to look for the optimum and how to sample.
type Search struct {
	Method      string  `json:"method,omitempty" doc:"One of the methods. Default auto."`
	Seed        *uint64 `json:"seed,omitempty" doc:"Fixes every random number. Default 1."`
	Initial     int     `json:"initial,omitempty" doc:"CVaR evaluations in the initial design. Default 10."`
	Iterations  *int    `json:"iterations,omitempty" doc:"CVaR evaluations after the initial ones. Default 110."`
	Batch       int     `json:"batch,omitempty" doc:"CVaR evaluations to run at once. Default 10 for the kb methods, else 1."`
	Band        float64 `json:"band,omitempty" doc:"The top of the published methods' band, as a multiple of min_return. Default 1.1."`
	FixedKernel bool    `json:"fixed_kernel,omitempty" doc:"Give the published methods the paper's length scale and noise."`
	Samples     int     `json:"samples,omitempty" doc:"Scenarios behind the reported figures. Default 1000000."`
	Sampling    string  `json:"sampling,omitempty" doc:"How scenarios are drawn. Default auto." oneof:"auto plain importance"`

	Gap       *float64 `json:"gap,omitempty" doc:"Branch and bound, or a search with gradients, stops when its bound is within this share of the best value. Default 1e-4."`
	TimeLimit float64  `json:"time_limit,omitempty" doc:"Seconds after which a search stops with its best. Default 60 for branch and bound, else none."`
	Guide     bool     `json:"guide,omitempty" doc:"With an outside evaluator, take the file's own market and payoffs as a rough model of it."`
}

package spec

import (
	"encoding/json"

	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/internal/table"
)

// Result is a portfolio and its figures; docs/reference/results.md describes each field.
// On a simulated market the figures come from scenarios that no search saw.
type Result struct {
	Schema       int    `json:"schema"`
	Method       string `json:"method,omitempty"`        // never auto; empty from Evaluate
	MethodReason string `json:"method_reason,omitempty"` // why auto chose it
	Seed         uint64 `json:"seed"`
	Stop         string `json:"stop,omitempty"` // why the search ended, such as budget, optimal or interrupted
	Backend      string `json:"backend"`        // the kernel set

	Confidence float64  `json:"confidence"`
	MinReturn  *float64 `json:"min_return,omitempty"`
	MaxCVaR    *float64 `json:"max_cvar,omitempty"`
	Objective  string   `json:"objective,omitempty"` // if the problem names one
	Benchmark  Weights  `json:"benchmark,omitempty"` // the figures are relative to it

	Weights        Weights `json:"weights"` // every asset, in the input's order
	ExpectedReturn float64 `json:"expected_return"`
	ReturnStdErr   float64 `json:"expected_return_stderr"` // 0 unless the return had to be simulated
	VaR            float64 `json:"var"`                    // unknown, and left out of JSON, when Sampling is "evaluator"
	CVaR           float64 `json:"cvar"`
	CVaRStdErr     float64 `json:"cvar_stderr"` // from simulation alone, so 0 on a history

	Forecast *Risk   `json:"forecast,omitempty"` // for the periods just ahead of a history
	Stress   Weights `json:"stress,omitempty"`   // the outcome in each stress scenario

	// These are set where the problem has holdings, a trading cost or a limit on turnover. The figures above are after the cost.
	Holdings Weights  `json:"holdings,omitempty"`
	Trades   Weights  `json:"trades,omitempty"` // Weights less Holdings
	Turnover *float64 `json:"turnover,omitempty"`
	Cost     *float64 `json:"cost,omitempty"`
	Before   *Figures `json:"before,omitempty"` // of the holdings

	Annual  *Annual    `json:"annual,omitempty"`  // where the length of a period is known
	Account *Statement `json:"account,omitempty"` // in money and units, where the problem has an account

	// These are set where the problem has any of minimize, maximize, risk_budget, subject_to and measures.
	Goal            string   `json:"goal,omitempty"` // the objective as written, such as "minimize: volatility"
	ObjectiveValue  *float64 `json:"objective_value,omitempty"`
	ObjectiveStdErr float64  `json:"objective_stderr,omitempty"`
	RiskMeasure     string   `json:"risk_measure,omitempty"`    // the risk in the objective, which the contributions' Risk shares out
	RiskValue       *float64 `json:"risk_value,omitempty"`      // its value
	Measures        Weights  `json:"measures,omitempty"`        // by each measure as it is written, without spaces
	MeasureStdErrs  Weights  `json:"measures_stderr,omitempty"` // on a simulated market

	Ratio  *float64 `json:"ratio,omitempty"`  // of the return over risk_free to a positive CVaR, if the problem asks for either
	Limits []Limit  `json:"limits,omitempty"` // where the problem has holdings or rules beyond linear ones

	Market        string  `json:"market,omitempty"` // in words: any period, half-life, fit and views
	Sampling      string  `json:"sampling"`         // plain, importance, closed_form, history or evaluator
	Samples       int     `json:"samples,omitempty"`
	TailScenarios float64 `json:"tail_scenarios,omitempty"` // behind the CVaR; their effective number under importance sampling
	// EffectiveScenarios, on a history or under views, is how many equally likely scenarios would have the same entropy.
	EffectiveScenarios float64 `json:"effective_scenarios,omitempty"`
	InSample           bool    `json:"in_sample"` // the figures come from the rows that a search would also use

	Contributions []Contribution `json:"contributions,omitempty"`
	Evaluations   Evaluations    `json:"evaluations,omitzero"`
	BandTop       *float64       `json:"band_top,omitempty"` // for the published methods that have a band
	Proof         *Proof         `json:"proof,omitempty"`    // from the exact method, or an Evaluator's gradients
	Optimum       *Optimum       `json:"optimum,omitempty"`  // after a Bayesian search of a linear problem
	Rounded       *Rounded       `json:"rounded,omitempty"`  // with Options.Capital
	Warnings      []string       `json:"warnings"`

	// Evaluate and Optimize break the risk down.
	Groups         Groups          `json:"groups,omitempty"`          // with Options.By
	Stresses       []StressOutcome `json:"stresses,omitempty"`        // Stress in full
	WorstScenarios []WorstScenario `json:"worst_scenarios,omitempty"` // of a history, the worst first
	Drawdown       *Drawdown       `json:"drawdown,omitempty"`        // on a history in time order
	Money          *Money          `json:"money,omitempty"`           // with an account or Options.Capital
	Scenarios      *Scenarios      `json:"-"`                         // with Options.Scenarios

	Trace  []Step  `json:"-"` // every point that a Bayesian search evaluated
	Detail *Detail `json:"-"` // with Options.Detail

	//lint:ignore U1000 hidden.Of reaches it
	region // set if the weights came from a search

	Tables []table.Reading `json:"-"` // as in Summary
}

type region = hidden.Field[hidden.Region]

// HasVaR reports whether VaR is known. An Evaluator is asked only for returns and CVaRs.
func (r *Result) HasVaR() bool { return r.Sampling != "evaluator" }

// MarshalJSON leaves out a VaR that is not known.
func (r Result) MarshalJSON() ([]byte, error) {
	type fields Result
	if r.HasVaR() {
		return json.Marshal(fields(r))
	}
	return json.Marshal(struct {
		fields
		VaR *float64 `json:"var,omitempty"`
	}{fields: fields(r)})
}

// Risk is a pair of losses: positive is bad.
type Risk struct {
	VaR  float64 `json:"var"`
	CVaR float64 `json:"cvar"`
}

// Figures are those of other weights than a result's own.
type Figures struct {
	ExpectedReturn float64 `json:"expected_return"`
	CVaR           float64 `json:"cvar"`
	CVaRStdErr     float64 `json:"cvar_stderr"`

	VaR    *float64 `json:"var,omitempty"`
	Stress *Weights `json:"stress,omitempty"` // as in Result

	// The rest are given under an account, or with Options.Trade.
	AnnualVolatility *float64 `json:"annual_volatility,omitempty"`
	Measures         *Weights `json:"measures,omitempty"` // as in Result
}

// Limit is a rule, and how near a portfolio is to it.
type Limit struct {
	Name    string  `json:"name"`
	Value   float64 `json:"value"`
	Limit   float64 `json:"limit"`
	Binding bool    `json:"binding"`          // the value is at the limit, or past it
	Missed  bool    `json:"missed,omitempty"` // it is past it, by more than its own error

	// Unit is "share" for a share of the capital or of an account's value, "spent" for the share of that value which is not
	// free cash, and otherwise empty.
	Unit string `json:"unit,omitempty"`
}

// Contribution is one position's mean outcome, and its mean loss over the
// portfolio's tail. Without a Portfolio expression they sum to the portfolio's figures.
// Each is after its own trading cost. A benchmark's comes last.
type Contribution struct {
	Name   string  `json:"name"`
	Return float64 `json:"return"`
	CVaR   float64 `json:"cvar"`

	Risk *float64 `json:"risk,omitempty"` // its part of Result.RiskValue
	// Under a risk budget, these are its share of that value, and the share that was asked for.
	Share  *float64 `json:"share,omitempty"`
	Target *float64 `json:"target,omitempty"`

	// MarginalCVaR, from Evaluate and Optimize, is the slope of the CVaR by the asset's weight, before trading costs.
	MarginalCVaR *float64 `json:"marginal_cvar,omitempty"`
	// With an account or a capital, they also give Return and CVaR in money.
	ReturnMoney *float64 `json:"return_money,omitempty"`
	CVaRMoney   *float64 `json:"cvar_money,omitempty"`
}

// Annual is figures for a year. The return is that of one horizon times the horizons in a year,
// and the volatility that of one horizon times their square root.
type Annual struct {
	Return     float64  `json:"return"`
	Volatility *float64 `json:"volatility,omitempty"` // unknown with an Evaluator
}

// Evaluations counts what a search asked for. The exact method counts one of each per set of scenarios solved.
type Evaluations struct {
	CVaR   int `json:"cvar"`
	Return int `json:"return"`
	// Fresh is how many of the CVaRs were spent at the chosen weights, for the figures of a noisy Evaluator.
	Fresh int `json:"fresh,omitempty"`
}

// Proof is a certificate for the objective: CVaR, return or ratio. The exact method's holds on
// the scenarios that were solved, and one from an Evaluator's gradients if its CVaR is convex.
type Proof struct {
	Scenarios int     `json:"scenarios"` // 0 for a closed form
	Value     float64 `json:"value"`     // of the weights found
	Bound     float64 `json:"bound"`     // no allowed weights do better
	// Branch and bound and gradients add the distance between them, as a share of the value, and how many nodes or gradients it took.
	Gap       *float64 `json:"gap,omitempty"`
	Nodes     int      `json:"nodes,omitempty"`
	Gradients int      `json:"gradients,omitempty"`
}

// Optimum is the exact method's answer, estimated as the Result's own figures are.
type Optimum struct {
	Weights        Weights `json:"weights"`
	ExpectedReturn float64 `json:"expected_return"`
	CVaR           float64 `json:"cvar"`
	CVaRStdErr     float64 `json:"cvar_stderr"`
	// Gap is how much more CVaR the search's answer has, or under MaxCVaR how
	// much less return. Sampling error can make a small gap negative.
	Gap float64 `json:"gap"`
}

// Rounded is a portfolio in whole units. Its figures are per unit of capital, as the Result's are.
type Rounded struct {
	Capital        float64 `json:"capital"`
	Units          Weights `json:"units"`
	Orders         Weights `json:"orders,omitempty"` // the units to buy, or if negative to sell
	UnitCosts      Weights `json:"unit_costs"`
	Cash           float64 `json:"cash"` // capital less the cost of the units
	Weights        Weights `json:"weights"`
	ExpectedReturn float64 `json:"expected_return"`
	CVaR           float64 `json:"cvar"`
	CVaRStdErr     float64 `json:"cvar_stderr"`

	Costs   float64  `json:"costs,omitempty"`   // of placing the orders, in money; Cash covers them
	Tickets []Ticket `json:"tickets,omitempty"` // the orders that are not 0
}

// Step is one point of a search, with the values that the search was told.
type Step struct {
	Weights      []float64 // in the assets' order
	Return, CVaR *float64  // nil if not evaluated
	CVaRStdErr   float64
	Feasible     bool // it has both values, and meets MinReturn or MaxCVaR
	// Best is the objective of the best feasible point so far, or nil: the least CVaR, or under MaxCVaR the most return.
	Best *float64
}

// Detail is what it takes to draw a portfolio.
type Detail struct {
	// Bin i holds outcomes from Edges[i] to Edges[i+1] and has probability
	// Mass[i]. The far ends of the distribution are left out.
	Edges, Mass []float64
	Shapes      []Shape   // of the largest holdings whose payoffs are not linear
	Profiles    []Profile // for the underlyings of payoffs that are not linear
}

// Profile is the portfolio's outcome across the likely prices of one underlying, with the others at today's and any paths straight.
type Profile struct {
	Name                  string
	Prices, Before, After []float64 // Before is the holdings', or nil
}

// Shape is an asset's payoff across the likely prices of its underlying, with other prices at their means.
type Shape struct {
	Name            string
	Prices, Payoffs []float64
}

// Summary is what Check learns about a problem.
type Summary struct {
	Schema       int            `json:"schema"`
	Assets       []AssetSummary `json:"assets"`
	Method       string         `json:"method"`
	MethodReason string         `json:"method_reason,omitempty"`
	Confidence   float64        `json:"confidence"`
	MinReturn    *float64       `json:"min_return,omitempty"`
	MaxCVaR      *float64       `json:"max_cvar,omitempty"`
	Objective    string         `json:"objective,omitempty"` // as in Result
	Benchmark    Weights        `json:"benchmark,omitempty"`
	Holdings     Weights        `json:"holdings,omitempty"`
	Rules        []string       `json:"rules,omitempty"`  // beyond bounds and linear constraints
	Market       string         `json:"market,omitempty"` // as in Result
	Sampling     string         `json:"sampling"`         // as in Result
	Samples      int            `json:"samples,omitempty"`
	Forecast     bool           `json:"forecast,omitempty"` // Optimize would make one
	Linear       bool           `json:"linear"`             // the outcome is linear in the weights
	// LowestReturn and HighestReturn are the range that the constraints allow: exact if Linear,
	// otherwise the widest that a search found. With an Evaluator they are nil.
	LowestReturn  *float64 `json:"lowest_return,omitempty"`
	HighestReturn *float64 `json:"highest_return,omitempty"`
	Warnings      []string `json:"warnings"`

	Tables []table.Reading `json:"tables,omitempty"` // what was understood of each, when the problem was loaded

	Goal           string     `json:"goal,omitempty"`    // as in Result
	Account        *Statement `json:"account,omitempty"` // as it stands, with no figures of risk
	AsOf           string     `json:"as_of,omitempty"`
	PeriodsPerYear float64    `json:"periods_per_year,omitempty"`
}

// AssetSummary describes one asset. With an Evaluator it has only a name and bounds.
type AssetSummary struct {
	Name      string  `json:"name"`
	Payoff    string  `json:"payoff,omitempty"` // as written
	Mean      float64 `json:"mean"`             // of the payoff, or the asset's expected_return
	SD        float64 `json:"sd"`
	MinWeight float64 `json:"min_weight"`
	MaxWeight float64 `json:"max_weight"`
	// ModelValue is that of the one option that the payoff revalues, at today's prices and with Years to run. Premium is the column that it reads.
	ModelValue *float64 `json:"model_value,omitempty"`
	Years      float64  `json:"years,omitempty"`
	Premium    *float64 `json:"premium,omitempty"`
}

// Package engine finds the portfolio with the least tail risk (CVaR) that meets
// a floor on expected return. It is the package that programs embed.
//
// Build a [Problem] in code or [Load] one, then call [Optimize], [Evaluate],
// [Frontier] or [Check]. To price portfolios yourself, set [Options.Evaluator],
// or drive a [Session]. Every failure is an [*Error].
//
// No function changes its Problem or shares state with another call, so runs
// may overlap freely. CVaR and VaR are losses over the problem's horizon:
// positive is bad.
package engine

import "github.com/cvarbo/cvarbo/opt"

// Problem mirrors the problem file; see docs/problem-file.md. A zero field takes
// the key's default. The string fields marked "per asset" hold a number or an
// expression over an asset's columns.
//
// Its JSON holds its tables too, and json.Unmarshal reads it back. That form is
// not a problem file: read those with Load or Read.
type Problem struct {
	// Assets may be empty with a history, whose columns are then the assets.
	Assets []Asset `json:"assets,omitempty"`
	Market Market  `json:"market,omitzero"`

	// Payoff is a name or an expression in the future price z. The default is simple_return.
	Payoff  string            `json:"payoff,omitempty"`
	Payoffs map[string]string `json:"payoffs,omitempty"` // names of your own
	// Position is one asset's outcome from its weight x and payoff y. The default is x * y.
	Position string `json:"position,omitempty"`
	// Portfolio is the outcome from the positions' total. The default is total.
	Portfolio string `json:"portfolio,omitempty"`
	// ExpectedReturn, per asset, replaces the mean of its payoff.
	ExpectedReturn string `json:"expected_return,omitempty"`
	// UnitCost, per asset, is what one unit costs; see Options.Capital. The
	// default is the column unit_cost, or else bid or price where the payoff shows which.
	UnitCost string `json:"unit_cost,omitempty"`

	// Confidence is 0.95 by default: CVaR then averages the worst 5% of outcomes.
	Confidence float64 `json:"confidence,omitempty"`
	// MinReturn is a floor on expected return, and MaxCVaR a cap under which
	// return is maximised. Set at most one; with neither, CVaR alone is minimised.
	MinReturn *float64 `json:"min_return,omitempty"`
	MaxCVaR   *float64 `json:"max_cvar,omitempty"`

	Constraints Constraints `json:"constraints,omitzero"`
	Search      Search      `json:"search,omitzero"`

	origin *origin // set by Load
}

// Asset is one thing that can be held.
type Asset struct {
	Name string `json:"name"`
	// Underlying names the asset or history column whose z this asset shares, and whose columns fill its gaps.
	Underlying string `json:"underlying,omitempty"`
	Payoff     string `json:"payoff,omitempty"` // wins over Problem.Payoff
	// Values and Labels are the numeric and the text columns, which expressions read by name.
	Values map[string]float64 `json:"values,omitempty"`
	Labels map[string]string  `json:"labels,omitempty"`
}

// Market gives the future prices z: by a distribution, or by one of Prices and Returns.
type Market struct {
	Distribution string  `json:"distribution,omitempty"` // normal (the default), lognormal or student_t
	DOF          float64 `json:"dof,omitempty"`          // for student_t
	// Mean and SD, per asset, describe z itself. They default to the columns mean and sd.
	Mean string `json:"mean,omitempty"`
	SD   string `json:"sd,omitempty"`
	// Correlation applies to every pair, unless Correlations gives a square matrix.
	Correlation  float64 `json:"correlation,omitempty"`
	Correlations *Table  `json:"correlations,omitempty"`

	Prices  *Table `json:"prices,omitempty"`  // a history, oldest first
	Returns *Table `json:"returns,omitempty"` // simple returns, one scenario to a row; 0.01 is a gain of 1%
	Horizon int    `json:"horizon,omitempty"` // periods per scenario, in overlapping windows; 1 by default
}

// Table is rows of numbers under named columns.
type Table struct {
	Names []string    `json:"names"`
	Rows  [][]float64 `json:"rows"`
	// Probability, for Market.Returns only, weights the rows. Nil means equally.
	Probability []float64 `json:"probability,omitempty"`
}

// Constraints limit the weights. By default none is negative and they sum to at most 1.
type Constraints struct {
	Budget        *float64 `json:"budget,omitempty"`
	FullyInvested bool     `json:"fully_invested,omitempty"` // the weights sum to exactly Budget
	MinWeight     string   `json:"min_weight,omitempty"`     // per asset; negative allows shorts
	MaxWeight     string   `json:"max_weight,omitempty"`     // per asset
	Linear        []Linear `json:"linear,omitempty"`
}

// Linear limits the sum of weights times a coefficient.
type Linear struct {
	Of  string   `json:"of"` // per asset; true counts as 1
	Min *float64 `json:"min,omitempty"`
	Max *float64 `json:"max,omitempty"`
}

// Search says how to look for the optimum and how to sample.
type Search struct {
	Method string  `json:"method,omitempty"` // one of Methods; auto by default
	Seed   *uint64 `json:"seed,omitempty"`   // 1 by default
	// Initial and Iterations count CVaR evaluations: 10 and then 110 by default.
	Initial    int  `json:"initial,omitempty"`
	Iterations *int `json:"iterations,omitempty"`
	// Batch is how many CVaRs are evaluated at once: 10 for the kb methods and 1 for trust-region by default.
	Batch int `json:"batch,omitempty"`
	// Band is the top of the published methods' band as a multiple of MinReturn, 1.1 by default.
	Band float64 `json:"band,omitempty"`
	// FixedKernel gives the published methods the paper's length scale and noise, where they would fit them.
	FixedKernel bool   `json:"fixed_kernel,omitempty"`
	Samples     int    `json:"samples,omitempty"`  // scenarios behind the reported figures; 1,000,000 by default
	Sampling    string `json:"sampling,omitempty"` // auto (the default), plain or importance
}

// The methods that are not opt's, and the kinds of sampling.
const (
	auto       = "auto"
	exact      = "exact"
	plain      = "plain"
	importance = "importance"
)

// Methods lists the values of Search.Method.
func Methods() []string {
	methods := []string{auto, exact}
	for _, m := range opt.Methods() {
		methods = append(methods, string(m))
	}
	return methods
}

package engine

import "github.com/cvarbo/cvarbo/engine/spec"

// The types are declared and documented in package [spec].
type (
	Problem           = spec.Problem
	Asset             = spec.Asset
	Market            = spec.Market
	Table             = spec.Table
	Constraints       = spec.Constraints
	Linear            = spec.Linear
	CVaRCap           = spec.CVaRCap
	Search            = spec.Search
	Options           = spec.Options
	Progress          = spec.Progress
	Evaluator         = spec.Evaluator
	GradientEvaluator = spec.GradientEvaluator
	EvaluatorFunc     = spec.EvaluatorFunc
	Query             = spec.Query
	Quantity          = spec.Quantity
	Answer            = spec.Answer
	Result            = spec.Result
	Weight            = spec.Weight
	Weights           = spec.Weights
	Contribution      = spec.Contribution
	Evaluations       = spec.Evaluations
	Figures           = spec.Figures
	Limit             = spec.Limit
	Proof             = spec.Proof
	Optimum           = spec.Optimum
	Rounded           = spec.Rounded
	Step              = spec.Step
	Detail            = spec.Detail
	Shape             = spec.Shape
	Profile           = spec.Profile
	Summary           = spec.Summary
	AssetSummary      = spec.AssetSummary
	View              = spec.View
	Stress            = spec.Stress
	Risk              = spec.Risk
	Schedule          = spec.Schedule
	BacktestResult    = spec.BacktestResult
	Rebalance         = spec.Rebalance
	Period            = spec.Period
	Performance       = spec.Performance
	Annualised        = spec.Annualised
	Year              = spec.Year
	Strategy          = spec.Strategy
	Comparison        = spec.Comparison
	StrategyResult    = spec.StrategyResult
	Difference        = spec.Difference
	Measured          = spec.Measured
	RiskTest          = spec.RiskTest
	Account           = spec.Account
	Statement         = spec.Statement
	Ticket            = spec.Ticket
	Group             = spec.Group
	Annual            = spec.Annual
	RiskBudget        = spec.RiskBudget
	Groups            = spec.Groups
	GroupFigures      = spec.GroupFigures
	WorstScenario     = spec.WorstScenario
	Loser             = spec.Loser
	StressOutcome     = spec.StressOutcome
	Drawdown          = spec.Drawdown
	Money             = spec.Money
	Scenarios         = spec.Scenarios
	Scenario          = spec.Scenario
	Error             = spec.Error
	Kind              = spec.Kind
)

// The quantities of a Query, and the kinds of Error.
const (
	Return, CVaR                             = spec.Return, spec.CVaR
	BadInput, Infeasible, Interrupted        = spec.BadInput, spec.Infeasible, spec.Interrupted
	Evaluation, Output, Unfinished, Internal = spec.Evaluation, spec.Output, spec.Unfinished, spec.Internal
)

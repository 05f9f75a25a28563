package main

import (
	"context"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/report"
	"github.com/cvarbo/cvarbo/engine"
)

// withMeasures adds to a backtest what the problem's objective and measures came to, if it names any.
func withMeasures(ctx context.Context, b *engine.BacktestResult, p *engine.Problem) (report.Backtest, error) {
	plain := report.Backtest{BacktestResult: b}
	if !writesObjective(p) && len(p.SubjectTo)+len(p.Measures) == 0 {
		return plain, nil
	}
	own, err := realised(ctx, b, p, func(period engine.Period) float64 { return period.Portfolio })
	if err != nil {
		return plain, err
	}
	equal, err := realised(ctx, b, p, func(period engine.Period) float64 { return period.EqualWeights })
	if err != nil {
		return plain, err
	}
	measured := plain
	measured.Goal = own.Goal
	if p.RiskBudget != nil {
		measured.Goal = "risk_budget: " + p.RiskBudget.Of
	}
	measured.OwnMeasures = &report.Measured{ObjectiveValue: own.ObjectiveValue, Measures: own.Measures}
	measured.EqualMeasures = &report.Measured{ObjectiveValue: equal.ObjectiveValue, Measures: equal.Measures}
	return measured, nil
}

// realised evaluates a problem's measures on a history of one asset, whose returns are a backtest's outcomes less any benchmark's.
func realised(ctx context.Context, b *engine.BacktestResult, p *engine.Problem, outcome func(engine.Period) float64) (*engine.Result, error) {
	const name = "outcome"
	history := &engine.Table{Names: []string{name}}
	for _, period := range b.Periods {
		history.Rows = append(history.Rows, []float64{outcome(period) - period.Benchmark})
	}
	one := &engine.Problem{
		Market:     engine.Market{Returns: history},
		Confidence: b.Confidence,
		Objective:  p.Objective,
		MaxCVaR:    p.MaxCVaR,
		RiskFree:   p.RiskFree,
		Minimize:   p.Minimize,
		Maximize:   p.Maximize,
		SubjectTo:  p.SubjectTo,
		Measures:   p.Measures,
	}
	if p.RiskBudget != nil {
		one.Minimize = p.RiskBudget.Of
	}
	// A backtest that was cut short still has its periods to show.
	return engine.Evaluate(context.WithoutCancel(ctx), one, engine.Weights{{Name: name, Value: 1}}, engine.Options{})
}

// A result's figures in money.

package estimate

import (
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/risk"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// AddMoney restates a finished result's figures in money, if the problem has an account or a capital. r may be nil.
func AddMoney(p *bind.Problem, r *spec.Result) {
	value, currency := p.Options().Capital, ""
	if p.Account != nil {
		value, currency = p.Account.Value, p.Account.Currency
	}
	if value == 0 || r == nil {
		return
	}
	amount := func(share float64) *float64 { return new(share*value + 0) }
	own := spec.Figures{ExpectedReturn: r.ExpectedReturn, CVaR: r.CVaR, Measures: &r.Measures, Stress: &r.Stress}
	if r.HasVaR() {
		own.VaR = &r.VaR
	}
	r.Money = inMoney(p.Goal, value, currency, own)
	if r.Before != nil {
		r.Money.Before = inMoney(p.Goal, value, currency, *r.Before)
	}
	if f := r.Forecast; f != nil {
		r.Money.Forecast = &spec.Risk{VaR: f.VaR * value, CVaR: f.CVaR * value}
	}
	for i, c := range r.Contributions {
		r.Contributions[i].ReturnMoney = amount(c.Return)
		r.Contributions[i].CVaRMoney = amount(c.CVaR)
	}
	for _, groups := range r.Groups {
		for name, g := range groups {
			g.WeightMoney = amount(g.Weight)
			g.ReturnMoney = amount(g.Return)
			g.CVaRMoney = amount(g.CVaR)
			groups[name] = g
		}
	}
	for i, s := range r.Stresses {
		r.Stresses[i].OutcomeMoney = amount(s.Outcome)
	}
	for i, s := range r.WorstScenarios {
		r.WorstScenarios[i].OutcomeMoney = amount(s.Outcome)
	}
	if r.Drawdown != nil {
		r.Drawdown.DepthMoney = amount(r.Drawdown.Depth)
	}
}

func inMoney(goal risk.Goal, value float64, currency string, f spec.Figures) *spec.Money {
	m := &spec.Money{Value: value, Currency: currency, ExpectedReturn: f.ExpectedReturn * value, CVaR: f.CVaR * value}
	if f.VaR != nil {
		m.VaR = new(*f.VaR * value)
	}
	if f.Stress != nil {
		for _, s := range *f.Stress {
			m.Stress = append(m.Stress, spec.Weight{Name: s.Name, Value: s.Value * value})
		}
	}
	if f.Measures == nil {
		return m
	}
	for _, measure := range *f.Measures {
		if isShareOfValue(goal, measure.Name) {
			m.Measures = append(m.Measures, spec.Weight{Name: measure.Name, Value: measure.Value * value})
		}
	}
	return m
}

// isShareOfValue reports whether a key of Result.Measures is one measure in the outcome's own unit, as a variance or a ratio is not.
func isShareOfValue(goal risk.Goal, name string) bool {
	return slices.ContainsFunc(goal.Texts(), func(text risk.Text) bool {
		return slices.ContainsFunc(text.Mentions, func(m risk.Mention) bool { return m.Written == name && m.Measure != risk.Variance{} })
	})
}

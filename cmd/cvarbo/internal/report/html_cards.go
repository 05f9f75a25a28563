// The figures that a report on one portfolio opens with.

package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// card is a figure in large type, with what qualifies it beneath.
type card struct {
	label, value string
	qualifiers   []string
}

// outcomeCard shows an outcome, and what it was before any trades. was may be nil.
func outcomeCard(r *engine.Result, label string, v, stdErr float64, was *float64) card {
	u := unitOf(r)
	value, err, isUncertain := strings.Cut(u.measured(v, stdErr), " ± ")
	c := card{label: label, value: value}
	if u.hasMoney() {
		c.qualifiers = append(c.qualifiers, u.share(v))
	}
	if isUncertain {
		c.qualifiers = append(c.qualifiers, "standard error "+err)
	}
	if was != nil && hasTrades(r) {
		c.qualifiers = append(c.qualifiers, "was "+u.amount(*was))
	}
	return c
}

func (c card) with(qualifier string) card {
	c.qualifiers = append(c.qualifiers, qualifier)
	return c
}

// tailCards lead with the forecast where there is one, as the in-sample figures flatter weights that were fitted.
func tailCards(r *engine.Result) []card {
	u := unitOf(r)
	at := " at " + percent(r.Confidence)
	cvar := outcomeCard(r, "CVaR"+at, r.CVaR, r.CVaRStdErr, new(before(r).CVaR))
	if r.MaxCVaR != nil {
		cvar = cvar.with("cap " + u.share(*r.MaxCVaR))
	}
	switch {
	case r.Forecast != nil:
		cvar.label = "In-sample CVaR"
		return []card{outcomeCard(r, "Forecast CVaR"+at, r.Forecast.CVaR, 0, nil), cvar}
	case r.HasVaR():
		return []card{cvar, outcomeCard(r, "VaR"+at, r.VaR, 0, before(r).VaR)}
	}
	return []card{cvar}
}

// lossCards give the worst stress and the deepest drawdown, as losses like the CVaR beside them.
func lossCards(r *engine.Result) (cards []card) {
	if len(r.Stresses) > 0 {
		cards = append(cards, stressCard(r))
	}
	if d := r.Drawdown; d != nil {
		cards = append(cards, outcomeCard(r, "Deepest drawdown", d.Depth, 0, d.Before))
	}
	return cards
}

// stressCard gives the worst stress as a loss or, if the book gains in every one, as a gain.
func stressCard(r *engine.Result) card {
	worst := slices.MinFunc(r.Stresses, func(a, b engine.StressOutcome) int { return cmp.Compare(a.Outcome, b.Outcome) })
	title, sign := "Worst stress loss", -1.0
	if worst.Outcome > 0 {
		title, sign = "Gain in worst stress", 1
	}
	var was *float64
	if outcome := valueIn(before(r).Stress, worst.Name); outcome != nil {
		was = new(sign * *outcome)
	}
	return outcomeCard(r, title, sign*worst.Outcome, 0, was).with(text.Clip(worst.Name, longestLegendName))
}

func returnCard(r *engine.Result) card {
	c := outcomeCard(r, "Expected return", r.ExpectedReturn, r.ReturnStdErr, new(before(r).ExpectedReturn))
	if r.Annual != nil {
		c = c.with(inPercent(r.Annual.Return) + " a year")
	}
	if r.MinReturn != nil {
		c = c.with("floor " + unitOf(r).share(*r.MinReturn))
	}
	return c
}

// objectiveCards has the value of the objective that a search was given, if the problem writes one.
func objectiveCards(r *engine.Result) []card {
	if r.ObjectiveValue == nil || !wasOptimised(r) {
		return nil
	}
	if _, expression, _ := strings.Cut(r.Goal, ": "); isShareOfValue(expression) {
		return []card{outcomeCard(r, r.Goal, *r.ObjectiveValue, r.ObjectiveStdErr, nil)}
	}
	return []card{{label: r.Goal, value: briefly(*r.ObjectiveValue, r.ObjectiveStdErr)}}
}

// scopeNote says what a report's figures are of.
func scopeNote(r *engine.Result, t timing) string {
	u := unitOf(r)
	note := "Over " + t.horizonName(r.Tables)
	switch {
	case r.Account != nil:
		note += ", on an account worth " + strings.TrimSpace(money(u.value)+" "+u.currency)
	case u.hasMoney():
		note += ", on a capital of " + money(u.value)
	default:
		note += ", per unit of capital"
	}
	if r.Account != nil && r.Account.AsOf != "" {
		note += " on " + r.Account.AsOf
	}
	if hasTrades(r) {
		note += ", after the trades"
	}
	if len(r.Benchmark) > 0 {
		note += ", relative to the benchmark"
	}
	return note + "."
}

func (p *page) cards(r *engine.Result, t timing) {
	p.note(scopeNote(r, t))
	p.Add(`<dl class="cards">`)
	for _, c := range slices.Concat(objectiveCards(r), tailCards(r), lossCards(r), []card{returnCard(r)}) {
		p.Add("<div><dt>?</dt><dd>?</dd>", c.label, c.value)
		for _, qualifier := range c.qualifiers {
			p.Add("<dd>?</dd>", qualifier)
		}
		p.Add("</div>")
	}
	p.Add("</dl>\n")
}

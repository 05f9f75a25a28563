// The warnings of a comparison: where its strategies differ in more than their weights, and what each walk had to say.

package backtest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// unlikeTerms says where a strategy is measured otherwise than it would be alone, or pays otherwise than the leading one.
func unlikeTerms(entrants []*entrant, lead *entrant, c *spec.Comparison, dates []string) []string {
	var warnings []string
	for _, e := range entrants {
		add := func(format string, args ...any) {
			warnings = append(warnings, e.name+": "+fmt.Sprintf(format, args...))
		}
		w := e.walk
		if w.trades != nil {
			continue // its terms are the leading strategy's
		}
		if rows := w.history.rowsBetween(dates); rows > len(dates) {
			add("%d of its dates are not in every history, so their outcomes are compounded into the next common date's", rows-len(dates))
		}
		if w.result.Confidence != c.Confidence {
			add("it is solved at a confidence of %v, and compared at %v", w.result.Confidence, c.Confidence)
		}
		if w.result.Horizon != c.Horizon {
			add("it is solved for a horizon of %d, and compared at one of %d", w.result.Horizon, c.Horizon)
		}
		if w.benchmark != nil {
			add("its figures here are not relative to its benchmark")
		}
		if costsOf(w.problem) != costsOf(lead.walk.problem) {
			add("it pays other trading costs than %s does", text.Quoted(lead.name))
		}
		if w.latest.Goal.RiskFree/w.latest.Calendar.Horizon != basisOf(lead.walk.latest).riskFree {
			add("its Sharpe ratio takes the risk_free of %s", text.Quoted(lead.name))
		}
	}
	return warnings
}

// costsOf returns the expressions that give a problem's trading costs, without their spaces.
func costsOf(p *spec.Problem) string {
	written := p.TradingCost + ";"
	if p.Account != nil {
		written += p.Account.Commission
	}
	return strings.Join(strings.Fields(written), "")
}

// ownWarnings gives each strategy's warnings once, after the names of the strategies that have it.
func ownWarnings(entrants []*entrant) []string {
	var texts []string
	owners := map[string][]string{}
	for _, e := range entrants {
		for _, warning := range slices.Concat(e.warnings, e.walk.result.Warnings) {
			if owners[warning] == nil {
				texts = append(texts, warning)
			}
			owners[warning] = append(owners[warning], e.name)
		}
	}
	for i, warning := range texts {
		texts[i] = strings.Join(owners[warning], ", ") + ": " + warning
	}
	return texts
}

// What reports say of an objective, and of the measures of risk that a problem names.

package report

import (
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
)

// withError prints a figure, with its standard error if it has one.
func withError(v, stdErr float64) string {
	if isUncertain(v, stdErr) {
		return measured(v, stdErr) + " (standard error)"
	}
	return figure(v)
}

// briefly is measured with four digits for a figure that is certain.
func briefly(v, stdErr float64) string {
	if isUncertain(v, stdErr) {
		return measured(v, stdErr)
	}
	return significant(v, 4)
}

// goalFacts give the objective as it is written, and its value.
func goalFacts(r *engine.Result) []fact {
	if r.Goal == "" {
		return nil
	}
	facts := []fact{{"Goal", r.Goal}}
	switch {
	case r.ObjectiveValue == nil:
		return facts
	case r.Account != nil || !wasOptimised(r):
		return append(facts, fact{"Objective value", briefly(*r.ObjectiveValue, r.ObjectiveStdErr)})
	}
	return append(facts, fact{"Objective value", withError(*r.ObjectiveValue, r.ObjectiveStdErr)})
}

// hasBudget reports whether a result's assets have targets for their shares of the risk.
func hasBudget(r *engine.Result) bool {
	return slices.ContainsFunc(r.Contributions, func(c engine.Contribution) bool { return c.Target != nil })
}

// bounded names the figure that a result's proof bounds.
func bounded(r *engine.Result) string {
	_, expression, isWritten := strings.Cut(r.Goal, ": ")
	switch {
	case hasBudget(r):
		return expression + ", among weights with as high a geometric mean by the budget's shares"
	case isWritten:
		return expression
	case seeksReturn(r):
		return "the return"
	case r.Objective == "max_ratio":
		return "the ratio"
	}
	return "the CVaR"
}

// riskName is the objective's risk, short enough to head a column.
func riskName(r *engine.Result) string {
	if len(r.RiskMeasure) > longestUnbroken {
		return "the risk"
	}
	return r.RiskMeasure
}

// ownCVaR writes a result's CVaR as a measure.
func ownCVaR(r *engine.Result) string { return "cvar(" + inFull(r.Confidence) + ")" }

// hasOwnRisk reports whether the objective's risk is another than the result's CVaR.
func hasOwnRisk(r *engine.Result) bool {
	return r.RiskValue != nil && r.RiskMeasure != ownCVaR(r)
}

// hasRiskParts reports whether the contributions share out such a risk.
func hasRiskParts(r *engine.Result) bool {
	return hasOwnRisk(r) && slices.ContainsFunc(r.Contributions, func(c engine.Contribution) bool { return c.Risk != nil })
}

// optional prints a number that may be absent.
func optional(v *float64, print func(float64) string) string {
	if v == nil {
		return ""
	}
	return print(*v)
}

// riskPartColumns give each asset's part of the objective's risk, and under a risk budget its share and target.
func riskPartColumns(r *engine.Result) []column {
	if !hasRiskParts(r) {
		return budgetColumns(r)
	}
	print := func(v float64) string { return fixed(v, placesFor(*r.RiskValue, 5)) }
	part := column{"Part of " + riskName(r), func(l line) string { return optional(l.part.Risk, print) }}
	return append([]column{part}, budgetColumns(r)...)
}

// riskShareColumns is riskPartColumns in percent alone.
func riskShareColumns(r *engine.Result) []column {
	if hasBudget(r) || !hasRiskParts(r) || *r.RiskValue <= 0 {
		return budgetColumns(r)
	}
	share := func(part float64) string { return inPercent(part / *r.RiskValue) }
	return []column{{"Share of " + riskName(r), func(l line) string { return optional(l.part.Risk, share) }}}
}

func budgetColumns(r *engine.Result) []column {
	if !hasBudget(r) {
		return nil
	}
	return []column{
		{head: "Share of risk", cell: func(l line) string { return optional(l.part.Share, inPercent) }},
		{head: "Target", cell: func(l line) string { return optional(l.part.Target, inPercent) }},
	}
}

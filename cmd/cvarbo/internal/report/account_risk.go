// An account's risk before and after its orders, and the limits that it meets.

package report

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// riskRow is one figure, as cells of money and percent. before is nil where the result does not give it.
type riskRow struct {
	label         string
	before, after []string
}

// amountCells give a share of an account's value in money and in percent.
func amountCells(a *engine.Statement, share, stdErr float64) []string {
	amount := estimated(a, share)
	if isUncertain(share, stdErr) {
		amount += " ± " + estimated(a, stdErr)
	}
	return []string{amount, finePercent(share)}
}

func cellsIfKnown(a *engine.Statement, share *float64) []string {
	if share == nil {
		return nil
	}
	return amountCells(a, *share, 0)
}

// before returns the figures of the holdings, which are empty if the result has none.
func before(r *engine.Result) engine.Figures {
	if r.Before == nil {
		return engine.Figures{}
	}
	return *r.Before
}

// riskGrid sets the figures after the orders beside those before them, if there are any orders.
func riskGrid(r *engine.Result, t timing) grid {
	rows := slices.Concat(tailRows(r), returnRows(r), measureRows(r))
	head := "Over " + t.horizonName(r.Tables)
	compares := len(r.Account.Tickets) > 0 && r.Before != nil
	g := grid{Head: []string{head, "Amount", "Percent"}, Labels: 1}
	if compares {
		g.Head = []string{head, "Before", "Percent", "After", "Percent"}
	}
	for _, row := range rows {
		cells := []string{row.label}
		if compares {
			cells = append(cells, "", "")
			copy(cells[1:], row.before)
		}
		g.Rows = append(g.Rows, append(cells, row.after...))
	}
	return g
}

func tailRows(r *engine.Result) []riskRow {
	a := r.Account
	at := " at " + percent(r.Confidence)
	rows := []riskRow{{label: "CVaR" + at, after: amountCells(a, r.CVaR, r.CVaRStdErr)}}
	if b := r.Before; b != nil {
		rows[0].before = amountCells(a, b.CVaR, b.CVaRStdErr)
	}
	if r.HasVaR() {
		rows = append(rows, riskRow{label: "VaR" + at, before: cellsIfKnown(a, before(r).VaR), after: amountCells(a, r.VaR, 0)})
	}
	if f := r.Forecast; f != nil {
		rows = append(rows,
			riskRow{label: "Forecast CVaR" + at, after: amountCells(a, f.CVaR, 0)},
			riskRow{label: "Forecast VaR" + at, after: amountCells(a, f.VaR, 0)})
	}
	for _, s := range r.Stress {
		rows = append(rows, riskRow{label: "Outcome in stress: " + text.Clip(s.Name, longestLegendName), after: amountCells(a, s.Value, 0)})
	}
	return rows
}

func returnRows(r *engine.Result) []riskRow {
	a := r.Account
	expected := riskRow{label: "Expected return", after: amountCells(a, r.ExpectedReturn, r.ReturnStdErr)}
	if r.Before != nil {
		expected.before = amountCells(a, r.Before.ExpectedReturn, 0)
	}
	if r.Annual == nil {
		return []riskRow{expected}
	}
	annual := riskRow{label: "Annual return", after: amountCells(a, r.Annual.Return, 0)}
	if r.Before != nil && r.ExpectedReturn != 0 {
		horizonsPerYear := r.Annual.Return / r.ExpectedReturn
		annual.before = amountCells(a, r.Before.ExpectedReturn*horizonsPerYear, 0)
	}
	rows := []riskRow{expected, annual}
	if v := r.Annual.Volatility; v != nil {
		rows = append(rows, riskRow{label: "Annual volatility", before: cellsIfKnown(a, before(r).AnnualVolatility), after: amountCells(a, *v, 0)})
	}
	return rows
}

// oneMeasure matches a key of Result.Measures that names one measure, and is no expression in several.
var oneMeasure = regexp.MustCompile(`^[a-z_]+(\([^()]*\))?$`)

// isShareOfValue reports whether a key of Result.Measures is known to be in the outcome's own unit, as a variance or a ratio is not.
func isShareOfValue(measure string) bool {
	return oneMeasure.MatchString(measure) && measure != "variance"
}

func measureRows(r *engine.Result) []riskRow {
	var rows []riskRow
	if r.Ratio != nil {
		rows = append(rows, riskRow{label: "Ratio of return to CVaR", after: []string{significant(*r.Ratio, 4), ""}})
	}
	var held engine.Weights
	if measures := before(r).Measures; measures != nil {
		held = *measures
	}
	for _, m := range r.Measures {
		row := riskRow{label: m.Name, after: measureCells(r.Account, m, r.MeasureStdErrs.Get(m.Name))}
		i := slices.IndexFunc(held, func(w engine.Weight) bool { return w.Name == m.Name })
		if i >= 0 {
			row.before = measureCells(r.Account, held[i], 0)
		}
		rows = append(rows, row)
	}
	return rows
}

func measureCells(a *engine.Statement, m engine.Weight, stdErr float64) []string {
	if isShareOfValue(m.Name) {
		return amountCells(a, m.Value, stdErr)
	}
	return []string{briefly(m.Value, stdErr), ""}
}

// nearness is the share of a limit within which whole lots are as good as on it.
const nearness = 0.01

// accountLimitsGrid lists the limits that are missed, then those that bind, then those that nearly do.
func accountLimitsGrid(r *engine.Result, problem *engine.Problem) grid {
	var missed, binding, near [][]string
	for _, l := range r.Limits {
		var cells []string
		switch l.Unit {
		case "spent":
			l.Name = "free cash, by " + l.Name
			l.Limit = (1 - l.Limit) * r.Account.Value
			l.Value = (1 - l.Value) * r.Account.Value
			cells = []string{money(l.Limit), money(l.Value)}
		case "share":
			cells = []string{finePercent(l.Limit), finePercent(l.Value)}
		default:
			cells = []string{significant(l.Limit, 4), significant(l.Value, 4)}
		}
		row := func(state string) []string { return append([]string{l.Name, state}, cells...) }
		switch {
		case l.Missed:
			missed = append(missed, row("missed"))
		case l.Binding:
			binding = append(binding, row("yes"))
		case math.Abs(l.Value-l.Limit) <= nearness*math.Abs(l.Limit):
			near = append(near, row("nearly"))
		}
	}
	near = append(near, nearBoundRows(r, problem.Constraints)...)
	return grid{Head: []string{"Limit", "Binds", "Set at", "Now"}, Rows: slices.Concat(missed, binding, near), Labels: 2}
}

// nearBoundRows count the positions that whole lots leave just inside min_weight or max_weight, where that is one number.
// The result lists only those that are on a bound, or past it.
func nearBoundRows(r *engine.Result, c engine.Constraints) (rows [][]string) {
	for _, bound := range []struct{ key, source string }{{"max_weight", c.MaxWeight}, {"min_weight", c.MinWeight}} {
		limit, isNumber := text.Number(bound.source)
		if !isNumber || limit == 0 {
			continue
		}
		near := 0
		for _, w := range r.Weights {
			if math.Abs(w.Value-limit) <= nearness*math.Abs(limit) {
				near++
			}
		}
		if near > 0 {
			rows = append(rows, []string{bound.key + ", for " + count(near, "position"), "nearly", finePercent(limit)})
		}
	}
	return rows
}

// limitsNote speaks for the limits that accountLimitsGrid leaves out.
func limitsNote(r *engine.Result, problem *engine.Problem) string {
	var notes []string
	if accountLimitsGrid(r, problem).Rows == nil {
		notes = append(notes, "No limit binds.")
	}
	if variesByAsset(problem.Constraints.MinWeight) || variesByAsset(problem.Constraints.MaxWeight) {
		notes = append(notes, "A bound that varies by asset is listed only if a weight is on it or past it.")
	}
	return strings.Join(notes, " ")
}

func variesByAsset(bound string) bool {
	_, isNumber := text.Number(bound)
	return bound != "" && !isNumber
}

// A portfolio's figures of risk and return, before and after any trades.

package report

import (
	"regexp"
	"slices"

	"github.com/cvarbo/cvarbo/engine"
)

// riskRow is one figure, as a unit's cells. before is nil where the result does not give it.
type riskRow struct {
	label         string
	before, after []string
}

// hasTrades reports whether a result's weights differ from holdings that it knows the figures of.
func hasTrades(r *engine.Result) bool {
	if r.Account != nil {
		return r.Before != nil && len(r.Account.Tickets) > 0
	}
	return r.Before != nil && byWeight(r.Trades) != nil
}

// before returns the figures of the holdings, which are empty if the result has none.
func before(r *engine.Result) engine.Figures {
	if r.Before == nil {
		return engine.Figures{}
	}
	return *r.Before
}

// riskPart sets the figures after the trades beside those before them, if there are any trades.
func riskPart(r *engine.Result, problem *engine.Problem) part {
	u := unitOf(r)
	head := []string{"Over " + timingOf(problem).horizonName(r.Tables)}
	if len(r.Benchmark) > 0 {
		head[0] += ", less the benchmark"
	}
	compares := hasTrades(r)
	g := grid{Labels: 1}
	switch {
	case compares:
		g.Head = slices.Concat(head, u.heads("Before"), u.heads("After"))
	case u.hasMoney() || u.plain:
		g.Head = append(head, u.heads("Amount")...)
	default:
		g.Head = append(head, "Of capital")
	}
	for _, row := range slices.Concat(tailRows(r, u), returnRows(r, u), drawdownRows(r, u), measureRows(r, u)) {
		cells := []string{row.label}
		if compares {
			cells = append(cells, u.alone("")...)
			copy(cells[1:], row.before)
		}
		g.Rows = append(g.Rows, append(cells, row.after...))
	}
	return part{id: "risk", title: "Risk and return", guide: readingNote(r, r.CVaR), note: annualCostNote(r, problem), grid: g}
}

func tailRows(r *engine.Result, u unit) []riskRow {
	at := " at " + percent(r.Confidence)
	rows := []riskRow{{label: "CVaR" + at, after: u.cells(r.CVaR, r.CVaRStdErr)}}
	if b := r.Before; b != nil {
		rows[0].before = u.cells(b.CVaR, b.CVaRStdErr)
	}
	if r.HasVaR() {
		rows = append(rows, riskRow{label: "VaR" + at, before: u.cellsIfKnown(before(r).VaR), after: u.cells(r.VaR, 0)})
	}
	if f := r.Forecast; f != nil {
		rows = append(rows,
			riskRow{label: "Forecast CVaR" + at, after: u.cells(f.CVaR, 0)},
			riskRow{label: "Forecast VaR" + at, after: u.cells(f.VaR, 0)})
	}
	return rows
}

func returnRows(r *engine.Result, u unit) []riskRow {
	expected := riskRow{label: "Expected return", after: u.cells(r.ExpectedReturn, r.ReturnStdErr)}
	if r.Before != nil {
		expected.before = u.cells(r.Before.ExpectedReturn, 0)
	}
	if r.Annual == nil {
		return []riskRow{expected}
	}
	annual := riskRow{label: "Annual return", after: u.cells(r.Annual.Return, 0)}
	if r.Before != nil && r.ExpectedReturn != 0 {
		horizonsPerYear := r.Annual.Return / r.ExpectedReturn
		annual.before = u.cells(r.Before.ExpectedReturn*horizonsPerYear, 0)
	}
	rows := []riskRow{expected, annual}
	if v := r.Annual.Volatility; v != nil {
		rows = append(rows, riskRow{label: "Annual volatility", before: u.cellsIfKnown(before(r).AnnualVolatility), after: u.cells(*v, 0)})
	}
	return rows
}

func drawdownRows(r *engine.Result, u unit) []riskRow {
	d := r.Drawdown
	if d == nil || measureOf(r.Measures, "max_drawdown") != nil { // the measure has a row of its own
		return nil
	}
	return []riskRow{{label: "Deepest drawdown", before: u.cellsIfKnown(d.Before), after: u.cells(d.Depth, 0)}}
}

// oneMeasure matches a key of Result.Measures that names one measure, and is no expression in several.
var oneMeasure = regexp.MustCompile(`^[a-z_]+(\([^()]*\))?$`)

// isShareOfValue reports whether a key of Result.Measures is known to be in the outcome's own unit, as a variance or a ratio is not.
func isShareOfValue(measure string) bool {
	return oneMeasure.MatchString(measure) && measure != "variance"
}

func measureRows(r *engine.Result, u unit) []riskRow {
	var rows []riskRow
	if r.Ratio != nil {
		rows = append(rows, riskRow{label: "Ratio of return to CVaR", after: u.alone(significant(*r.Ratio, 4))})
	}
	for _, m := range r.Measures {
		if m.Name == ownCVaR(r) { // it has the first row
			continue
		}
		row := riskRow{label: m.Name, after: measureCells(u, m.Name, m.Value, r.MeasureStdErrs.Get(m.Name))}
		if held := valueIn(before(r).Measures, m.Name); held != nil {
			row.before = measureCells(u, m.Name, *held, 0)
		}
		rows = append(rows, row)
	}
	return rows
}

// valueIn is measureOf for a list that may be absent.
func valueIn(list *engine.Weights, name string) *float64 {
	if list == nil {
		return nil
	}
	return measureOf(*list, name)
}

func measureCells(u unit, measure string, v, stdErr float64) []string {
	if isShareOfValue(measure) {
		return u.cells(v, stdErr)
	}
	return u.alone(briefly(v, stdErr))
}

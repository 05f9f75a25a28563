package report

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cvarbo/cvarbo/cmd/cvarbo/internal/study"
	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/text"
)

// csvText keeps a spreadsheet from taking a name for a formula, also one that splits the line at semicolons.
func csvText(s string) string {
	parts := strings.Split(text.Printable(s), ";")
	for i, part := range parts {
		trimmed := strings.TrimLeft(part, ` "`)
		if trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

func csvNumbers(values ...float64) []string {
	cells := make([]string, len(values))
	for i, v := range values {
		cells[i] = strconv.FormatFloat(v+0, 'g', -1, 64)
	}
	return cells
}

func csvOptional(v *float64) string {
	if v == nil {
		return ""
	}
	return csvNumbers(*v)[0]
}

func withNames(head []string, w engine.Weights) []string {
	for _, weight := range w {
		head = append(head, csvText(weight.Name))
	}
	return head
}

// TraceCSV writes every point that a search evaluated. A result that had no such search is its own one point.
func TraceCSV(w io.Writer, r *engine.Result) error {
	steps := r.Trace
	var measures []pointColumn // a search's points have none
	if steps == nil {
		steps = []engine.Step{onlyStep(r)}
		measures = measureCSVColumns(r)
	}
	if r.Trace == nil && r.Goal != "" {
		objective := optionalColumn("objective_value", func(r *engine.Result) *float64 { return r.ObjectiveValue })
		measures = slices.Insert(measures, 0, objective)
	}
	head := []string{"point", "cvar_evaluations", "expected_return", "cvar", "cvar_stderr", "feasible", "best"}
	rows := [][]string{withNames(append(head, headsOf(measures)...), r.Weights)}
	evaluations := 0
	for i, s := range steps {
		stdErr := ""
		if s.CVaR != nil {
			evaluations++
			stdErr = csvOptional(&s.CVaRStdErr)
		}
		row := []string{
			strconv.Itoa(i + 1), strconv.Itoa(evaluations), csvOptional(s.Return), csvOptional(s.CVaR), stdErr,
			strconv.FormatBool(s.Feasible), csvOptional(s.Best),
		}
		rows = append(rows, slices.Concat(row, cellsOf(measures, r), csvNumbers(s.Weights...)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// onlyStep is a result as a search of one point.
func onlyStep(r *engine.Result) engine.Step {
	step := engine.Step{Weights: r.Weights.Values(), Return: &r.ExpectedReturn, CVaR: &r.CVaR, CVaRStdErr: r.CVaRStdErr, Feasible: true}
	switch {
	case r.Goal != "":
		step.Best = r.ObjectiveValue
	case seeksReturn(r):
		step.Best = &r.ExpectedReturn
	case r.Objective == "max_ratio":
		step.Best = r.Ratio
	default:
		step.Best = &r.CVaR
	}
	return step
}

// ScenariosCSV writes a row for each of a result's scenarios, as it is made.
func ScenariosCSV(ctx context.Context, w io.Writer, r *engine.Result) error {
	own := []string{"label", "probability", "total"}
	head := slices.Clone(own)
	for _, name := range r.Scenarios.Names {
		if slices.Contains(own, name) { // a reader that looks a column up by name would take the wrong one
			name += " (asset)"
		}
		head = append(head, csvText(name))
	}
	bits := 32 // a simulation has no further digits
	if r.InSample {
		bits = 64
	}
	out := csv.NewWriter(w)
	if err := out.Write(head); err != nil {
		return err
	}
	row := make([]string, 0, len(head))
	err := r.Scenarios.Each(ctx, func(s engine.Scenario) error {
		row = append(row[:0], csvText(s.Label), strconv.FormatFloat(s.Probability, 'g', -1, 64), strconv.FormatFloat(s.Total, 'g', -1, bits))
		for _, outcome := range s.Outcomes {
			row = append(row, strconv.FormatFloat(outcome, 'g', -1, bits))
		}
		return out.Write(row)
	})
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

// OrdersCSV writes the orders of an account, the sales first, or those of a capital in the assets' order.
func OrdersCSV(w io.Writer, r *engine.Result) error {
	var tickets []engine.Ticket
	var unitValues map[string]float64
	switch {
	case r.Account != nil:
		tickets = r.Account.Tickets
		unitValues = byName(r.Account.UnitValues)
	case r.Rounded != nil:
		tickets = inOrderOf(r.Weights, r.Rounded.Tickets)
		unitValues = byName(r.Rounded.UnitCosts)
	default:
		return errors.New("the portfolio could not be put in whole units")
	}
	const digits = 15 // more would show what binary fractions leave
	rows := [][]string{{"name", "units", "unit_cost", "value", "side", "quantity", "price", "currency", "cost"}}
	for _, t := range tickets {
		units := t.Quantity
		if t.Side == "sell" {
			units = -units
		}
		rows = append(rows, []string{
			csvText(t.Name), significant(units, digits), significant(unitValues[t.Name], digits), fixed(t.Amount, 2),
			t.Side, significant(t.Quantity, digits), significant(t.Price, digits), csvText(t.Currency), fixed(t.Cost, 2),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func inOrderOf(assets engine.Weights, tickets []engine.Ticket) []engine.Ticket {
	place := map[string]int{}
	for i, asset := range assets {
		place[asset.Name] = i
	}
	return slices.SortedFunc(slices.Values(tickets), func(a, b engine.Ticket) int { return place[a.Name] - place[b.Name] })
}

// numberColumn is a column of CSV with a row for each result.
func numberColumn(head string, value func(*engine.Result) float64) pointColumn {
	return optionalColumn(head, func(r *engine.Result) *float64 { return new(value(r)) })
}

func optionalColumn(head string, value func(*engine.Result) *float64) pointColumn {
	return pointColumn{csvText(head), func(r *engine.Result) string { return csvOptional(value(r)) }}
}

// measureCSVColumns give each measure that a result has, and on a simulated market its standard error.
func measureCSVColumns(first *engine.Result) (columns []pointColumn) {
	for _, m := range first.Measures {
		head := m.Name
		if head == "cvar" { // that name is taken
			head = ownCVaR(first)
		}
		columns = append(columns, optionalColumn(head, func(r *engine.Result) *float64 { return measureOf(r.Measures, m.Name) }))
		if first.MeasureStdErrs != nil {
			columns = append(columns, numberColumn(head+"_stderr", func(r *engine.Result) float64 { return r.MeasureStdErrs.Get(m.Name) }))
		}
	}
	return columns
}

func accountCSVColumns() []pointColumn {
	return []pointColumn{
		numberColumn("expected_return_money", func(r *engine.Result) float64 { return r.ExpectedReturn * r.Account.Value }),
		numberColumn("cvar_money", func(r *engine.Result) float64 { return r.Account.CVaR }),
		numberColumn("cost_money", func(r *engine.Result) float64 { return r.Account.Costs }),
		numberColumn("cash", func(r *engine.Result) float64 { return r.Account.Cash }),
		numberColumn("margin", func(r *engine.Result) float64 { return r.Account.Margin }),
		optionalColumn("annual_return", annualReturn),
		optionalColumn("annual_volatility", annualVolatility),
	}
}

func headsOf(columns []pointColumn) (heads []string) {
	for _, c := range columns {
		heads = append(heads, c.head)
	}
	return heads
}

func cellsOf(columns []pointColumn, r *engine.Result) (cells []string) {
	for _, c := range columns {
		cells = append(cells, c.cell(r))
	}
	return cells
}

// FrontierCSV writes each point's figures and weights.
func FrontierCSV(w io.Writer, points []*engine.Result) error {
	first := points[0]
	columns := []pointColumn{
		numberColumn("expected_return", func(r *engine.Result) float64 { return r.ExpectedReturn }),
		numberColumn("cvar", func(r *engine.Result) float64 { return r.CVaR }),
		numberColumn("cvar_stderr", func(r *engine.Result) float64 { return r.CVaRStdErr }),
	}
	if first.Turnover != nil {
		columns = append(columns,
			optionalColumn("turnover", func(r *engine.Result) *float64 { return r.Turnover }),
			optionalColumn("cost", func(r *engine.Result) *float64 { return r.Cost }))
	}
	if first.Account != nil {
		columns = append(columns, accountCSVColumns()...)
	}
	if first.RiskValue != nil {
		columns = append(columns, optionalColumn("risk_value", func(r *engine.Result) *float64 { return r.RiskValue }))
	}
	columns = append(columns, measureCSVColumns(first)...)
	rows := [][]string{withNames(headsOf(columns), first.Weights)}
	for _, r := range points {
		rows = append(rows, append(cellsOf(columns, r), csvNumbers(r.Weights.Values()...)...))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// StudyCSV writes a study's convergence curves.
func StudyCSV(w io.Writer, s *study.Study) error {
	rows := [][]string{{"problem", "method", "cvar_evaluations", "runs", "best_mean", "best_sd", "best_median"}}
	for _, r := range s.Rows {
		for _, p := range r.Curve {
			figures := csvNumbers(float64(p.Evaluations), float64(p.Runs), p.Best.Mean, p.Best.SD, p.Best.Median)
			rows = append(rows, append([]string{csvText(r.Problem), r.Method}, figures...))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

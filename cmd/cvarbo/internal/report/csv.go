package report

import (
	"encoding/csv"
	"errors"
	"io"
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
	if steps == nil {
		steps = []engine.Step{onlyStep(r)}
	}
	head := []string{"point", "cvar_evaluations", "expected_return", "cvar", "cvar_stderr", "feasible", "best"}
	rows := [][]string{withNames(head, r.Weights)}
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
		rows = append(rows, append(row, csvNumbers(s.Weights...)...))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// onlyStep is a result as a search of one point.
func onlyStep(r *engine.Result) engine.Step {
	step := engine.Step{Weights: r.Weights.Values(), Return: &r.ExpectedReturn, CVaR: &r.CVaR, CVaRStdErr: r.CVaRStdErr, Feasible: true}
	switch {
	case seeksReturn(r):
		step.Best = &r.ExpectedReturn
	case r.Objective == "max_ratio":
		step.Best = r.Ratio
	default:
		step.Best = &r.CVaR
	}
	return step
}

// OrdersCSV writes the units to buy, or if negative to sell, of each asset that is traded.
func OrdersCSV(w io.Writer, r *engine.Result) error {
	if r.Rounded == nil {
		return errors.New("the portfolio could not be put in whole units")
	}
	rows := [][]string{{"name", "units", "unit_cost", "value"}}
	for i, order := range r.Rounded.Orders {
		if order.Value != 0 {
			cost := r.Rounded.UnitCosts[i].Value
			rows = append(rows, []string{csvText(order.Name), significant(order.Value, 15), inFull(cost), fixed(order.Value*cost, 2)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// FrontierCSV writes each point's figures and weights.
func FrontierCSV(w io.Writer, points []*engine.Result) error {
	head := []string{"expected_return", "cvar", "cvar_stderr"}
	if points[0].Turnover != nil {
		head = append(head, "turnover", "cost")
	}
	rows := [][]string{withNames(head, points[0].Weights)}
	for _, r := range points {
		figures := []float64{r.ExpectedReturn, r.CVaR, r.CVaRStdErr}
		if r.Turnover != nil {
			figures = append(figures, *r.Turnover, *r.Cost)
		}
		rows = append(rows, csvNumbers(append(figures, r.Weights.Values()...)...))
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

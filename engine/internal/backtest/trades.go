// Dated weights from outside, in place of a problem's solves. Each row is traded at the first close that is not before its
// date, so it earns nothing that was known when it was written.

package backtest

import (
	"context"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// trades is a table of dated weights, laid on a history's rows.
type trades struct {
	names   []string
	rows    []int       // of the history, rising
	weights [][]float64 // for each of rows, by name
}

func (t *trades) has(row int) bool {
	_, found := slices.BinarySearch(t.rows, row)
	return found
}

// latest returns the place in rows of the last trade up to a row. There must be one.
func (t *trades) latest(row int) int { return sort.SearchInts(t.rows, row+1) - 1 }

// closeOf returns the first row that is not before a date, which may be one past the last. A day stands for its last row.
func (h *history) closeOf(date string) int {
	hasTime := func(date string) bool { return date != dayPart(date) }
	if hasTime(date) && hasTime(h.dates[0]) {
		return sort.Search(len(h.dates), func(row int) bool { return bind.CompareDates(h.dates[row], date) >= 0 })
	}
	row := sort.Search(len(h.dates), func(row int) bool { return dayPart(h.dates[row]) >= dayPart(date) })
	for row+1 < len(h.dates) && dayPart(h.dates[row+1]) == dayPart(date) {
		row++
	}
	return row
}

func checkDatedWeights(t *spec.Table) error {
	if len(t.Dates) != len(t.Rows) || slices.ContainsFunc(t.Dates, isNoDay) {
		return fault.Bad("weights: each row needs a date such as 2024-12-02")
	}
	if t.Probability != nil || t.Partial != nil {
		return fault.Bad("weights: dated weights take no probabilities or partial rows; put every row in Rows")
	}
	for i, row := range t.Rows {
		switch {
		case i > 0 && bind.CompareDates(t.Dates[i-1], t.Dates[i]) >= 0:
			return fault.Bad("weights: the dates must rise, but " + t.Dates[i] + " follows " + t.Dates[i-1])
		case len(row) != len(t.Names):
			return fault.Bad("weights: the row of " + t.Dates[i] + " does not have one weight for each name")
		}
	}
	return nil
}

// newTrades lays dated weights on a history. Of two rows that come to one close, the later counts.
func newTrades(table *spec.Table, h *history) (*trades, warning.List, error) {
	if !h.hasDays() {
		return nil, nil, fault.Bad("weights: dated weights need a history with dates")
	}
	if err := checkDatedWeights(table); err != nil {
		return nil, nil, err
	}
	t := &trades{names: table.Names}
	var moved []string // the dates that the history lacks
	var early string   // the date of the weights that are held when the history begins, if it is before then
	for i, date := range table.Dates {
		weights, isTrade := zeroForBlanks(table.Rows[i])
		row := h.closeOf(date)
		if !isTrade || row > h.lastRow() {
			continue
		}
		isLacking := dayPart(h.dates[row]) != dayPart(date)
		switch {
		case row == 0 && isLacking:
			early = date
		case row == 0:
			early = ""
		case isLacking:
			moved = append(moved, date)
		}
		if t.has(row) {
			t.weights[len(t.rows)-1] = weights
			continue
		}
		t.rows = append(t.rows, row)
		t.weights = append(t.weights, weights)
	}
	if len(t.rows) == 0 {
		return nil, nil, fault.Bad("weights: no row has weights and a date up to " + h.date(h.lastRow()) + ", where the history ends")
	}
	var warnings warning.List
	if early != "" {
		warnings.Add(warning.Data, "the weights of %s are older than the history, and are traded at its first close, %s", early, h.date(0))
	}
	if moved != nil {
		warnings.Add(warning.Data, "the history lacks %d of the weights' dates, first %s; those weights are traded at the next close",
			len(moved), moved[0])
	}
	t.warnOfSums(h, &warnings)
	return t, warnings, nil
}

// zeroForBlanks returns a row with 0 for each NaN, and reports whether it has any number.
func zeroForBlanks(row []float64) (weights []float64, hasNumber bool) {
	weights = make([]float64, len(row))
	for i, v := range row {
		if !math.IsNaN(v) {
			weights[i] = v
			hasNumber = true
		}
	}
	return weights, hasNumber
}

// warnOfSums says what becomes of the capital that the weights leave, or lack.
func (t *trades) warnOfSums(h *history, warnings *warning.List) {
	const typed = 0.01 // weights that are rounded to a few places may miss 1 by this much
	i := slices.IndexFunc(t.weights, func(x []float64) bool { return math.Abs(vector.Sum(x)-1) > typed })
	if i >= 0 {
		warnings.Add(warning.Input, "the weights of %s sum to %s, and are not scaled to 1; the difference is cash",
			h.date(t.rows[i]), text.Figure(vector.Sum(t.weights[i])))
	}
}

// warnOfEnds says how a table that reaches back before the first row, or stops long before the last, is followed there.
func (w *walk) warnOfEnds(first int) {
	t, h := w.trades, w.history
	if !t.has(first) {
		h.warnings.Add(warning.Data, "the comparison starts on %s, with the weights of %s as they have drifted by then",
			h.date(first), h.date(t.rows[t.latest(first)]))
	}
	longestGap := 0
	for i := 1; i < len(t.rows); i++ {
		longestGap = max(longestGap, t.rows[i]-t.rows[i-1])
	}
	final := t.rows[len(t.rows)-1]
	if longestGap > 0 && w.last-final > 2*longestGap {
		h.warnings.Add(warning.Data, "the weights stop on %s, and the last are held until %s; to end there, set market.to",
			h.date(final), h.date(w.last))
	}
}

// follow answers a window with the table's weights. A row from before the window's end has drifted since.
func (w *walk) follow(ctx context.Context, p *bind.Problem, at int) (answer, error) {
	latest := w.trades.latest(at)
	row := w.trades.rows[latest]
	x, err := p.Arrange(bind.Names(w.trades.names).Label(w.trades.weights[latest]))
	if err != nil {
		return answer{}, err
	}
	if err := w.checkPriced(p, x, row); err != nil {
		return answer{}, err
	}
	if row < at {
		r, err := newReplay(p, w.history, []move{{row, at}})
		if err != nil {
			return answer{}, err
		}
		x = r.drift(x, 0)
	}
	report, err := w.solver.Evaluate(ctx, p, x)
	report.Warnings = nil // they are about the problem, which gives them in its own walk
	return answer{problem: p, report: report}, err
}

// checkPriced refuses weights in assets that have had no price by a row, and warns of those whose prices have stopped.
func (w *walk) checkPriced(p *bind.Problem, x []float64, row int) error {
	h := w.history
	var stale []string
	for asset, weight := range x {
		if weight == 0 {
			continue
		}
		column := p.Past.History.Columns[p.Book.Inputs.UnderlyingOf(p.Book.Payoffs[asset].Underlying)]
		name := text.Quoted(p.Names[asset])
		if h.valuesIn(column, 0, row) == 0 {
			return fault.Bad("weights: " + name + " has a weight on " + h.date(row) + ", but no price until " + h.date(h.firstRow(column)))
		}
		if !h.isFresh(column, row) {
			stale = append(stale, name)
		}
	}
	if stale != nil {
		w.notes.add(h.date(row), warning.New(warning.Data, "%s had no recent price, and was traded at its last one", strings.Join(stale, ", ")))
	}
	return nil
}

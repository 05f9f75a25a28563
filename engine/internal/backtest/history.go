package backtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/internal/vector"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/table"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// A column has data in a window if it began before it, has a value in its last staleRows, and lacks one in at most mostGaps of its rows.
const (
	staleRows = 5
	mostGaps  = 0.1
)

// history is a timeline whose gaps are filled, as if the price stood still.
type history struct {
	names  []string
	dates  []string // may be nil
	rows   [][]float64
	prices bool // the rows are prices, and not returns
	spare  int  // rows beyond the number of scenarios

	counts   [][]int32      // by column, how many values come before each row; nil if none is missing
	byDate   map[string]int // each row by its date; nil until rowOf needs it
	warnings warning.List
}

func newHistory(line *bind.Timeline) *history {
	given := line.Table
	h := &history{names: given.Names, dates: given.Dates, rows: slices.Clone(given.Rows), prices: line.Prices, spare: line.Spare}
	h.counts = make([][]int32, len(h.names))
	hasGaps := make([]bool, len(h.names))
	for i, row := range given.Rows {
		if !isPartial(row) {
			continue
		}
		h.rows[i] = slices.Clone(row)
		for column, v := range row {
			hasGaps[column] = hasGaps[column] || math.IsNaN(v)
		}
	}
	filled := 0
	for column := range h.names {
		if hasGaps[column] {
			filled += h.fill(column, given.Rows)
		}
	}
	if h.prices && slices.Contains(hasGaps, true) {
		h.warnOfJumps(given.Rows)
	}
	if filled > 0 {
		h.warnings.Add(warning.Data, "the price is taken to stand still at each gap between values, of which there are %d", filled)
	}
	h.warnings = slices.Concat(line.Warnings, h.warnings)
	return h
}

func isPartial(row []float64) bool { return slices.ContainsFunc(row, math.IsNaN) }

// fill counts a column's values, and fills its gaps. It returns how many lie between two values.
func (h *history) fill(column int, given [][]float64) (inner int) {
	counts := make([]int32, len(given)+1)
	unmoved, pending := 0.0, 0 // the value of a gap, and the gaps since the last value
	if h.prices {
		unmoved = 1
	}
	for i, row := range given {
		counts[i+1] = counts[i]
		if math.IsNaN(row[column]) {
			h.rows[i][column] = unmoved
			pending++
			continue
		}
		if counts[i] > 0 {
			inner += pending
		}
		pending = 0
		counts[i+1]++
		if h.prices {
			unmoved = row[column]
		}
	}
	h.counts[column] = counts
	return inner
}

// warnOfJumps warns of jumps into or out of the partial rows. It leaves to the reader an asset that
// jumps between two rows that have every price, as the reader warns of that.
func (h *history) warnOfJumps(given [][]float64) {
	const mostWarnings = 10
	complete := slices.DeleteFunc(slices.Clone(given), isPartial)
	for column, name := range h.names {
		if row, _ := firstJump(complete, column); row >= 0 {
			continue
		}
		if row, factor := firstJump(given, column); row >= 0 && len(h.warnings) < mostWarnings {
			h.warnings.Add(warning.Data, "the price of %s jumps %.0f times on %s; check for a split or a change of units",
				text.Quoted(name), factor, h.date(row))
		}
	}
}

// firstJump returns the first row in which a price jumps as a slip of units would make it, or -1.
func firstJump(rows [][]float64, column int) (row int, factor float64) {
	previous := math.NaN()
	for i, prices := range rows {
		price := prices[column]
		if math.IsNaN(price) {
			continue
		}
		if factor := max(price/previous, previous/price); factor >= table.JumpFactor {
			return i, factor
		}
		previous = price
	}
	return -1, 0
}

func (h *history) lastRow() int { return len(h.rows) - 1 }

func (h *history) date(row int) string {
	if h.dates == nil {
		return fmt.Sprint("row ", row+1)
	}
	return h.dates[row]
}

// valuesIn counts a column's values from one row to another, both included.
func (h *history) valuesIn(column, first, last int) int {
	if h.counts[column] == nil {
		return last + 1 - first
	}
	return int(h.counts[column][last+1] - h.counts[column][first])
}

// growth returns a column's price at one row over that at an earlier one. It is 1 from before the column begins.
func (h *history) growth(from, to, column int) float64 {
	if h.valuesIn(column, 0, from) == 0 {
		return 1
	}
	if h.prices {
		return h.rows[to][column] / h.rows[from][column]
	}
	growth := 1.0
	for _, row := range h.rows[from+1 : to+1] {
		growth *= 1 + row[column]
	}
	return growth
}

func (h *history) isFresh(column, row int) bool {
	return h.valuesIn(column, max(row+1-staleRows, 0), row) > 0
}

func (h *history) hasData(column, first, last int) bool {
	begun := h.valuesIn(column, 0, first) > 0
	return begun && h.isFresh(column, last) && float64(h.valuesIn(column, first, last)) >= (1-mostGaps)*float64(last+1-first)
}

// firstRow returns that of a column's first value.
func (h *history) firstRow(column int) int {
	after, _ := slices.BinarySearch(h.counts[column], 1)
	return max(after-1, 0)
}

// window returns the problem as it stood at a row. It reports false if the benchmark had no data.
func (h *history) window(problem *spec.Problem, at int, s spec.Schedule) (spec.Problem, bool) {
	first := at + 1 - s.Window - h.spare
	unlisted := map[string]bool{}
	allBegun := 0 // the row by which all that have data had begun
	for column, name := range h.names {
		if h.hasData(column, first, at) {
			allBegun = max(allBegun, h.firstRow(column))
		} else {
			unlisted[name] = true
		}
	}
	if s.Expanding {
		first = allBegun
	}
	rows := &spec.Table{Names: h.names, Rows: h.rows[first : at+1]}
	if h.dates != nil {
		rows.Dates = h.dates[first : at+1]
	}
	p := *problem
	bind.KeepHistory(&p)
	p.Market.From, p.Market.To = "", ""
	p.Market.Last = 0
	if h.prices {
		p.Market.Prices = rows
	} else {
		p.Market.Returns = rows
	}
	origin := hidden.Of(&p)
	origin.Warnings = nil // the backtest gives those once
	origin.History = nil
	origin.Unlisted = unlisted
	p.Benchmark = listedOnly(&p, p.Benchmark)
	return p, len(p.Benchmark) == 0 || slices.ContainsFunc(p.Benchmark, func(w spec.Weight) bool { return w.Value != 0 })
}

// listedOnly moves the weights of columns that have no data to the others, in proportion.
func listedOnly(p *spec.Problem, weights spec.Weights) spec.Weights {
	listed := slices.Clone(weights)
	for i, w := range listed {
		if hidden.Of(p).Unlisted[w.Name] {
			listed[i].Value = 0
		}
	}
	total, left := vector.Sum(weights.Values()), vector.Sum(listed.Values())
	if left*total > 0 {
		for i := range listed {
			listed[i].Value *= total / left
		}
	}
	return listed
}

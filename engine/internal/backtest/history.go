package backtest

import (
	"fmt"
	"math"
	"slices"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/internal/hidden"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
)

// A column has data in a window if it began before it, has a value in its last staleRows, and has one in all but mostGaps of its rows.
const staleRows, mostGaps = 5, 0.1

// history is a timeline whose gaps are filled, as if the price stood still.
type history struct {
	*bind.Timeline
	prices   bool
	seen     [][]int32 // by column, how many values come before each row; nil if none is missing
	warnings []string
}

func newHistory(line *bind.Timeline, prices bool) *history {
	const jump = 50 // as the reader warns of, in the rows that have every price
	h := &history{Timeline: line, prices: prices, seen: make([][]int32, len(line.Names))}
	given, filled, previous := line.Rows, 0, slices.Repeat([]float64{math.NaN()}, len(line.Names))
	h.Rows = slices.Clone(given)
	for i, row := range given {
		partial := slices.ContainsFunc(row, math.IsNaN)
		if partial {
			h.Rows[i] = slices.Clone(row)
		}
		for j, v := range row {
			switch {
			case !math.IsNaN(v):
				if previous[j], v = v, v/previous[j]; partial && prices && (v >= jump || v <= 1.0/jump) && len(h.warnings) < 10 {
					h.warnings = append(h.warnings, fmt.Sprintf("the price of %s jumps %.0f times on %s; check for a split or a change of units", text.Quoted(h.Names[j]), max(v, 1/v), h.date(i)))
				}
			case h.seen[j] == nil:
				h.seen[j] = make([]int32, len(given)+1)
				fallthrough
			default:
				if h.Rows[i][j] = 0; prices {
					h.Rows[i][j] = previous[j]
				}
			}
		}
	}
	for j, seen := range h.seen {
		first, last := slices.IndexFunc(given, func(row []float64) bool { return !math.IsNaN(row[j]) }), 0
		for i := 0; i < len(given) && seen != nil; i++ {
			if seen[i+1] = seen[i]; !math.IsNaN(given[i][j]) {
				seen[i+1], last = seen[i]+1, i
			} else if prices && (i < first || first < 0) {
				h.Rows[i][j] = 1
			}
		}
		if seen != nil && first >= 0 {
			filled += last + 1 - first - int(seen[last+1])
		}
	}
	if filled > 0 {
		h.warnings = append(h.warnings, fmt.Sprintf("the price is taken to stand still at each gap between values, of which there are %d", filled))
	}
	return h
}

func (h *history) date(row int) string {
	if h.Dates == nil {
		return fmt.Sprint("row ", row+1)
	}
	return h.Dates[row]
}

// growth returns the ratio of a column's price at one row to that at an earlier one. It is 1 from before the column begins.
func (h *history) growth(from, to, column int) float64 {
	if seen := h.seen[column]; seen != nil && seen[from+1] == 0 {
		return 1
	} else if h.prices {
		return h.Rows[to][column] / h.Rows[from][column]
	}
	growth := 1.0
	for _, row := range h.Rows[from+1 : to+1] {
		growth *= 1 + row[column]
	}
	return growth
}

// window returns the problem as it stood at a row, or nil if its benchmark had no data.
func (h *history) window(problem *spec.Problem, at int, s spec.Schedule) *spec.Problem {
	p, from, unlisted := *problem, at+1-s.Window-h.Spare, map[string]bool{}
	earliest := 0 // at which all that have data had begun
	for j, seen := range h.seen {
		if seen != nil && (seen[from+1] == 0 || seen[at+1] == seen[max(at+1-staleRows, 0)] || float64(seen[at+1]-seen[from]) < (1-mostGaps)*float64(at+1-from)) {
			unlisted[h.Names[j]] = true
		} else if begun, _ := slices.BinarySearch(seen, 1); seen != nil {
			earliest = max(earliest, begun-1)
		}
	}
	if s.Expanding {
		from = earliest
	}
	t, origin := &spec.Table{Names: h.Names, Rows: h.Rows[from : at+1]}, hidden.Of(&p)
	if h.Dates != nil {
		t.Dates = h.Dates[from : at+1]
	}
	if p.Market.From, p.Market.To, p.Market.Last, origin.Warnings, origin.Unlisted = "", "", 0, nil, unlisted; h.prices {
		p.Market.Prices = t
	} else {
		p.Market.Returns = t
	}
	if p.Benchmark = listedOnly(&p, p.Benchmark); len(p.Benchmark) > 0 && !slices.ContainsFunc(p.Benchmark, func(w spec.Weight) bool { return w.Value != 0 }) {
		return nil
	}
	return &p
}

// listedOnly moves the weights of columns that have no data to the others, in proportion.
func listedOnly(p *spec.Problem, weights spec.Weights) spec.Weights {
	total, listed := bind.Sum(weights.Values()), slices.Clone(weights)
	for i, w := range listed {
		if hidden.Of(p).Unlisted[w.Name] {
			listed[i].Value = 0
		}
	}
	if left := bind.Sum(listed.Values()); left*total > 0 {
		for i := range listed {
			listed[i].Value *= total / left
		}
	}
	return listed
}

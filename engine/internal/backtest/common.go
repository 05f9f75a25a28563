// The dates and periods that the strategies of a comparison share. A strategy trades and drifts on its own history's rows,
// and its outcomes are compounded from one common date to the next.

package backtest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/internal/text"
)

// rowOf returns the row of a date, or -1.
func (h *history) rowOf(date string) int {
	if h.byDate == nil {
		h.byDate = make(map[string]int, len(h.rows))
		for row := range h.rows {
			h.byDate[h.date(row)] = row
		}
	}
	if row, ok := h.byDate[date]; ok {
		return row
	}
	return -1
}

// commonDates returns the dates that every history has, from the first on which every strategy can trade.
func commonDates(entrants []*entrant) ([]string, error) {
	first := entrants[0].walk.history
	for _, e := range entrants {
		h := e.walk.history
		isUndated := h.dates == nil || first.dates == nil
		areAlike := h.dates == nil && first.dates == nil && len(h.rows) == len(first.rows)
		if isUndated && !areAlike {
			return nil, e.blame(e.walk.source().Bad("market", "to be compared, histories need dates, or else none and as many rows each"))
		}
	}
	var dates []string
	for row := range first.rows {
		date := first.date(row)
		cannotTrade := func(e *entrant) bool { return e.walk.history.rowOf(date) < e.walk.first }
		if first.rowOf(date) == row && !slices.ContainsFunc(entrants, cannotTrade) {
			dates = append(dates, date)
		}
	}
	if len(dates) < 2 {
		return nil, fault.Bad("the strategies share no period: " + reaches(entrants))
	}
	return dates, nil
}

// reaches words the dates over which each strategy could be walked alone.
func reaches(entrants []*entrant) string {
	var phrases []string
	for _, e := range entrants {
		h := e.walk.history
		phrases = append(phrases, fmt.Sprintf("%s runs from %s to %s", text.Quoted(e.name), h.date(e.walk.first), h.date(h.lastRow())))
	}
	return strings.Join(phrases, ", and ")
}

// cutCommonPeriods gives each strategy its outcomes over the same periods. It returns their usual number of rows. A
// period that is much shorter does not count as a whole horizon, nor does a last one that is shorter at all.
func cutCommonPeriods(entrants []*entrant, dates []string) (horizon int, err error) {
	ends := valuedByAll(entrants, dates)
	if len(ends) == 0 {
		return 0, fault.Bad("one strategy lost all of its capital before the first date on which all can be valued")
	}
	valuesEveryRow := ends[len(ends)-1] == len(ends)
	if valuesEveryRow {
		ends = everyNth(ends, sharedHorizon(entrants))
	}
	lengths := make([]int, len(ends))
	previous := 0
	for i, end := range ends {
		lengths[i] = end - previous
		previous = end
	}
	horizon = slices.Sorted(slices.Values(lengths))[len(lengths)/2]
	for _, e := range entrants {
		steps := e.walk.steps
		for i, end := range ends {
			count := 1 + slices.IndexFunc(steps, func(s span) bool { return s.date == dates[end] })
			period := steps[:count].compounded()
			period.rows = lengths[i]
			isLast := i == len(ends)-1
			if period.rows >= horizon || !isLast && isNearlyWhole(period.rows, horizon) {
				period.whole = new(period.outcome)
			}
			e.periods = append(e.periods, period)
			steps = steps[count:]
		}
	}
	return horizon, nil
}

// valuedByAll returns the places of the dates on which a step of every strategy ends.
func valuedByAll(entrants []*entrant, dates []string) []int {
	valued := map[string]int{}
	for _, e := range entrants {
		for _, step := range e.walk.steps {
			valued[step.date]++
		}
	}
	var places []int
	for place := 1; place < len(dates); place++ {
		if valued[dates[place]] >= len(entrants) {
			places = append(places, place)
		}
	}
	return places
}

// sharedHorizon returns the strategies' horizon if they all have the same, and otherwise 1.
func sharedHorizon(entrants []*entrant) int {
	horizon := entrants[0].walk.result.Horizon
	if slices.ContainsFunc(entrants, func(e *entrant) bool { return e.walk.result.Horizon != horizon }) {
		return 1
	}
	return horizon
}

// everyNth keeps every n-th place, and the last.
func everyNth(places []int, n int) []int {
	var kept []int
	for chunk := range slices.Chunk(places, n) {
		kept = append(kept, chunk[len(chunk)-1])
	}
	return kept
}

// compounded returns the date, outcome, turnover and cost of one or more spans taken as one.
func (s spans) compounded() span {
	joined := span{date: s[len(s)-1].date}
	for _, part := range s {
		joined.outcome += part.outcome * (1 + joined.outcome)
		joined.turnover += part.turnover
		joined.cost += part.cost
	}
	return joined
}

// rowsBetween counts a history's rows from the first of some dates to the last, both included.
func (h *history) rowsBetween(dates []string) int {
	return h.rowOf(dates[len(dates)-1]) - h.rowOf(dates[0]) + 1
}

// commonBasis is the leading strategy's. Where the common dates are fewer than its own, a year holds fewer in proportion.
func commonBasis(lead *walk, dates []string) basis {
	b := basisOf(lead.latest)
	share := float64(len(dates)-1) / float64(lead.history.rowsBetween(dates)-1)
	b.rowsPerYear *= share
	b.riskFree /= share
	return b
}

package table

// These checks say what missing values cost, since a row that lacks one asset is lost for all. They pass once over
// the calendar and over each asset's gaps, for each range of dates that a problem uses.

import (
	"cmp"
	"slices"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// loss is the periods that one asset costs a series for one cause.
type loss struct {
	cause   string
	rows    span
	periods int
}

// periodCounts has, for each index of a calendar and its end, the number of periods before it.
// A row in which no asset has a value is not a period.
type periodCounts []int32

func countPeriods(counts []int32) periodCounts {
	before := make(periodCounts, len(counts)+1)
	for at, count := range counts {
		before[at+1] = before[at] + min(count, 1)
	}
	return before
}

func (before periodCounts) in(s span) int { return int(before[s.to] - before[s.from]) }

// trim returns s from its first period to its last.
func (before periodCounts) trim(s span) span {
	for s.from < s.to && before[s.from+1] == before[s.from] {
		s.from++
	}
	for s.from < s.to && before[s.to-1] == before[s.to] {
		s.to--
	}
	return s
}

// checkLostPeriods names the assets that start late, end early or have gaps, the costliest first.
func checkLostPeriods(c *coverage, within span) warning.List {
	periods := countPeriods(c.counts)
	type ranked struct {
		periods int
		warning warning.Warning
	}
	var all []ranked
	for _, a := range c.assets {
		for _, l := range c.lossesOf(a, periods, within) {
			w := c.about(l.rows, warning.MissingRow, "%s: %s %s, which loses %s of %d for every asset",
				a.file, quote(a.name), l.cause, plural(l.periods, "period"), periods.in(within))
			w.Asset = a.name
			all = append(all, ranked{l.periods, w})
		}
	}
	slices.SortStableFunc(all, func(a, b ranked) int { return cmp.Compare(b.periods, a.periods) })
	var warnings warning.List
	for _, r := range all {
		warnings = append(warnings, r.warning)
	}
	return abridge(warnings, "about lost periods")
}

func (c *coverage) lossesOf(a assetCoverage, periods periodCounts, within span) []loss {
	var losses []loss
	before := span{0, a.span.from}.within(within)
	if lost := periods.in(before); lost > 0 {
		losses = append(losses, loss{"starts late, on " + c.format(a.span.from), periods.trim(before), lost})
	}
	after := span{a.span.to, len(c.stamps)}.within(within)
	if lost := periods.in(after); lost > 0 {
		losses = append(losses, loss{"ends early, on " + c.format(a.span.to-1), periods.trim(after), lost})
	}
	var gaps loss
	for _, gap := range a.gaps {
		gap = periods.trim(gap.within(within))
		if periods.in(gap) == 0 {
			continue
		}
		if gaps.periods == 0 {
			gaps.cause = "has gaps, the first on " + c.format(gap.from)
			gaps.rows.from = gap.from
		}
		gaps.rows.to = gap.to
		gaps.periods += periods.in(gap)
	}
	if gaps.periods > 0 {
		losses = append(losses, gaps)
	}
	return losses
}

// checkEmptyRows counts the rows in which no asset has a value, other than those before all values or after them.
func checkEmptyRows(c *coverage, within span) warning.List {
	valued := countPeriods(c.counts).trim(span{0, len(c.counts)})
	inner := valued.within(within)
	var rows span
	empty := 0
	for at := inner.from; at < inner.to; at++ {
		if c.counts[at] > 0 {
			continue
		}
		if empty == 0 {
			rows.from = at
		}
		rows.to = at + 1
		empty++
	}
	if empty == 0 {
		return nil
	}
	return warning.List{c.about(rows, warning.MissingRow, "%s: left out %s with no %ss, the first on %s",
		c.assets[0].file, plural(empty, "row"), c.noun, c.format(rows.from))}
}

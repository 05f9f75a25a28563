package table

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/cvarbo/cvarbo/internal/hugepages"
	"github.com/cvarbo/cvarbo/internal/warning"
)

// mostWarnings on one topic are shown; a screenful is as many as anyone reads.
const mostWarnings = 20

// coverage is which assets of a series have a value on which dates. It holds no values,
// and outlives the blocks, so that any range of dates can have its own warnings.
type coverage struct {
	noun   string // "price" or "return"
	kind   stampKind
	stamps []int64 // the calendar: every stamp of any asset's block, in order
	counts []int32 // how many assets have a value at each stamp
	assets []assetCoverage

	fileWarnings warning.List // about whole files or columns, and so about every range
	checks       []rangeCheck
}

// rangeCheck warns of something in a range of the calendar.
type rangeCheck func(c *coverage, within span) warning.List

// assetCoverage is where one asset has values.
type assetCoverage struct {
	name, file string
	count      int
	span       span   // from its first value to its last
	gaps       []span // inside span, in order
	jumps      []jump
	splits     []move
}

// span is the indices into a calendar from from up to, but not including, to.
type span struct{ from, to int }

// within returns the part of s that lies in bounds, which may be empty.
func (s span) within(bounds span) span {
	from := min(max(s.from, bounds.from), bounds.to)
	to := max(from, min(s.to, bounds.to))
	return span{from, to}
}

func (s span) covers(part span) bool { return s.from <= part.from && part.to <= s.to }

// newCoverage returns the blocks' calendar, with no values noted yet.
func newCoverage(noun string, blocks []*block, tracks []track) *coverage {
	c := &coverage{noun: noun, kind: blocks[0].kind, stamps: distinctStamps(blocks)}
	c.counts = make([]int32, len(c.stamps))
	for _, t := range tracks {
		c.assets = append(c.assets, assetCoverage{name: t.name, file: t.block.file})
	}
	return c
}

// distinctStamps returns the stamps of all the blocks' rows, in order.
func distinctStamps(blocks []*block) []int64 {
	rows := 0
	for _, b := range blocks {
		rows += len(b.rows)
	}
	stamps := hugepages.Make[int64](rows)[:0]
	for _, b := range blocks {
		for _, r := range b.rows {
			stamps = append(stamps, r.stamp)
		}
	}
	slices.Sort(stamps)
	return slices.Compact(stamps)
}

// add notes a value at an index later than any before.
func (a *assetCoverage) add(at int) {
	switch {
	case a.count == 0:
		a.span.from = at
	case at > a.span.to:
		a.gaps = append(a.gaps, span{a.span.to, at})
	}
	a.span.to = at + 1
	a.count++
}

// addAll notes that every asset has every value.
func (c *coverage) addAll() {
	for i := range c.assets {
		c.assets[i].count = len(c.stamps)
		c.assets[i].span = span{0, len(c.stamps)}
	}
	for at := range c.counts {
		c.counts[at] = int32(len(c.assets))
	}
}

func (c *coverage) isComplete(at int) bool { return int(c.counts[at]) == len(c.assets) }

// completeSpan returns s from its first complete row to its last.
func (c *coverage) completeSpan(s span) span {
	for s.from < s.to && !c.isComplete(s.from) {
		s.from++
	}
	for s.from < s.to && !c.isComplete(s.to-1) {
		s.to--
	}
	return s
}

func (c *coverage) format(at int) string { return c.kind.format(c.stamps[at]) }

// about returns a warning about the rows of a span that is not empty.
func (c *coverage) about(rows span, kind warning.Kind, format string, args ...any) warning.Warning {
	w := warning.New(kind, format, args...)
	if c.kind != undated {
		w.From = c.format(rows.from)
		w.To = c.format(rows.to - 1)
	}
	return w
}

// describe gives a series its readings and its warnings.
func (s *Series) describe(readings []Reading, fileWarnings warning.List, checks []rangeCheck) {
	s.coverage.fileWarnings = fileWarnings
	s.coverage.checks = checks
	s.Readings = s.coverage.withLosses(readings)
	s.Warnings = s.WarningsBetween("", "")
}

// WarningsBetween returns the warnings for a problem that uses only the rows from one date to another, both included:
// those about whole files and columns, and those about rows in that range, with periods counted in that range.
// The dates are in ISO form, and "" leaves an end open. A year, a month or a day includes all of itself.
// A series without dates has the same warnings for every range.
func (s *Series) WarningsBetween(from, to string) warning.List {
	c := s.coverage
	within := c.between(from, to)
	warnings := slices.Clone(c.fileWarnings)
	for _, check := range c.checks {
		warnings = append(warnings, check(c, within)...)
	}
	return warnings
}

// StartOfLast returns the date of the first of so many rows up to a date, complete or not. It returns "" if there are no more than those.
func (s *Series) StartOfLast(rows int, to string) string {
	c := s.coverage
	first := c.between("", to).to - rows
	if first <= 0 || c.kind == undated {
		return ""
	}
	return c.format(first)
}

func (c *coverage) between(from, to string) span {
	n := len(c.stamps)
	if c.kind == undated {
		return span{0, n}
	}
	// Without its Z, a whole second sorts before its fractions.
	date := func(at int) string { return strings.TrimSuffix(c.format(at), "Z") }
	from = strings.TrimSuffix(from, "Z")
	to = strings.TrimSuffix(to, "Z")
	first := sort.Search(n, func(at int) bool { return date(at) >= from })
	end := sort.Search(n, func(at int) bool { return date(at) > to && !strings.HasPrefix(date(at), to) })
	return span{first, max(first, end)}
}

// abridge keeps the first mostWarnings, and counts the rest in one more, whose dates span theirs.
func abridge(warnings warning.List, topic string) warning.List {
	if len(warnings) <= mostWarnings {
		return warnings
	}
	rest := warnings[mostWarnings:]
	more := warning.Warning{Kind: rest[0].Kind, Topic: topic, From: rest[0].From}
	more.Text = fmt.Sprintf("and %s %s", plural(len(rest), "more warning"), topic)
	for _, w := range rest {
		more.From = min(more.From, w.From)
		more.To = max(more.To, w.To)
	}
	return append(warnings[:mostWarnings:mostWarnings], more)
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

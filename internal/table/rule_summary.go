package table

// This rule leaves out the rows of statistics that people add below a series. It goes by a row's label
// and by whether its numbers equal a statistic of the rows above (statistic.go). Only the last few rows
// are compared, so it costs at most one more pass over the values. Where there are probabilities it
// does not run: a summary spoils their sum instead.

import (
	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// summaryLines is how near the end of a table its statistics are looked for.
	summaryLines = 20
	// unlabelledLines is fewer, as each row tried is a chance to mistake a scenario.
	unlabelledLines = 6
	// fewestSummarised is the fewest rows whose mean is not a natural scenario, as the middle one of three is.
	fewestSummarised = 5

	summaryWords = totalWords + " mean average avg stdev stddev std sd standarddeviation variance volatility count " +
		"sharpe sharperatio skew skewness kurtosis mittelwert durchschnitt moyenne media promedio"
	// extremeWords may also name a scenario.
	extremeWords = "min minimum max maximum median"
)

// summaries watches a series for rows of statistics.
type summaries struct {
	sheet    *sheet
	layout   *layout
	above    *rowsAbove
	label    int   // the column that names a row, or absent
	numbered bool  // ordinary rows have digits in their labels
	nearEnd  int   // the line after which rows are compared with those above
	first    int   // the line of the first summary, or 0
	doubt    error // refuses a row that was read although it equals a statistic, should a second one follow
}

func skipSummaries(in *blockReader) rowTest {
	s, l := in.sheet, in.layout
	if l.probability != absent || s.across != nil || s.isDeclared() {
		return nil
	}
	w := &summaries{sheet: s, layout: l, above: newRowsAbove(in.block, l, in.decimal), label: l.date}
	if !l.isDated() && len(l.labels) > 0 {
		w.label = l.labels[len(l.labels)-1]
	}
	if w.label == absent {
		w.nearEnd = s.end.line - unlabelledLines
	} else {
		w.nearEnd = s.end.line - summaryLines
		w.numbered = l.isDated() || 2*count(l.samples[w.label], cell.hasDigit) > len(l.rows)
	}
	return w.leavesOut
}

// suspect is what is known of a row that may be a summary.
type suspect struct {
	label     cell
	ordinary  bool   // it is labelled like the rows above
	worded    bool   // its label is a word such as Mean
	statistic string // that it equals, or ""
	firm      bool   // it equals that beyond chance
	last      bool
}

func (c suspect) matches() bool { return c.statistic != "" }

func (w *summaries) leavesOut(r record) (bool, error) {
	if r.line <= w.nearEnd && !w.standsOut(r) {
		return false, nil
	}
	s := w.sheet
	c := w.examine(r)
	row := quote(r.firstText())
	const mend = "remove it, or if it is a scenario, add a column of probabilities"
	switch {
	case w.isSummary(c):
		w.leaveOut(r, c)
		return true, w.doubt
	case w.first > 0:
		return false, s.errorf(Malformed, r.line,
			"the row %s comes after the summary on line %d; remove it, or move it above", row, w.first)
	case w.mayBeSummary(c):
		return false, s.errorf(Ambiguous, r.line, "the row %s looks like a summary; "+mend, row)
	case w.isOddScenario(c):
		w.doubt = s.errorf(Ambiguous, r.line,
			"the row %s is the %s of the rows above, like a summary; "+mend, row, c.statistic)
		s.warnf(warning.Guess, r.line,
			"the row %s is the %s of the rows above, and was read as a scenario; remove it if it is a summary",
			row, c.statistic)
	}
	return false, nil
}

// standsOut reports whether r has a label without digits among numbered scenarios. Among dates, that is refused as no date.
func (w *summaries) standsOut(r record) bool {
	return w.numbered && !w.layout.isDated() && !r.cells[w.label].hasDigit()
}

func (w *summaries) examine(r record) suspect {
	c := suspect{label: r.cell(w.label)}
	c.ordinary = w.isOrdinary(c.label)
	c.worded = !c.ordinary && c.label.is(summaryWords)
	if r.line <= w.nearEnd {
		return c
	}
	c.last = w.sheet.isLast(r)
	if !c.ordinary && !w.layout.isLong() {
		// A real scenario may be the worst for every asset, so the extremes count only with other evidence.
		extremes := w.first > 0 || w.numbered || c.label.is(extremeWords)
		c.statistic, c.firm = w.above.match(r, extremes, w.numbered)
	}
	return c
}

// isOrdinary reports whether a label is a date, or is numbered like the scenarios before any summary.
func (w *summaries) isOrdinary(label cell) bool {
	if !w.numbered || !label.hasDigit() {
		return false
	}
	amongScenarios := !w.layout.isDated() && w.first == 0
	return amongScenarios || label.isNumericDate() || label.isDateOrPeriod()
}

func (w *summaries) hasEnoughRows() bool { return w.above.count() >= fewestSummarised }

// isSummary reports whether a row is left out.
func (w *summaries) isSummary(c suspect) bool {
	return w.isSummaryOfDates(c) || w.continuesSummary(c) || w.isSummaryOfScenarios(c)
}

// isSummaryOfDates needs little evidence, as a row without a date could not be read anyway.
func (w *summaries) isSummaryOfDates(c suspect) bool {
	if !w.layout.isDated() || c.ordinary {
		return false
	}
	return c.worded || c.firm || c.matches() && c.label.isFilled()
}

// continuesSummary takes any sign of a statistic below another, a quantile's label such as 25% too.
func (w *summaries) continuesSummary(c suspect) bool {
	if w.first == 0 {
		return false
	}
	return c.worded || c.matches() || c.label.hasPercentSign() || c.label.is(extremeWords)
}

// isSummaryOfScenarios needs both a statistic's name and its value, or else a firm match in a row with no scenario's name.
func (w *summaries) isSummaryOfScenarios(c suspect) bool {
	if !w.hasEnoughRows() || !c.matches() {
		return false
	}
	isNamedSo := c.worded || w.numbered && c.label.is(extremeWords)
	hasNoName := w.numbered || w.label == absent
	return isNamedSo || c.firm && hasNoName
}

// mayBeSummary reports whether a row that is not left out is refused: it
// has a summary's name without its value, or its value without its name.
func (w *summaries) mayBeSummary(c suspect) bool {
	nameOnly := c.worded && (w.numbered || c.last)
	valueOnly := w.hasEnoughRows() && c.firm && c.last
	isSecondMatch := c.matches() && w.doubt != nil
	return nameOnly || valueOnly || isSecondMatch
}

// isOddScenario reports whether a row that is read deserves a warning.
func (w *summaries) isOddScenario(c suspect) bool {
	return w.hasEnoughRows() && (c.firm || c.matches() && w.numbered)
}

func (w *summaries) leaveOut(r record, c suspect) {
	if w.first == 0 {
		w.first = r.line
	}
	what := "a statistic"
	if c.matches() {
		what = "the " + c.statistic
	}
	w.sheet.warnf(warning.Guess, r.line, "left out the row %s, which is %s of the rows above", quote(r.firstText()), what)
	w.sheet.leaveOut("line %d, %s of the rows above", r.line, what)
}

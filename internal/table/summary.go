package table

import (
	"math"
	"slices"
	"strings"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// summaryLines is how near the end of a table its statistics are looked for.
	summaryLines = 20
	// unlabelledLines is fewer, as each row tried is a chance to mistake a scenario.
	unlabelledLines = 6
	// fewestSummarised is the fewest rows whose mean is not a natural scenario, as the middle one of three is.
	fewestSummarised = 5
	// coincidence is the chance below which a match is no accident.
	coincidence = 1e-5

	summaryWords = totalWords + " mean average avg stdev stddev std sd standarddeviation variance volatility count sharpe sharperatio skew skewness kurtosis " +
		"mittelwert durchschnitt moyenne media promedio"
	// extremeWords may also name a scenario.
	extremeWords = "min minimum max maximum median"
)

// summaries watches the end of a series for rows of statistics.
type summaries struct {
	s        *sheet
	l        *layout
	b        *block // the rows so far
	d        decimal
	label    int  // the column that names a row, or -1
	numbered bool // ordinary rows have digits there
	tallies  []tally
	first    int // the line of the first summary
	doubt    error
}

// tally sums up a column as far as a row.
type tally struct {
	rows                          int
	n, mean, squares, least, most float64
}

func (s *sheet) watchSummaries(l *layout, b *block, d decimal) *summaries {
	w := &summaries{s: s, l: l, b: b, d: d, label: l.date, tallies: make([]tally, len(l.columns))}
	if l.date < 0 && len(l.labels) > 0 {
		w.label = l.labels[len(l.labels)-1]
	}
	w.numbered = l.date >= 0 || w.label >= 0 && 2*count(columnOf(l.rows, w.label), hasDigit) > len(l.rows)
	return w
}

// drops reports whether r is a summary, to be left out. Where there are probabilities, one spoils their sum instead.
func (w *summaries) drops(r record) (bool, error) {
	s, label := w.s, ""
	if w.label >= 0 {
		label = r.cells[w.label]
	}
	atEnd := r.line > s.lines-summaryLines && (w.label >= 0 || r.line > s.lines-unlabelledLines)
	if w.l.chance >= 0 || s.across != nil || !atEnd && (w.l.date >= 0 || !w.numbered || hasDigit(label)) {
		return false, nil
	}
	_, numeric := parseNumericDate(label)
	ordinary := w.numbered && hasDigit(label) && (w.l.date < 0 && w.first == 0 || numeric || isDateOrPeriod(label))
	worded := isWord(label, summaryWords) && !ordinary
	statistic, firm := "", false
	if atEnd && !ordinary && w.l.ticker < 0 {
		statistic, firm = w.match(r, w.first > 0 || w.numbered || isWord(label, extremeWords))
	}
	enough := len(w.b.rows) >= fewestSummarised
	switch last := atEnd && !s.scanner(s.delimiter, r.after).scan(); {
	case w.l.date >= 0 && !ordinary && (worded || statistic != "" && label != "" || firm),
		w.first > 0 && (worded || statistic != "" || hasPercentSign(label) || isWord(label, extremeWords)),
		enough && statistic != "" && (worded || w.numbered && isWord(label, extremeWords)),
		enough && firm && (w.numbered || w.label < 0):
		if w.first == 0 {
			w.first = r.line
		}
		if statistic = "the " + statistic; statistic == "the " {
			statistic = "a statistic"
		}
		s.warnf(warning.Guess, r.line, "left out the row %s, which is %s of the rows above", quote(r.lead(',')), statistic)
		s.leaveOut("line %d, %s of the rows above", r.line, statistic)
		return true, w.doubt
	case w.first > 0:
		return false, s.errorf(r.line, "the row %s comes after the summary on line %d; remove it, or move it above", quote(r.lead(',')), w.first)
	case worded && (w.numbered || last), enough && firm && last, statistic != "" && w.doubt != nil:
		return false, s.errorf(r.line, "the row %s looks like a summary; remove it, or if it is a scenario, add a column of probabilities", quote(r.lead(',')))
	case enough && (firm || statistic != "" && w.numbered):
		w.doubt = s.errorf(r.line, "the row %s is the %s of the rows above, like a summary; remove it, or if it is a scenario, add a column of probabilities", quote(r.lead(',')), statistic)
		s.warnf(warning.Guess, r.line, "the row %s is the %s of the rows above, and was read as a scenario; remove it if it is a summary", quote(r.lead(',')), statistic)
	}
	return false, nil
}

// statistics are in the order of tally.statistic. The extremes come last: a real scenario may be the worst for every asset.
var statistics = [...]string{"mean", "sum", "standard deviation", "standard deviation", "variance", "variance", "count", "minimum", "maximum", "median"}

const firstExtreme = 7

// match names the statistic that r equals in every column, to the digits shown, and says whether that is beyond chance.
func (w *summaries) match(r record, extremes bool) (name string, firm bool) {
	for kind, name := range statistics {
		if kind == firstExtreme && !extremes || len(w.b.rows) < 2 {
			break
		}
		chances, matched, zero := []float64{1, 1, 1}, 0, true
		for i, column := range w.l.columns {
			v, ok := w.s.value(r.cells[column], w.d, w.l.shift(i))
			if !ok {
				continue
			}
			t, slack := w.tally(i), lastDigit(r.cells[column], w.d.mark, w.l.shift(i))
			// The statistic may have been taken before the rows were rounded.
			rounding := min(lastDigit(w.l.rows[0].cell(column), w.d.mark, w.l.shift(i)), lastDigit(w.l.rows[len(w.l.rows)/2].cell(column), w.d.mark, w.l.shift(i)))
			sd := math.Sqrt(t.squares / (t.n - 1))
			slack = slack/2 + 1e-12*math.Abs(v) + rounding*[...]float64{1 / math.Sqrt(t.n), math.Sqrt(t.n), 1 / math.Sqrt(t.n), 1 / math.Sqrt(t.n), sd, sd, 0, 0, 0, 0.5}[kind]
			if !(math.Abs(v-w.statistic(kind, i)) <= min(slack, sd/4+1e-12*math.Abs(v))) {
				matched = 0
				break
			}
			if matched, zero = matched+1, zero && v == 0; sd > 0 {
				chances = append(chances, slack/sd)
			}
		}
		if matched > 0 {
			// Assets move together, so only the best three count. A row whose label stands out needs less of a coincidence.
			slices.Sort(chances)
			chance := chances[0] * chances[1] * chances[2]
			return name, kind < firstExtreme && !zero && (chance < coincidence || w.numbered && chance < math.Sqrt(coincidence))
		}
	}
	return "", false
}

func (w *summaries) tally(i int) *tally {
	t := &w.tallies[i]
	for ; t.rows < len(w.b.rows); t.rows++ {
		if v := w.b.values[t.rows*w.b.stride+i]; !math.IsNaN(v) {
			if t.n++; t.n == 1 {
				t.least, t.most = v, v
			}
			d := v - t.mean
			t.mean += d / t.n
			t.squares, t.least, t.most = t.squares+d*(v-t.mean), min(t.least, v), max(t.most, v)
		}
	}
	return t
}

func (w *summaries) statistic(kind, i int) float64 {
	t := w.tally(i)
	if statistics[kind] != "median" {
		sample, population := t.squares/(t.n-1), t.squares/t.n
		return [...]float64{t.mean, t.mean * t.n, math.Sqrt(sample), math.Sqrt(population), sample, population, t.n, t.least, t.most}[kind]
	}
	var v []float64
	for at := i; at < len(w.b.values); at += w.b.stride {
		if !math.IsNaN(w.b.values[at]) {
			v = append(v, w.b.values[at])
		}
	}
	if slices.Sort(v); len(v) == 0 {
		return math.NaN()
	}
	return (v[len(v)/2] + v[(len(v)-1)/2]) / 2
}

// lastDigit returns the value of 1 in the last place of a number.
func lastDigit(cell string, mark byte, shift int) float64 {
	if hasPercentSign(cell) {
		shift = -2
	}
	if _, exponent, ok := strings.Cut(strings.ToLower(cell), "e-"); ok {
		shift -= atoi(exponent[:min(3, leadingDigits(exponent))])
	}
	_, fraction, _ := strings.Cut(cell, string(mark))
	return math.Pow10(shift - leadingDigits(fraction))
}

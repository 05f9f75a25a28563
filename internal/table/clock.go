package table

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cvarbo/cvarbo/internal/warning"
)

const (
	// shortestCounter is the fewest rows in which 1, 2, 3 and so on is no coincidence.
	shortestCounter = 4
	// shortestClock is the same for any other even steps.
	shortestClock = 8
	// fastestAccrual is the most that a deposit gains in a period.
	fastestAccrual = 0.02
)

// findIndex finds the columns that place or name a row. DAY, ID and N are also
// tickers, so the values have a say, and a wanted name is never an index.
func (s *sheet) findIndex(l *layout, want wishes) error {
	samples := make([][]string, s.header.width())
	for column := range samples {
		if !want.exact[cleanName(s.header.cells[column])] {
			samples[column] = columnOf(l.rows, column)
		}
	}
	if err := s.findDates(l, samples); err != nil {
		return err
	}
	parts, alone := l.dateParts(), len(s.numeric(l)) == 1
	for column, cells := range samples {
		if len(cells) == 0 || !l.isFree(column) {
			continue
		}
		name := s.header.cells[column]
		switch {
		case l.date >= 0 && l.date < column-1 && isNumber(l.rows[0].cell(column+1)) &&
			(name != "" && name == s.header.cells[l.date] || isDate(cells[0]) && (want.names == nil || cells[0] == l.rows[0].cell(l.date))):
			l.echoes = append(l.echoes, column)
			continue
		case column == 0 && word(name) == "",
			column == 0 && !slices.ContainsFunc(cells, isNumber) && !isWord(name, longWords),
			isDate(cells[0]), l.date >= 0 && isPeriod(cells[0]), l.restatesDate(column, parts):
		case isWord(name, dateWords+" "+labelWords) && !slices.ContainsFunc(cells, isMeasure):
			if want.names == nil && isNumber(cells[0]) && !isCounter(cells) && !isWord(name, codeWords) {
				s.warnf(warning.Guess, s.header.line, "column %s was read as labels, not as an asset", quote(name))
			}
		default:
			if clock, err := s.isClock(l, column, cells, alone, want); err != nil {
				return err
			} else if !clock {
				continue
			}
			s.warnf(warning.Guess, s.header.line, "column %s counts the rows or the time, so it was not read as an asset", quote(name))
			l.labels = append(l.labels, column)
			l.reversed = l.reversed || l.date < 0 && runsBackward(cells)
			continue
		}
		if err := s.addLabels(l, column, cells); err != nil {
			return err
		}
	}
	return nil
}

// findDates takes the column that is named, or else one spelled as dates, or else one whose numbers follow the calendar.
func (s *sheet) findDates(l *layout, samples [][]string) (err error) {
	if s.format.DateColumn != "" {
		if l.date, err = s.named("date_column", s.format.DateColumn, s.header); err != nil {
			return err
		}
		cells := columnOf(l.rows, l.date)
		if times := numbersOf(cells); len(times) > 1 && isMonotone(times) && (isDecimalYears(times) || slices.ContainsFunc(cells, func(cell string) bool { _, ok := parseNumericDate(cell); return !ok })) {
			l.date, l.labels, l.reversed = -1, []int{l.date}, runsBackward(cells)
		}
		return nil
	}
	for column, cells := range samples {
		if len(cells) > 0 && holdsDates(s.header.cells[column], cells) {
			// A year or a quarter may stand before the day itself.
			if l.date < 0 || !isDate(samples[l.date][0]) && isDate(cells[0]) && len(slices.Compact(slices.Clone(samples[l.date]))) < len(slices.Compact(slices.Clone(cells))) {
				l.date = column
			}
		}
	}
	if l.date < 0 {
		l.date = slices.IndexFunc(samples, func(cells []string) bool { return isCalendar(cells, s.rowsAtMost()) })
	} else if isYears(numbersOf(samples[l.date])) && slices.ContainsFunc(samples, func(cells []string) bool { return isCycle(numbersOf(cells)) || len(cells) > 0 && isTimeLabel(cells[0]) }) {
		l.date = -1 // years beside their months only put the rows in order
	}
	return nil
}

// holdsDates takes bare numbers as dates only on the header's word.
func holdsDates(header string, cells []string) bool {
	if isWord(header, "scenario label") {
		// Stress scenarios may be called "Oct 1987".
		return count(cells, isDate) == len(cells)
	}
	if slices.ContainsFunc(cells, isDate) || isPeriod(cells[0]) && (count(cells, isPeriod) == len(cells) || isWord(header, dateWords)) {
		return true
	}
	_, numeric := parseNumericDate(cells[0])
	return numeric && (isWord(header, plainDateWords) ||
		isWord(header, dateWords) && isInteger(cells[0]) ||
		header == "" && len(cells[0]) == len("20240131"))
}

// isCalendar reports whether bare numbers, the first of so many rows, are dates by their own evidence.
func isCalendar(cells []string, rows int) bool {
	var times []float64
	for _, cell := range cells {
		m, ok := parseNumericDate(cell)
		if year := time.UnixMicro(m.local).UTC().Year(); !ok || year < 1850 || year > 2100 || isMeasure(cell) && !m.zoned {
			return false
		}
		times = append(times, float64(m.local)/float64(day))
	}
	if len(cells) < shortestTable {
		return false
	}
	digits, ordered := leadingDigits(cells[0]), isMonotone(times)
	slices.Sort(times)
	times = slices.Compact(times)
	// Few numbers of eight digits are dates by chance, and those of a long table repeat.
	if digits == len("20240131") || len(times) < shortestCounter {
		return digits == len("20240131")
	}
	steps := make([]float64, len(times)-1)
	for i := range steps {
		steps[i] = times[i+1] - times[i]
	}
	slices.Sort(steps)
	usual := steps[len(steps)/2]
	strict := ordered && len(times) == len(cells)
	switch digits {
	case len("2024"):
		return strict && steps[len(steps)-1] <= 366 && (runsBackward(cells) || atoi(cells[0][:digits])+rows <= 2100)
	case len("45322"): // steps of 1 alone are a counter's, and a fund's holding often starts at 10,000
		regular := count(steps, func(step float64) bool { return math.Abs(step-usual) <= 3 })
		return strict && frequency(usual) != "" && 10*regular >= 9*len(steps) && steps[len(steps)-1] > 1 && times[0] > -10*365 && (usual > 1 || slices.Contains(steps, 3))
	case len("202401"):
		return frequency(usual) != "" && (ordered || len(times) < len(cells))
	}
	return strict && (frequency(usual) != "" || usual == steps[len(steps)/4] && usual*86400 > 59 && math.Mod(math.Round(usual*86400), 60) == 0)
}

// isClock reports whether a column of numbers only marks time. A deposit also climbs
// evenly, but slowly and in fractions, and so may the returns of a grid of scenarios.
// A column is alone if no other has numbers.
func (s *sheet) isClock(l *layout, column int, cells []string, alone bool, want wishes) (bool, error) {
	if column == 0 && len(cells) >= shortestCounter && isCounter(cells) {
		return true, nil
	}
	if len(cells) < shortestCounter || len(cells) < len(l.rows) {
		return false, nil
	}
	if l.date < 0 && !slices.ContainsFunc(cells, func(cell string) bool {
		return !isInteger(cell) || len(cell) < 7 || len(cell) > 8 || atoi(cell)%1e4 < 1950 || atoi(cell)%1e4 > 2050
	}) && want.names == nil {
		return false, s.notDate(l.rows[0].line, column, cells[0]) // such as 31012024
	}
	if !isInteger(cells[0]) && !isMonotone(numbersOf(cells[:shortestCounter])) {
		return false, nil
	}
	v := numbersOf(cells)
	if l.date < 0 && (isCycle(v) || isMonotone(v) && (isYears(v) && v[0] != v[len(v)-1] || isDecimalYears(v))) {
		return true, nil
	} else if !isMonotone(v) {
		return false, nil
	}
	slices.Sort(v)
	step, whole := (v[len(v)-1]-v[0])/float64(len(v)-1), !slices.ContainsFunc(v, hasFraction)
	even := step > 0 && len(v) >= shortestClock && v[0] >= 0
	for i := 1; i < len(v) && even; i++ {
		// Rounding makes steps uneven, weekends those of a count of days, and months those of a date run together.
		d := v[i] - v[i-1]
		even = math.Abs(d-step) <= step/3 || whole && d >= 1 && (step < 2 && d <= 5 || v[0] >= 1e5 && step < v[0]/1e3)
	}
	switch {
	case !even, !l.prices && v[len(v)-1] <= 1, alone:
		return false, nil
	case whole && step == 1 && (v[0] <= 1 || v[len(v)-1] <= float64(s.rowsAtMost())):
		return true, nil
	case !whole && step < fastestAccrual*v[0] && (!runsBackward(cells) || v[len(v)-1] > 1.01*step*float64(s.rowsAtMost())), l.date >= 0 && v[0] > step*1.5:
		if l.date < 0 && column == 0 || whole {
			s.warnf(warning.Guess, s.header.line, "column %s climbs in even steps, and was read as an asset; if it is the time, name it in tables.date_column or remove it", s.columnName(column))
		}
		return false, nil
	case column == 0, v[0] == 0, want.names != nil:
		return true, nil
	}
	return false, s.cellError(s.header, column, "the values move in even steps, like a clock; name the column in tables.date_column, or list the assets in the problem file")
}

// isDecimalYears reports whether v is like 1991.496, 1991.5: years that advance by a day, a week, a month or a quarter.
func isDecimalYears(v []float64) bool {
	days := math.Abs(v[len(v)-1]-v[0]) / float64(len(v)-1) * 365.25
	months := !slices.ContainsFunc(v, func(year float64) bool { // 2019.01 to 2019.12
		month := 100 * (year - math.Floor(year))
		return month < 0.5 || month > 12.5 || math.Abs(month-math.Round(month)) > 1e-6
	})
	return 1800 <= min(v[0], v[len(v)-1]) && max(v[0], v[len(v)-1]) <= 2100 && days > 0 && (days < 4 || frequency(days) != "" || months && days < 100) &&
		slices.ContainsFunc(v, hasFraction)
}

func hasFraction(v float64) bool { return v != math.Floor(v) }

// isYears reports whether v holds whole years, some of them for several rows in turn.
func isYears(v []float64) bool {
	years := slices.Compact(slices.Clone(v))
	return len(years) < len(v) && isMonotone(years) && !slices.ContainsFunc(years, hasFraction) &&
		1850 <= slices.Min(years) && slices.Max(years) <= 2100 && int(slices.Max(years)-slices.Min(years)) == len(years)-1 && 2*len(years) <= len(v)
}

// isCycle reports whether v counts months or quarters, up or down.
func isCycle(v []float64) bool {
	if len(v) < shortestClock || slices.ContainsFunc(v, hasFraction) || slices.Min(v) < 1 || slices.Max(v) > 12 {
		return false
	}
	period := int(slices.Max(v))
	step := func(i int) int { return (int(v[i]-v[i-1]) + period) % period }
	for i := 2; i < len(v); i++ {
		if step(i) != step(1) {
			return false
		}
	}
	return (period == 4 || period == 12) && (step(1) == 1 || step(1) == period-1)
}

// isTimeLabel reports whether cell is part of a date, such as Jan, Q1 or 09:30.
func isTimeLabel(cell string) bool {
	_, clock := parseClock(cell)
	return clock && strings.Contains(cell, ":") || monthNamed(cell) > 0 && cell != strings.ToUpper(cell) || isWord(cell, "q1 q2 q3 q4 h1 h2")
}

// addLabels guards against reading prices in the wrong order because their dates were not recognised.
func (s *sheet) addLabels(l *layout, column int, cells []string) error {
	l.labels = append(l.labels, column)
	name := s.header.cells[column]
	if l.date >= 0 || isCounter(cells) || len(l.labels) > 1 && isTimeLabel(cells[0]) && isYears(numbersOf(columnOf(l.rows, l.labels[0]))) || !l.prices && !isWord(name, dateWords) {
		return nil
	}
	if l.prices && (isWord(name, plainDateWords) || isWord(name, dateWords) && !isWord(name, "quarter") && !isInteger(cells[0])) {
		return s.notDate(l.rows[0].line, column, cells[0])
	}
	if (isWord(name, dateWords) || !isInteger(cells[0]) || len(cells[0]) == 4) && runsBackward(cells) {
		l.reversed = true
		s.warnf(warning.Guess, l.rows[0].line, "column %s holds no dates, but counts down, so the last row was taken as the oldest", s.columnName(column))
	} else if l.prices {
		s.warnf(warning.Guess, l.rows[0].line, "column %s holds no dates, so the rows were taken in the file's order, oldest first", s.columnName(column))
	}
	return nil
}

// runsBackward reports whether labels count down, as numbers or by the longest number in each, such as a year.
func runsBackward(cells []string) bool {
	v := numbersOf(cells)
	for i := 0; len(v) == i && i < len(cells) && hasDigit(cells[i]); i++ {
		runs := strings.FieldsFunc(cells[i], func(r rune) bool { return r < '0' || r > '9' })
		v = append(v, float64(atoi(slices.MaxFunc(runs, func(a, b string) int { return len(a) - len(b) }))))
	}
	return len(v) == len(cells) && isMonotone(v) && v[0] > v[len(v)-1]
}

// dateParts returns the sample's dates under each order that reads them.
func (l *layout) dateParts() (readings [][]moment) {
	if cells := columnOf(l.rows, max(l.date, 0)); l.date >= 0 && len(cells) == len(l.rows) && len(cells) >= shortestCounter {
		for _, order := range []dateOrder{dayFirst, monthFirst} {
			if dates := parseAll(cells, order); len(dates) == len(cells) {
				readings = append(readings, dates)
			}
		}
	}
	return readings
}

// restatesDate reports whether a column is the date over again, or its year, month or day.
func (l *layout) restatesDate(column int, readings [][]moment) bool {
	for _, dates := range readings {
		same, varies := [4]bool{true, true, true, true}, false
		for i := 0; i < len(dates) && same != [4]bool{}; i++ {
			cell := l.rows[i].cell(column)
			v, _ := parseNumber(strings.Replace(cell, ",", ".", 1), '.')
			m, numeric := parseNumericDate(cell)
			t := time.UnixMicro(dates[i].local).UTC()
			year := float64(t.Year()) + float64(t.YearDay())/366
			for part, ok := range [...]bool{
				v == float64(t.Year()) || math.Abs(v-year) < 0.1,
				numeric && m.local <= dates[i].local+day && dates[i].local-m.local < 31*day && isInteger(cell),
				v == float64(t.Month()), v == float64(t.Day()) && len(dates) >= shortestClock,
			} {
				same[part] = same[part] && ok
			}
			varies = varies || cell != l.rows[0].cell(column)
		}
		if same[0] || same[1] || varies && (same[2] || same[3]) {
			return true
		}
	}
	return false
}

// numbersOf returns nil unless all cells are numbers under one decimal mark.
func numbersOf(cells []string) []float64 {
	for _, mark := range []byte(".,") {
		var values []float64
		for _, cell := range cells {
			if v, ok := parseNumber(cell, mark); ok {
				values = append(values, v)
			} else {
				break
			}
		}
		if len(values) == len(cells) {
			return values
		}
	}
	return nil
}

// isMonotone reports whether there are values, and they never turn back.
func isMonotone(v []float64) bool {
	up, down := true, true
	for i := 1; i < len(v); i++ {
		up, down = up && v[i] >= v[i-1], down && v[i] <= v[i-1]
	}
	return len(v) > 0 && (up || down)
}

// whole returns the value of a cell such as 12 or 12.0.
func whole(cell string) (int, bool) {
	digits := strings.TrimSuffix(cell, ".0")
	return atoi(digits), isInteger(digits)
}

// isMeasure reports whether cell is a number that could not count rows.
func isMeasure(cell string) bool {
	_, ok := whole(cell)
	return !ok && isNumber(cell)
}

func isCounter(cells []string) bool {
	start, _ := whole(cells[0])
	for i, cell := range cells {
		if n, ok := whole(cell); !ok || n != start+i {
			return false
		}
	}
	return start <= 1
}

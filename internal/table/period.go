package table

import (
	"slices"
	"strings"
	"time"
	"unicode"
)

// latestShortYear is the last year that a period's two digits are believed for. A long history's 50 to 68 are not in the future.
const latestShortYear = 2049

func isPeriod(s string) bool { _, ok := parsePeriod(s); return ok }

func isDateOrPeriod(s string) bool { return isDate(s) || isPeriod(s) }

// parsePeriod returns the first day of a period such as 2022Q4, 4Q22, H1 2022, 2022M01, 2022-W05, FY2022 or Jan-22.
// Futures are named like these, so they count as dates only where a whole column has them.
func parsePeriod(s string) (m moment, ok bool) {
	if len(s) > longestDate || isNumber(s) {
		return m, false
	}
	unit := strings.FieldsFunc(strings.ToLower(s), func(r rune) bool { return unicode.IsDigit(r) || strings.ContainsRune(" -/._:'’", r) })
	numbers := strings.FieldsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
	if len(unit) != 1 || len(numbers) == 0 || len(numbers) > 2 {
		return m, false
	}
	slices.SortStableFunc(numbers, func(a, b string) int { return len(b) - len(a) })
	year, short, n := atoi(numbers[0]), len(numbers[0]) == 2, atoi(numbers[len(numbers)-1])
	if short {
		if year += 2000; year > latestShortYear {
			year -= 100
		}
	}
	month := 0
	switch paired := len(numbers) == 2 && len(numbers[1]) < len(numbers[0]); {
	case len(numbers[0]) != 4 && !short:
	case len(numbers) == 1 && unit[0] == "fy":
		month = 1
	case len(numbers) == 1 && short:
		month = monthNamed(unit[0])
	case paired && isWord(unit[0], "q qtr quarter quartal") || paired && !short && isWord(unit[0], "t k"):
		month = 3*n - 2
	case paired && unit[0] == "h":
		month = 6*n - 5
	case paired && !short && unit[0] == "m":
		month = n
	case paired && !short && unit[0] == "w":
		// ISO week 1 holds 4 January.
		m.local, ok = midnightOf(year, 1, 4)
		m.local += int64(7*(n-1)-int(weekday(m.local)+7-time.Monday)%7) * day
		return m, ok && 1 <= n && n <= 53
	}
	m.local, ok = midnightOf(year, month, 1)
	return m, ok
}

// checkMonths refuses dates like Jan-30, Jan-31, Feb-01, which are days without a year and not months.
func (s *sheet) checkMonths(cells []string, dates []moment, rows []row, column int) error {
	if !namesMonth(cells[0]) || s.format.DateOrder != "" {
		return nil
	}
	month := func(i int) time.Month { return time.UnixMicro(dates[i].local).UTC().Month() }
	years, others := 0, 0
	for i := 1; i < len(dates); i++ {
		if month(i) != month(i-1) {
			others++
		} else if dates[i] != dates[i-1] {
			years++
		}
	}
	if years > 0 && others > 0 && !inOrder(dates) || years > others && month(0)%3 != 0 {
		return s.cellError(record{line: int(rows[0].line)}, column, "%s may be a month, or a day without its year; write the years in full, or set tables.date_order if these are months", quote(cells[0]))
	}
	return nil
}

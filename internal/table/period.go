package table

import (
	"slices"
	"strings"
	"time"
	"unicode"
)

// periodPivot is the first two-digit year of a period in the 1900s. A long history's 50 to 68 are not in the future.
const periodPivot = 50

// parsePeriod returns the first day of a period such as 2022Q4, 4Q22, H1 2022, 2022M01, 2022-W05, FY2022 or Jan-22.
// Futures are named like these, so they count as dates only where a whole column has them.
func parsePeriod(s string) (moment, bool) {
	if len(s) > longestDate || spellsNumber(s) {
		return moment{}, false
	}
	p, ok := splitPeriod(s)
	if !ok {
		return moment{}, false
	}
	if p.numbered && !p.shortYear && p.unit == "w" {
		return startOfWeek(p.year, p.number)
	}
	midnight, ok := midnightOf(p.year, p.firstMonth(), 1)
	return moment{local: midnight}, ok
}

// period is the parts of a period's name.
type period struct {
	unit      string // in lower case, such as q, fy or jan
	year      int
	shortYear bool // it was written with two digits
	number    int  // of the period within its year
	numbered  bool
}

// splitPeriod wants one word, a year, and at most one number that is shorter than the year.
func splitPeriod(s string) (period, bool) {
	words := strings.FieldsFunc(strings.ToLower(s), func(r rune) bool {
		return unicode.IsDigit(r) || strings.ContainsRune(" -/._:'’", r)
	})
	if len(words) != 1 {
		return period{}, false
	}
	numbers := digitRuns(s)
	if len(numbers) == 0 || len(numbers) > 2 {
		return period{}, false
	}
	slices.SortStableFunc(numbers, func(a, b string) int { return len(b) - len(a) })
	year := numbers[0]
	p := period{unit: words[0], year: atoi(year), shortYear: len(year) == 2, numbered: len(numbers) == 2}
	if p.shortYear {
		p.year = fullYear(p.year, periodPivot)
	}
	if p.numbered {
		p.number = atoi(numbers[1])
		if len(numbers[1]) == len(year) {
			return period{}, false
		}
	}
	return p, p.shortYear || len(year) == 4
}

// firstMonth returns no month from 1 to 12 if there is no such period.
func (p period) firstMonth() int {
	switch {
	case !p.numbered && p.unit == "fy":
		return 1
	case !p.numbered && p.shortYear:
		return monthNamed(p.unit)
	case !p.numbered:
		return 0
	case isWord(p.unit, "q qtr quarter quartal"), !p.shortYear && isWord(p.unit, "t k"):
		return 3*p.number - 2
	case p.unit == "h":
		return 6*p.number - 5
	case p.unit == "m" && !p.shortYear:
		return p.number
	}
	return 0
}

// startOfWeek returns the Monday of an ISO week. Week 1 holds 4 January.
func startOfWeek(year, week int) (moment, bool) {
	fourth, ok := midnightOf(year, 1, 4)
	sinceMonday := int(weekday(fourth)+7-time.Monday) % 7
	monday := fourth + int64(7*(week-1)-sinceMonday)*day
	return moment{local: monday}, ok && 1 <= week && week <= 53
}

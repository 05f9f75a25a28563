package table

// This file has the shapes of a column of numbers that several rules look for.

import (
	"math"
	"slices"
	"strings"
)

const (
	// shortestCounter is the fewest rows in which 1, 2, 3 and so on is no coincidence.
	shortestCounter = 4
	// shortestClock is the same for any other even steps.
	shortestClock = 8
)

func hasFraction(v float64) bool { return v != math.Floor(v) }

func areWhole(v []float64) bool { return !slices.ContainsFunc(v, hasFraction) }

// isMonotone reports whether there are values, and they never turn back.
func isMonotone(v []float64) bool {
	up, down := true, true
	for i := 1; i < len(v); i++ {
		up = up && v[i] >= v[i-1]
		down = down && v[i] <= v[i-1]
	}
	return len(v) > 0 && (up || down)
}

// isCounter reports whether cells count up from 0 or 1.
func isCounter(cells cellList) bool {
	start, _ := cells[0].whole()
	for i, c := range cells {
		n, ok := c.whole()
		if !ok || n != start+i {
			return false
		}
	}
	return start <= 1
}

// isYears reports whether v holds whole years in turn, each for two rows or more on average.
func isYears(v []float64) bool {
	years := slices.Compact(slices.Clone(v))
	if 2*len(years) > len(v) || !isMonotone(years) || !areWhole(years) {
		return false
	}
	first, last := slices.Min(years), slices.Max(years)
	return earliestHistory <= first && last <= latestHistory && int(last-first) == len(years)-1
}

// isDecimalYears reports whether v is like 1991.496, 1991.5: years that advance by a day, a week, a month or a quarter.
func isDecimalYears(v []float64) bool {
	const earliest = 1800
	const longestDailyStep = 4     // days, on average
	const longestMonthlyStep = 100 // days, on average, where December to January looks like most of a year
	first := min(v[0], v[len(v)-1])
	last := max(v[0], v[len(v)-1])
	if first < earliest || last > latestHistory || areWhole(v) {
		return false
	}
	days := (last - first) / float64(len(v)-1) * 365.25
	byMonth := count(v, isYearPointMonth) == len(v) && days < longestMonthlyStep
	return days > 0 && (days < longestDailyStep || frequency(days) != "" || byMonth)
}

// isYearPointMonth reports whether v is like 2019.01 to 2019.12.
func isYearPointMonth(v float64) bool {
	month := 100 * (v - math.Floor(v))
	return 0.5 <= month && month <= 12.5 && math.Abs(month-math.Round(month)) <= 1e-6
}

// isCycle reports whether v counts months or quarters, up or down.
func isCycle(v []float64) bool {
	if len(v) < shortestClock || !areWhole(v) || slices.Min(v) < 1 {
		return false
	}
	if last := slices.Max(v); last != 4 && last != 12 {
		return false
	}
	period := int(slices.Max(v))
	step := func(i int) int { return (int(v[i]-v[i-1]) + period) % period }
	for i := 2; i < len(v); i++ {
		if step(i) != step(1) {
			return false
		}
	}
	return step(1) == 1 || step(1) == period-1
}

// isTimeLabel reports whether c is part of a date, such as Jan, Q1 or 09:30. MAR in capitals is a ticker.
func isTimeLabel(c cell) bool {
	_, isClock := parseClock(c.text)
	isTime := isClock && strings.Contains(c.text, ":")
	isMonth := monthNamed(c.text) > 0 && c.text != strings.ToUpper(c.text)
	return isTime || isMonth || c.is("q1 q2 q3 q4 h1 h2")
}

// runsBackward reports whether labels count down, as numbers or by the longest number in each, such as a year.
func runsBackward(cells cellList) bool {
	v := cells.numbers()
	if v == nil && cells.all(cell.hasDigit) {
		for _, c := range cells {
			longest := slices.MaxFunc(digitRuns(c.text), func(a, b string) int { return len(a) - len(b) })
			v = append(v, float64(atoi(longest)))
		}
	}
	return isMonotone(v) && v[0] > v[len(v)-1]
}

func digitRuns(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

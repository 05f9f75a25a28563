// Package report shows results as terminal text, JSON, CSV and HTML. Whatever
// came from a user stays text in each of them.
package report

import (
	"math"
	"strconv"
	"strings"
)

// weightPlaces prints a weight to one unit in a million of capital.
const weightPlaces = 6

// figure prints six significant digits.
func figure(v float64) string { return significant(v, 6) }

// significant prints some significant digits, with no exponent unless the number is extreme.
func significant(v float64, digits int) string {
	size := math.Abs(v)
	if size < 1e-6 || size >= 1e15 {
		return strconv.FormatFloat(v+0, 'g', digits, 64)
	}
	s := strconv.FormatFloat(v, 'f', max(0, digits-1-int(math.Floor(math.Log10(size)))), 64)
	if strings.Contains(s, ".") {
		s = strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
	}
	return s
}

// fixed prints some decimal places, and never a negative zero.
func fixed(v float64, places int) string {
	s := strconv.FormatFloat(v, 'f', places, 64)
	if strings.Trim(s, "-0.") == "" {
		return strings.TrimPrefix(s, "-")
	}
	return s
}

// placesFor returns the decimal places that show a number of this size to some significant digits.
func placesFor(size float64, digits int) int {
	if size == 0 {
		return digits - 1
	}
	return min(max(0, digits-1-int(math.Floor(math.Log10(math.Abs(size))))), 15)
}

// isUncertain reports whether a standard error is large enough to show in a figure's six digits.
func isUncertain(v, stdErr float64) bool { return stdErr > 1e-7*math.Abs(v) }

// measured prints an estimate to the precision of its standard error.
func measured(v, stdErr float64) string {
	if !isUncertain(v, stdErr) {
		return figure(v)
	}
	places := placesFor(stdErr, 2)
	return fixed(v, places) + " ± " + fixed(stdErr, places)
}

// grouped prints a number with commas between its thousands.
func grouped(v float64, places int) string {
	s := fixed(v, places)
	end := strings.IndexByte(s+".", '.')
	for i := end - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// signed prints a change, with a plus if it is one, and no digits after a 0.
func signed(v float64, places int) string {
	s := grouped(v, places)
	if strings.Trim(s, "0.") == "" {
		return "0"
	}

	if v > 0 {
		return "+" + s
	}
	return s
}

// unitPlaces shows a part of a unit only if there is one.
func unitPlaces(units float64) int {
	if units == math.Trunc(units) {
		return 0
	}
	return 2
}

// percent prints a confidence, such as 99.99%.
func percent(v float64) string { return significant(100*v, 10) + "%" }

// count prints a number of things, such as "1 row" or "5,000 rows".
func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return grouped(float64(n), 0) + " " + thing
}

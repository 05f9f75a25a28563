package report

import (
	"math"
	"strings"
)

// money prints an amount that is known to the cent.
func money(v float64) string { return grouped(v, 2) }

// inPercent prints a share to a hundredth of a per cent.
func inPercent(share float64) string { return grouped(100*share, 2) + "%" }

// finePercent is inPercent with the further places that a small share needs to show two digits.
func finePercent(share float64) string {
	const mostPlaces = 5 // what is smaller is rounding
	places := max(2, placesFor(100*share, 2))
	if places > mostPlaces {
		return inPercent(share)
	}
	return grouped(100*share, places) + "%"
}

// exactly prints every digit that a quantity or a price has, in at least some places.
func exactly(v float64, leastPlaces int) string {
	const digits = 13 // more would show what binary fractions leave
	_, fraction, _ := strings.Cut(fixed(v, placesFor(v, digits)), ".")
	return grouped(v, max(leastPlaces, len(strings.TrimRight(fraction, "0"))))
}

// isSameAmount reports whether two amounts agree to the cent.
func isSameAmount(a, b float64) bool { return math.Abs(a-b) < 0.005 }

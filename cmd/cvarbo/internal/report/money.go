package report

import (
	"math"
	"strings"

	"github.com/cvarbo/cvarbo/engine"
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

// estimated prints a share of an account's value in money. It shows cents only in an account so small that they matter.
func estimated(a *engine.Statement, share float64) string {
	const digitsOfValue = 5
	if placesFor(a.Value, digitsOfValue) > 0 {
		return money(share * a.Value)
	}
	return grouped(share*a.Value, 0)
}

// currencyOf names the unit of an account's money.
func currencyOf(a *engine.Statement) string {
	if a.Currency == "" {
		return "money"
	}
	return a.Currency
}

// outcomeUnit is what charts draw outcomes in: an account's money, or else shares of the capital.
type outcomeUnit struct {
	scale  float64
	suffix string // for the title of an axis
	print  func(share float64) string
}

func outcomeUnitOf(r *engine.Result) outcomeUnit {
	a := r.Account
	if a == nil {
		return outcomeUnit{scale: 1, print: func(share float64) string { return significant(share, 4) }}
	}
	return outcomeUnit{scale: a.Value, suffix: ", in " + currencyOf(a), print: func(share float64) string { return estimated(a, share) }}
}

func (u outcomeUnit) of(shares []float64) []float64 {
	var scaled []float64
	for _, share := range shares {
		scaled = append(scaled, u.scale*share)
	}
	return scaled
}

// isSameAmount reports whether two amounts agree to the cent.
func isSameAmount(a, b float64) bool { return math.Abs(a-b) < 0.005 }

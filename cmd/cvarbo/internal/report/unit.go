// How a result's outcomes are stated: in money where there is an account or a capital, and in percent.

package report

import (
	"cmp"
	"math"

	"github.com/cvarbo/cvarbo/engine"
)

// Outcomes outside these sizes are unlikely to be returns, and would read badly as percentages.
const smallestShare, largestShare = 1e-5, 10

// unit prints the outcomes of a result.
type unit struct {
	value    float64 // the money that outcomes are shares of, or 0
	currency string
	plain    bool // there is no money, and outcomes are no percentages either
}

func unitOf(r *engine.Result) unit {
	switch {
	case r.Account != nil:
		return unit{value: r.Account.Value, currency: r.Account.Currency}
	case r.Money != nil:
		return unit{value: r.Money.Value}
	case r.Rounded != nil:
		return unit{value: r.Rounded.Capital}
	}
	size := max(math.Abs(r.ExpectedReturn), math.Abs(r.CVaR))
	isOdd := size > largestShare || 0 < size && size < smallestShare
	return unit{plain: isOdd || !r.HasVaR()} // an outside evaluator's figures may be in any unit
}

func (u unit) hasMoney() bool { return u.value != 0 }

// moneyName is the currency, where that is known.
func (u unit) moneyName() string { return cmp.Or(u.currency, "money") }

// share prints an outcome per unit of capital.
func (u unit) share(v float64) string {
	if u.plain {
		return significant(v, 4)
	}
	return finePercent(v)
}

// amount prints an outcome in money, or else as a share. It shows cents only of a value so small that they matter.
func (u unit) amount(v float64) string {
	const digitsOfValue = 5
	switch {
	case !u.hasMoney():
		return u.share(v)
	case placesFor(u.value, digitsOfValue) > 0:
		return money(v * u.value)
	}
	return grouped(v*u.value, 0)
}

// measured is amount with any standard error.
func (u unit) measured(v, stdErr float64) string {
	switch {
	case u.plain:
		return briefly(v, stdErr)
	case isUncertain(v, stdErr):
		return u.amount(v) + " ± " + u.amount(stdErr)
	}
	return u.amount(v)
}

// heads names the columns of cells.
func (u unit) heads(name string) []string {
	if u.hasMoney() {
		return []string{name, "Percent"}
	}
	return []string{name}
}

// cells give an outcome as an amount and, if that is in money, in percent too.
func (u unit) cells(v, stdErr float64) []string {
	if u.hasMoney() {
		return []string{u.measured(v, stdErr), u.share(v)}
	}
	return []string{u.measured(v, stdErr)}
}

// cellsIfKnown is cells for an outcome that may be absent.
func (u unit) cellsIfKnown(v *float64) []string {
	if v == nil {
		return u.alone("")
	}
	return u.cells(*v, 0)
}

// alone is cells for a text that has no percentage.
func (u unit) alone(cell string) []string {
	if u.hasMoney() {
		return []string{cell, ""}
	}
	return []string{cell}
}

// scale is what a chart multiplies outcomes by.
func (u unit) scale() float64 {
	if u.plain {
		return 1
	}
	return cmp.Or(u.value, 100)
}

// suffix ends the title of an axis of outcomes.
func (u unit) suffix() string {
	switch {
	case u.plain:
		return ""
	case u.hasMoney():
		return ", in " + u.moneyName()
	}
	return ", in % of capital"
}

func (u unit) scaled(outcomes []float64) []float64 {
	var scaled []float64
	for _, outcome := range outcomes {
		scaled = append(scaled, u.scale()*outcome)
	}
	return scaled
}

package table

import (
	"math"

	"github.com/cvarbo/cvarbo/internal/warning"
)

// quoteTolerance is how far two figures for one price may differ: by rounding, by accrued interest, or by a day's move.
const quoteTolerance = 0.02

func isNear(v, other float64) bool { return math.Abs(v-other) <= quoteTolerance*math.Abs(other) }

// findMultipliers compares each value with quantity times price. A hundred times that is an option's
// contract, and a hundredth is a bond's price in percent, or one in pence. It warns of any other difference.
func findMultipliers(g *ledger) error {
	var scaled []string
	for _, e := range g.entries {
		product := orZero(e.product())
		if e.kind == cashEntry || e.class == futureClass || e.value == nil || product == 0 {
			continue
		}
		factor := *e.value / product
		switch {
		case isNear(factor, 1):
		case e.currency == "GBX" && isNear(factor, 0.01): // the value is in pounds
			e.value = new(100 * *e.value)
		case e.multiplier == nil && (isNear(factor, 100) || isNear(factor, 0.01)):
			e.multiplier = new(math.Pow10(int(math.Round(math.Log10(factor)))))
			scaled = append(scaled, e.name)
		case math.Abs(*e.value-product) > 1 && e.weight == nil: // a value may be rounded to whole money
			g.sheet.warnOfAsset(e.name, warning.Data, e.row.line,
				"the value of %s is %.6g, but its quantity times its price is %.6g; check its multiplier and its currency",
				quote(e.name), *e.value, product)
		}
	}
	if len(scaled) > 0 {
		g.found("the values give a multiplier for %s", listed(scaled))
	}
	return nil
}

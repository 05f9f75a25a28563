// Acerbi and Szekely's (2014) second test of a CVaR against the losses that followed it:
//
//	Z2 = 1 - Σ (loss/CVaR, where loss > VaR) / (periods · tail)
//
// It costs one pass over the periods, at the end of a backtest.

package backtest

import (
	"fmt"
	"math"

	"github.com/cvarbo/cvarbo/engine/internal/bind"
	"github.com/cvarbo/cvarbo/engine/spec"
)

// fewestBreaches is how many a right figure must be expected to have, for a test to tell anything in its favour.
const fewestBreaches = 3

// testRisk holds a figure, less its share of the trading cost, against the losses that followed it. It passes over periods with no figure or no
// positive CVaR, and returns nil if that is all.
func testRisk(r *spec.BacktestResult, costShare float64, figure func(spec.Rebalance) *spec.Risk) *spec.RiskTest {
	const rounding = 1e-12
	t := &spec.RiskTest{}
	var breached float64 // the sum in Z2
	var excess float64   // the sum of CVaR's excess over VaR, as a share of CVaR
	for _, period := range r.Periods {
		rebalance := r.Rebalances[period.Rebalance]
		foretold := figure(rebalance)
		if period.Loss == nil || foretold == nil {
			continue
		}
		charged := costShare * rebalance.Cost
		valueAtRisk, cvar := foretold.VaR-charged, foretold.CVaR-charged
		if cvar <= bind.RowTolerance {
			continue
		}
		t.Periods++
		excess += min(1-valueAtRisk/cvar, 1)
		if *period.Loss > valueAtRisk+rounding {
			t.Breaches++
			breached += *period.Loss / cvar
		}
	}
	if t.Periods == 0 {
		return nil
	}
	n, tail := float64(t.Periods), 1-r.Confidence
	separate := n * min(1, float64(r.Every)/float64(r.Horizon))
	t.BreachRate = float64(t.Breaches) / n
	t.Z2 = 1 - breached/n/tail
	t.Z2Low, t.Z2High = rangeOfChance(excess/n, tail, separate)
	t.Verdict = verdict(t, separate*tail)
	return t
}

// rangeOfChance returns where a right figure's Z2 falls 19 times in 20, over so many periods that do not overlap. A loss beyond VaR
// is taken to pass it by an exponential amount, whose mean is a share e of CVaR. The range is Cornish and Fisher's, from
// the first three moments of one term.
func rangeOfChance(e, tail, periods float64) (low, high float64) {
	const z = 1.96
	second := (1 + e*e) / tail
	third := (1 + 3*e*e + 2*e*e*e) / tail / tail
	sd := math.Sqrt((second - 1) / periods)
	skew := (third - 3*second + 2) / math.Pow(second-1, 1.5) / math.Sqrt(periods)
	shift := skew * (z*z - 1) / 6
	return -sd * (z + shift), min(1, sd*max(0, z-shift))
}

func verdict(t *spec.RiskTest, expectedBreaches float64) string {
	switch {
	case t.Z2 < t.Z2Low:
		return fmt.Sprintf("too low: losses beyond VaR came to %.0f%% more than it foretold", -100*t.Z2)
	case expectedBreaches < fewestBreaches:
		return "too few periods to tell"
	case t.Z2 > t.Z2High:
		return fmt.Sprintf("too high: losses beyond VaR came to %.0f%% less than it foretold", 100*t.Z2)
	}
	return "holds: losses beyond VaR were as it foretold, within chance"
}

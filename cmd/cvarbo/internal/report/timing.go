package report

import (
	"fmt"

	"github.com/cvarbo/cvarbo/engine"
	"github.com/cvarbo/cvarbo/internal/table"
)

// timing is the spans of time that a problem sets, and that its result does not repeat. They are in periods.
type timing struct {
	horizon int
	holding float64 // over which trading costs are spread
}

func timingOf(p *engine.Problem) timing {
	t := timing{horizon: max(p.Market.Horizon, 1), holding: p.HoldingPeriod}
	if t.holding == 0 {
		t.holding = float64(t.horizon)
	}
	return t
}

// costShare is the part of a trading cost that comes off each outcome.
func (t timing) costShare() float64 { return float64(t.horizon) / t.holding }

// costNote says how much of a trading cost the figures bear.
func (t timing) costNote() string {
	if t.costShare() == 1 {
		return "the figures are after it"
	}
	return fmt.Sprintf("by holding_period, the figures bear %d/%s of it", t.horizon, figure(t.holding))
}

// annualCostNote warns that an annual return repeats a trading cost, unless the problem says how often it trades.
func annualCostNote(r *engine.Result, p *engine.Problem) string {
	if r.Annual == nil || r.Cost == nil || *r.Cost == 0 || p.HoldingPeriod != 0 {
		return ""
	}
	return "The annual return pays the trading cost anew in every horizon. If you trade less often, set holding_period."
}

// periodNames has the word for one row of a history, by its frequency.
var periodNames = map[string]string{"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}

// horizonName is such as "5 days", if the history's dates show how long a period is.
func (t timing) horizonName(readings []table.Reading) string {
	for _, r := range readings {
		period := periodNames[r.Frequency]
		if isSeries(r) && period != "" {
			return count(t.horizon, period)
		}
	}
	return "the horizon"
}

// What the periods and the scenarios of a history are called.

package bind

import "strconv"

// PeriodLabel returns the date on which one of a history's periods ends, or else its row in the whole table.
// Period -1 ends where the first begins, which only a history of prices has a row for; otherwise it is "start".
func (p *Problem) PeriodLabel(period int) string {
	series := p.Past.History.Series
	row := period
	if series.Prices {
		row++
	}
	switch {
	case row < 0:
		return "start"
	case series.Table.Dates != nil:
		return series.Table.Dates[row]
	}
	whole, _ := historyOf(&p.Source.Market)
	skipped := len(whole.Rows) - len(series.Table.Rows) // without dates, only market.last leaves rows out
	return "row " + strconv.Itoa(skipped+row+1)
}

// ScenarioLabel returns that of a listed scenario's last period, or a simulated scenario's number.
func (p *Problem) ScenarioLabel(scenario int) string {
	if p.Pricing != Listed {
		return strconv.Itoa(scenario + 1)
	}
	return p.PeriodLabel(scenario + p.Past.History.Series.Horizon - 1)
}

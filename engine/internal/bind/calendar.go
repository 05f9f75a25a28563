package bind

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/cvarbo/cvarbo/engine/internal/fault"
	"github.com/cvarbo/cvarbo/engine/spec"
	"github.com/cvarbo/cvarbo/internal/text"
	"github.com/cvarbo/cvarbo/payoffs"
)

const (
	day         = 24 * time.Hour
	daysPerYear = 365
)

// Calendar places a problem in time.
type Calendar struct {
	AsOf           string  // today, as 2024-12-02; "" if that is not known
	PeriodsPerYear float64 // 0 if that is not known
	Horizon        float64 // in periods

	days map[string]string // the ISO form of the days that tables write in another
}

// HorizonsPerYear returns 0 if that is not known.
func (c Calendar) HorizonsPerYear() float64 { return c.PeriodsPerYear / c.Horizon }

const needsPeriods = "this needs periods_per_year, as the market has no dates that show it"

func newCalendar(p fault.Source) (Calendar, error) {
	c := Calendar{AsOf: p.AsOf, PeriodsPerYear: p.PeriodsPerYear, Horizon: float64(max(p.Market.Horizon, 1)), days: p.Origin().Days}
	if _, ok := parseDay(c.AsOf); c.AsOf != "" && (!ok || len(c.AsOf) != len(time.DateOnly)) {
		return c, p.Bad("as_of", text.Quoted(c.AsOf)+" is not a date such as 2024-12-02")
	}
	if !(c.PeriodsPerYear >= 0 && inRange(c.PeriodsPerYear)) {
		return c, p.Badf("periods_per_year", "%v is not a positive number", c.PeriodsPerYear)
	}
	table, _ := historyOf(&p.Market)
	if table == nil || len(table.Dates) == 0 {
		return c, nil
	}
	if today, ok := parseDay(latestDate(table)); ok && p.Account != nil {
		c.AsOf = cmp.Or(c.AsOf, today.Format(time.DateOnly))
	}
	if c.PeriodsPerYear == 0 && table.Probability == nil {
		c.PeriodsPerYear = periodsPerYear(table.Dates)
	}
	return c, nil
}

// parseDay reads the day of an ISO date or time.
func parseDay(date string) (time.Time, bool) {
	t, err := time.Parse(time.DateOnly, date[:min(len(date), len(time.DateOnly))])
	return t, err == nil
}

// latestDate returns that of a dated table's last row, complete or not.
func latestDate(t *spec.Table) string {
	return slices.MaxFunc(slices.AppendSeq(slices.Clone(t.Dates[len(t.Dates)-1:]), maps.Keys(t.Partial)), compareDates)
}

// frequencies has the usual number of days from one row to the next, for each calendar but the daily ones.
var frequencies = []struct{ leastDays, mostDays, perYear float64 }{{6, 8, 52}, {27, 33, 12}, {88, 94, 4}, {360, 370, 1}}

// periodsPerYear reads the calendar from the median step between the latest dates, or returns 0. Daily rows make 252 periods a year,
// unless they fall on weekends as often as on other days.
func periodsPerYear(dates []string) float64 {
	const sample = 400
	var days []time.Time
	for _, date := range dates[max(0, len(dates)-sample):] {
		d, ok := parseDay(date)
		if !ok {
			return 0
		}
		days = append(days, d)
	}
	var steps []float64
	for i := 1; i < len(days); i++ {
		steps = append(steps, float64(days[i].Sub(days[i-1])/day))
	}
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	median := steps[(len(steps)-1)/2]
	if median == 1 && steps[0] > 0 {
		const everyDay = 0.9 // of the steps are of one day; with weekends off, four in five are
		if steps[int(everyDay*float64(len(steps)-1))] == 1 && len(steps) >= 7 {
			return daysPerYear
		}
		return 252
	}
	for _, f := range frequencies {
		if f.leastDays <= median && median <= f.mostDays {
			return f.perYear
		}
	}
	return 0
}

// horizonYears returns the value of that variable.
func (c Calendar) horizonYears() (float64, error) {
	if c.PeriodsPerYear == 0 {
		return 0, errors.New("horizon_years: " + needsPeriods)
	}
	return c.Horizon / c.PeriodsPerYear, nil
}

// yearsTo returns the time from today to a date, written as 2025-03-21 or 20250321.
func (c Calendar) yearsTo(date string) (float64, error) {
	then, ok := parseDay(cmp.Or(c.days[date], date))
	if compact, err := time.Parse("20060102", date); err == nil {
		then, ok = compact, true
	}
	if !ok {
		return 0, fmt.Errorf("%s is not a date such as 2025-03-21; if a table leaves the order of day and month in doubt, set tables.date_order%w", text.Quoted(date), payoffs.ErrValue)
	}
	today, ok := parseDay(c.AsOf)
	if !ok {
		return 0, errors.New("the time to a date needs as_of, today's date")
	}
	return float64(then.Unix()-today.Unix()) / day.Seconds() / daysPerYear, nil
}

// years is the function of that name.
func (c Calendar) years(args []*payoffs.Formula) (*payoffs.Formula, error) {
	if len(args) != 1 {
		return nil, fmt.Errorf("years takes one date, not %d arguments", len(args))
	}
	date, isText := args[0].AsText()
	if number, isNumber := args[0].Constant(); isNumber {
		date = strconv.FormatFloat(number, 'f', -1, 64)
	} else if !isText {
		return nil, fmt.Errorf("years needs a date%w", payoffs.ErrValue)
	}
	years, err := c.yearsTo(date)
	return payoffs.Number(years), err
}

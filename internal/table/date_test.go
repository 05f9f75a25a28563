package table

import (
	"strings"
	"testing"
)

// datedPrices gives each of the |-separated dates a price, rising from 1.
func datedPrices(name, dates string) string {
	content := "Date\t" + name + "\n"
	for i, date := range strings.Split(dates, "|") {
		content += date + "\t" + string(rune('1'+i)) + "\n"
	}
	return content
}

func TestDateSpellings(t *testing.T) {
	for _, dates := range []string{
		"2024-01-31|2024-02-01", "2024/1/31|2024/2/1", "31/01/2024|01/02/2024", "1/31/2024|2/1/2024", "1/31/24|2/1/24",
		"31.01.2024|01.02.2024", "31-Jan-24|01-Feb-24", "Jan 31, 2024|Thursday, February 1st 2024", "31 janv. 2024|1 févr. 2024",
		"2024年1月31日|2024年2月1日", "20240131|20240201", "45322|45323", "1706659200|1706745600", "1706659200000|1706745600000",
		"1/31/2024 4:00 PM|2/1/2024 4:00 PM", "2024-01-31T00:00:00.000Z|2024-02-01T00:00:00.000Z",
		"2024-01-31 00:00:00+09:00|2024-02-01 00:00:00+0900", "2024-01-31 21:00:00 UTC|2024-02-01 21:00:00 UTC",
		"2024-01-30 19:00:00-05:00|2024-01-31 19:00:00-05:00",
	} {
		s, err := ReadPrices([]string{write(t, "t.csv", datedPrices("A", dates))}, nil, Format{})
		if err != nil || s.Dates[0] != "2024-01-31" || s.Dates[len(s.Dates)-1] != "2024-02-01" {
			t.Errorf("%s: got %+v, %v", dates, s, err)
		}
	}
}

func TestDateOrder(t *testing.T) {
	content := datedPrices("A", "01/02/2024|02/02/2024")
	same(t, prices(t, Format{DateOrder: "dmy"}, nil, content).Dates[0], "2024-02-01")
	same(t, prices(t, Format{DateOrder: "mdy"}, nil, content).Dates[0], "2024-01-02")
	same(t, prices(t, Format{}, nil, datedPrices("A", "01.02.2024|02.02.2024")).Dates[0], "2024-02-01")
	same(t, prices(t, Format{}, nil, datedPrices("A", "30/01/24|31/01/24|01/02/24")).Dates[0], "2024-01-30")
	checkRefusals(t, readPrices, []refusal{
		{content, 2, `"01/02/2024" may be 2024-02-01 or 2024-01-02, and no other date shows which; set tables.date_order to dmy or mdy`},
		{datedPrices("A", "24/01/15|24/01/16"), 2, "dmy or ymd"},
		{datedPrices("A", "13/01/2024|01/14/2024"), 3, "different order"},
		{datedPrices("A", "2024-02-28|2024-02-30"), 3, `"2024-02-30" is not a date`},
		{datedPrices("A", "spring 24|winter 24"), 2, "is not a date"},
		{datedPrices("A", "2024-01-02|2024-01-03|2024-01-02"), 4, "duplicate date 2024-01-02, also on line 2"},
		{datedPrices("A", "2024-01-02|2024-01-03|2024-01-04|2024-01-05|2024-01-05 16:00"), 6, "duplicate date 2024-01-05"},
	})
}

func TestTimeZonesJoinByTradingDay(t *testing.T) {
	s := prices(t, Format{}, nil,
		datedPrices("NY", "2024-03-28 00:00-04:00|2024-03-29 00:00-04:00|2024-04-01 00:00-04:00"),
		datedPrices("Tokyo", "2024-03-28 00:00+09:00|2024-03-29 00:00+09:00|2024-04-01 00:00+09:00"),
		datedPrices("TokyoInUTC", "2024-03-27 15:00Z|2024-03-28 15:00Z|2024-03-31 15:00Z"),
		datedPrices("LondonInUTC", "2024-03-28 00:00Z|2024-03-29 00:00Z|2024-03-31 23:00Z"),
		datedPrices("CloseInUTC", "2024-03-28 20:00Z|2024-03-29 20:00Z|2024-04-01 20:00Z"))
	same(t, s.Values, [][]float64{{1, 1, 1, 1, 1}, {2, 2, 2, 2, 2}, {3, 3, 3, 3, 3}})
	checkWarnings(t, s.Warnings, "2024-03-31 was read as 2024-04-01", "2024-03-31 was read as 2024-04-01")

	riyadh := prices(t, Format{}, nil, datedPrices("A", "2024-03-28 15:00+03:00|2024-03-31 15:00+03:00"))
	same(t, riyadh.Dates[len(riyadh.Dates)-1], "2024-03-31")
	checkWarnings(t, riyadh.Warnings, "as written")
}

func TestIntradayJoinsByInstant(t *testing.T) {
	utc := datedPrices("B", "2024-01-02 15:30Z|2024-01-02 14:30Z")
	s := prices(t, Format{}, nil, datedPrices("A", "2024-01-02 09:30-05:00|2024-01-02 10:30-05:00"), utc)
	same(t, s, &Series{Names: []string{"A", "B"}, Values: [][]float64{{1, 2}, {2, 1}}, Dates: []string{"2024-01-02T14:30:00Z", "2024-01-02T15:30:00Z"}})

	other := write(t, "b.csv", utc)
	checkRefusals(t, func(path string) error { _, err := ReadPrices([]string{other, path}, nil, Format{}); return err }, []refusal{
		{datedPrices("A", "2024-01-02 14:30|2024-01-02 15:30"), 1, "without a time zone"},
		{datedPrices("A", "2024-01-02|2024-01-03"), 1, "one row a day"},
		{"A\n1\n2\n", 1, "no dates"},
		{utc, 1, `"B" is also in`},
	})
}

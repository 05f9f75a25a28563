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

package table

import "testing"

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

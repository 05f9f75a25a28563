package table

import "testing"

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

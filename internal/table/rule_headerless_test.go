package table

import (
	"fmt"
	"testing"
)

func TestPricesWithoutAHeader(t *testing.T) {
	for _, n := range sizes {
		stamped := func(layout, order string) string {
			return lines(n, func(i int) string { return hourAt(i).Format(layout) + "," + bars(i, 0, order) })
		}
		holds(t, true, Format{}, n, "A", map[string]string{
			"date and time": stamped("2006.01.02,15:04", "ohlcv"),
			"run together":  european(stamped("20060102 150405", "ohlc")),
			"bare time":     stamped("20060102,150405", "ohlcv"),
			"time of closing": lines(n, func(i int) string {
				opened := hourAt(i).UnixMilli()
				return fmt.Sprint(opened, ",", bars(i, 0, "ohlcv"), ",", opened+3_599_999, ",0")
			}),
			"daily":     lines(n, func(i int) string { return weekdayAt(i).Format("20060102,") + bars(i, 0, "ohlcv") }),
			"Unix time": lines(n, func(i int) string { return fmt.Sprint(hourAt(i).UnixMilli(), ",", bars(i, 0, "ohlcv")) }),
			"one price": lines(n, func(i int) string { return fmt.Sprint(iso(i), ",", price(i, 0)) }),
		})
		holds(t, true, Format{}, n, "A B", map[string]string{
			"long": lines(2*n, func(k int) string { return "AB"[k/n:k/n+1] + "," + iso(k%n) + "," + bars(k%n, k/n, "ohlcv") }),
		})
		unix := lines(n, func(i int) string { return fmt.Sprint(hourAt(i).Unix(), ",", bars(i, 0, "ohlcv")) })
		same(t, len(prices(t, Format{}, nil, unix).Dates), n)
		two := lines(n, func(i int) string { return iso(i) + "," + pair(price, i) })
		holds(t, true, Format{ValueColumn: "2"}, n, "A", map[string]string{"by number": two})
		checkRefusals(t, readPrices, []refusal{{two, 1, "add a header row"}})
	}
}

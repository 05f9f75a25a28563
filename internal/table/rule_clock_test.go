package table

import (
	"fmt"
	"math"
	"testing"
)

func TestClocks(t *testing.T) {
	for _, n := range sizes {
		files := map[string]string{}
		for name, first := range map[string]func(i int) string{
			"compact":       func(i int) string { return weekdayAt(i).Format("20060102") },
			"compact month": func(i int) string { return monthAt(i).Format("200601") },
			"years":         func(i int) string { return fmt.Sprint(1870 + i) },
			"decimal days":  func(i int) string { return fmt.Sprintf("%.3f", 1991.496+float64(i)/260) },
			"decimal month": func(i int) string { return fmt.Sprintf("%.2f", 2001+float64(i)/12) },
			"year.month":    func(i int) string { return monthAt(i).Format("2006.01") },
			"serial":        func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()/86400 + serialOf1970) },
			"serial daily":  func(i int) string { return fmt.Sprint(45000 + i) },
			"datenum":       func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()/86400 + 719529) },
			"unix":          func(i int) string { return fmt.Sprint(weekdayAt(i).Unix()) },
			"unix minutes":  func(i int) string { return fmt.Sprint(1700000000000 + int64(i)*300000) },
			"short digits":  func(i int) string { return weekdayAt(i).Format("060102") },
			"grouped":       func(i int) string { d := weekdayAt(i).Format("20060102"); return d[:2] + " " + d[2:5] + " " + d[5:] },
			"counter":       func(i int) string { return fmt.Sprint(101 + i) },
			"fraction":      func(i int) string { return fmt.Sprintf("%.4f", float64(i+1)/252) },
			"quarters":      func(i int) string { return fmt.Sprintf("%dQ%d", 1990+i/4, 1+i%4) },
			"quarter first": func(i int) string { return fmt.Sprintf("Q%d %d", 1+i%4, 1990+i/4) },
			"short quarter": func(i int) string { return fmt.Sprintf("%dQ%02d", 1+i%4, (90+i/4)%100) },
			"halves":        func(i int) string { return fmt.Sprintf("%d-H%d", 1950+i/2, 1+i%2) },
			"weeks":         func(i int) string { y, w := weekdayAt(5 * i).ISOWeek(); return fmt.Sprintf("%d-W%02d", y, w) },
			"months":        func(i int) string { return monthAt(i).Format("2006M01") },
			"Jan-19":        func(i int) string { return monthAt(i).Format("Jan-06") },
			"19-Jan":        func(i int) string { return monthAt(i).Format("06-Jan") },
			"from the 60s":  func(i int) string { return monthAt(i - 612).Format("Jan 06") },
			"unknown":       func(i int) string { return fmt.Sprintf("%s %d", []string{"wiosna", "jesień"}[i%2], 1940+i/2) },
		} {
			files[name], files[name+", newest first"] = wide(n, "x", first), backward(wide(n, "x", first))
			files[name+", European"] = european(wide(n, "x", first))
		}
		for _, header := range []string{"Year,Month", "Vuosi,Kuukausi"} {
			files[header] = backward(wide(n, header, func(i int) string { return monthAt(i).Format("2006,1") }))
			files[header+" by name"] = wide(n, header, func(i int) string { return monthAt(i).Format("2006,Jan") })
		}
		files["last"] = "A,B,caldt\n" + lines(n, func(i int) string { return pair(price, i) + weekdayAt(i).Format(",20060102") })
		files["years last"] = "A,B,t\n" + lines(n, func(i int) string { return fmt.Sprintf("%s,%.3f", pair(price, i), 1991.5+float64(i)/260) })
		files["beside a counter"] = wide(n, ",time", func(i int) string { return fmt.Sprintf("%d,%.4f", i+1, 1991.5+float64(i)/260) })
		files["beside dates"] = wide(n, "Datum,Jahr,t,Nr", func(i int) string {
			return fmt.Sprintf("%s,2023,%.3f,%d", iso(i), 2023+float64(weekdayAt(i).YearDay())/365, i+1)
		})
		holds(t, true, Format{}, n, "A B", files)
	}
	s := prices(t, Format{}, nil, "Period,A\n2020-W01,1\n2020-W53,2\n")
	same(t, s.Dates, []string{"2019-12-30", "2020-12-28"})
	same(t, prices(t, Format{}, nil, "Q,A\n4Q22,1\n3Q22,2\n").Dates, []string{"2022-07-01", "2022-10-01"})

	middle := "A,t,B\n" + lines(14, func(i int) string { return fmt.Sprintf("%v,%d,%v", price(i, 0), 500+10*i, price(i, 1)) })
	holds(t, true, Format{DateColumn: "t"}, 14, "A B", map[string]string{"named": middle, "newest first": backward(middle)})
	checkRefusals(t, readPrices, []refusal{
		{wide(9, "x", func(i int) string { return weekdayAt(i).Format("02012006") }), 2, "is not a date"},
		{"Pvm,Kurssi,Vaihto\n" + lines(40, func(i int) string { return fmt.Sprintf("%s,%v,%.0f", iso(i), price(i, 0), 1e5*math.Exp(20*gain(i, 1))) }), 1, "trading volume"},
		{"date,variable,value\n2024-01-02,Open,1\n2024-01-02,Close,2\n2024-01-03,Open,1\n2024-01-03,Close,2\n", 1, "fields, not assets"},
		{middle, 1, "tables.date_column"},
		{wide(30, "Day", func(i int) string { return weekdayAt(i).Format("Jan-02") }), 2, "a day without its year"},
	})
}

func TestSmoothAssetsAreNoClocks(t *testing.T) {
	for name, fund := range map[string]func(i int) string{
		"accrual": func(i int) string { return fmt.Sprintf("%.4f", 100+0.0125*float64(i)) },
		"unit":    func(i int) string { return fmt.Sprintf("%.4f", 1+0.0001*float64(i)) },
		"2000":    func(i int) string { return fmt.Sprintf("%.2f", 2000+0.2*float64(i)) },
		"cash":    func(i int) string { return "1" },
	} {
		for _, content := range []string{wide(40, "Fund", fund), wide(40, "Date,Fund", func(i int) string { return iso(i) + "," + fund(i) })} {
			if s, err := read(t, true, Format{}, content); err != nil || len(s.Names) != 3 {
				t.Errorf("%s: got %+v, %v", name, s, err)
			}
		}
	}
	same(t, prices(t, Format{}, nil, wide(40, "Date,Fund", func(i int) string { return fmt.Sprint(iso(i), ",", 10000+i) })).Names, []string{"Fund", "A", "B"})
	same(t, returns(t, nil, "A,B\n"+lines(21, func(i int) string { return fmt.Sprint(float64(i-10)/50, ",", gain(i, 0)) })).Names, []string{"A", "B"})
}

func TestEvenStepsTooFastForADepositAreAClock(t *testing.T) {
	s := prices(t, Format{}, nil, wide(20, "t", func(i int) string { return fmt.Sprint(2.5 + 0.25*float64(i)) }))
	same(t, s.Names, []string{"A", "B"})
	checkWarnings(t, s.Warnings, "counts the rows or the time")
}

package table

import (
	"fmt"
	"testing"
	"time"
)

// hourAt has seven hours on each weekday, from 9 to 15.
func hourAt(i int) time.Time { return weekdayAt(i / 7).Add(time.Duration(9+i%7) * time.Hour) }

func TestADateAndATimeInTwoColumns(t *testing.T) {
	for _, n := range sizes {
		two := func(header, layout string) string {
			return wide(n, header, func(i int) string { return hourAt(i).Format(layout) })
		}
		files := map[string]string{
			"colons":       two("Date,Time", "2006.01.02,15:04"),
			"any header":   two("Pvm,Kello", "2006-01-02,15:04:05"),
			"French":       two("Date,Heure", "2006-01-02,15h04"),
			"time first":   two("Time,Date", "3:04 PM,2006-01-02"),
			"newest first": backward(two("Date,Time", "2006-01-02,15:04")),
			"seconds":      two("<DATE>,<TIME>", "20060102,150405"),
			"minutes":      two("Date,Time", "2006-01-02,1504"),
			"hours":        two("Date,Hour", "2006-01-02,15"),
			"midnights":    two("Date,Time", "2006-01-02 00:00:00,15:04"),
			"run together": two("Date", "20060102 150405"),
			"long": "Date,Time,Who,Last\n" + lines(2*n, func(k int) string {
				return fmt.Sprint(hourAt(k%n).Format("2006-01-02,15:04,"), "AB"[k/n:k/n+1], ",", price(k%n, k/n))
			}),
		}
		holds(t, true, Format{}, n, "A B", files)
		for name, content := range files {
			if got := prices(t, Format{}, nil, content).Dates[8]; got != "2023-01-03T10:00:00" {
				t.Errorf("%s: the ninth row is of %s", name, got)
			}
		}
	}
}

func TestDailyRowsWithATimeStayDaily(t *testing.T) {
	s := prices(t, Format{}, nil, wide(10, "Date,Time", func(i int) string { return iso(i) + ",16:00" }))
	same(t, s.Dates[0], iso(0))
}

func TestABadTimeIsRefused(t *testing.T) {
	content := wide(70, "Date,Time", func(i int) string { return hourAt(i).Format("2006-01-02,15:04") }) + "2024-01-02,25:00,1,2\n"
	checkRefusals(t, readPrices, []refusal{{content, 72, "not a time of day"}})
	minutes := wide(30, "Date,Hour,Minute", func(i int) string { return hourAt(i).Format("2006-01-02,15,") + "30" })
	checkRefusals(t, readPrices, []refusal{{minutes, 1, "part of the time"}})
}

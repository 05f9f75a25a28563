package table

import (
	"strings"
	"testing"
)

func TestBareNumbersAreDatesIfTheyFollowTheCalendar(t *testing.T) {
	for numbers, want := range map[string]bool{
		"20240102 20240103 20240103":                  true,
		"2019 2020 2021 2022":                         true,
		"202401 202402 202403 202404":                 true,
		"45322 45323 45324 45327 45328":               true,
		"1706659200 1706659500 1706659800 1706660100": true,
		"20240102 20240103":                           false,
		"2019 2020 2021":                              false,
		"2019 2021 2024 2030":                         false,
		"1701 1702 1703 1704":                         false,
		"2151 2152 2153 2154":                         false,
		"45322 45323 45324 45325 45326":               false,
		"10000 10001 10004 10005 10006":               false,
		"1706659200 1706659207 1706659290 1706660100": false,
	} {
		cells := textCells(strings.Fields(numbers)...)
		if got := isCalendar(cells, len(cells)); got != want {
			t.Errorf("%s: got %v", numbers, got)
		}
	}
}

func TestTheDayIsPreferredToThePeriodBeforeIt(t *testing.T) {
	s := prices(t, Format{}, nil, "Quarter,Day,A\n2024Q1,2024-01-02,1.5\n2024Q1,2024-01-03,2.5\n")
	same(t, s.Dates, []string{"2024-01-02", "2024-01-03"})
}

package table

import "testing"

func TestHoleInTheDates(t *testing.T) {
	s := prices(t, Format{}, nil, "date,A\n2024-01-02,10\n2024-01-03,11\n2024-03-03,12\n2024-03-04,11\n")
	checkWarnings(t, s.Warnings, "between 2024-01-03 and 2024-03-03, so those 60 days")
	checkWarnings(t, prices(t, Format{}, nil, "date,A\n2024-01-31,10\n2024-02-29,11\n2024-04-30,12\n").Warnings)
}

func TestAClosedMarketIsNoHole(t *testing.T) {
	checkWarnings(t, prices(t, Format{}, nil, "date,A\n2024-01-02,10\n2024-01-03,11\n2024-01-12,12\n2024-01-13,11\n").Warnings)
}

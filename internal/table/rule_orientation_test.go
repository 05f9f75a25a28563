package table

import "testing"

func TestDatesAcrossAreTurned(t *testing.T) {
	s := prices(t, Format{}, nil, "Sector,Ticker,2024-01-03,2024-01-02,2024-01-04,Note\noil,A,2,1,3,x\ngas,B,200,2,201,y\n")
	same(t, s.Values, [][]float64{{1, 2}, {2, 200}, {3, 201}})
	same(t, s.Readings[0].LeftOut, []string{`column "Sector"`, `column "Note"`})
	checkWarnings(t, s.Warnings, `:3: the price of "B" jumps`)
	checkRefusals(t, readPrices, []refusal{
		{"Ticker,2024-01-02,soon,2024-01-04,2024-01-05\nA,1,2,3,4\n", 1, `"soon" is not a date`},
		{"Ticker,2024-01-02,2024-01-03\nA,1,2\nMean,1,2\n", 3, "looks like a summary"},
	})
}

func TestFuturesThatAreNamedLikePeriodsAreNotTurned(t *testing.T) {
	same(t, returns(t, []string{"Dec-24"}, "case,Dec-24,Mar-25\nup,0.1,0.2\ndown,-0.1,-0.2\n").Values, [][]float64{{0.1}, {-0.1}})
}

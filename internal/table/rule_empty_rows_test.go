package table

import "testing"

func TestRowsWithNothingInThemCostNoWarning(t *testing.T) {
	s := returns(t, nil, "date,A,B\n2024-01-02,NaN,NaN\n2024-01-03,0.1,0.2\n,NA,NA\n2024-01-04,-0.1,0.1\n")
	same(t, s.Dates, []string{"2024-01-03", "2024-01-04"})
	checkWarnings(t, s.Warnings)
	checkRefusals(t, readReturns, []refusal{{"n,A,B\n1,0.1,0.2\n2,NaN,NaN\n3,-0.1,0.1\n", 3, "the value is missing"}})
}

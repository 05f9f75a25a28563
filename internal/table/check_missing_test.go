package table

import "testing"

func TestLostPeriods(t *testing.T) {
	const content = "date,A,B,C\n2024-01-01,1,,1\n2024-01-02,2,NaN,2\n2024-01-03,3,3,3\n2024-01-04,,,\n2024-01-05,5,5,5\n2024-01-06,6,6,\n"
	s := prices(t, Format{}, nil, content)
	same(t, s.Values, [][]float64{{3, 3, 3}, {5, 5, 5}})
	checkWarnings(t, s.Warnings, `"B" starts late, on 2024-01-03, which loses 2 periods of 5`, `"C" ends early, on 2024-01-05, which loses 1 period`, "1 row with no prices, the first on 2024-01-04")
	same(t, len(prices(t, Format{}, []string{"A"}, content).Values), 5)
}

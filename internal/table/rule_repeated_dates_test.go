package table

import "testing"

func TestRepeatedDatesMustAgreeWhereTheyAreUsed(t *testing.T) {
	const content = "Date,A,Date,B\n2024-01-02,1,2024-01-02,3\n2024-01-03,2,2024-01-04,4\n"
	same(t, prices(t, Format{}, []string{"A"}, content).Values, [][]float64{{1}, {2}})
	checkRefusals(t, readPrices, []refusal{{content, 3, "differs from the row's first date"}})
}

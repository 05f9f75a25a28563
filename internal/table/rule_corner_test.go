package table

import "testing"

func TestRowNamesOfRGetTheirCorner(t *testing.T) {
	same(t, returns(t, nil, "\"A\",\"B\"\n\"up\",0.1,0.2\n\"down\",-0.1,-0.2\n").Values, [][]float64{{0.1, 0.2}, {-0.1, -0.2}})
	same(t, returns(t, nil, "\"A\",\"B\"\n\"1\",0.1,0.2\n\"2\",-0.1,-0.2\n").Names, []string{"A", "B"})
	checkRefusals(t, readReturns, []refusal{
		{"A,B\nup,0.1,0.2\ndown,-0.1,-0.2\n", 2, "has no column"},
		{"\"A\",\"B\"\n0.3,0.1,0.2\n0.1,-0.1,-0.2\n", 2, "has no column"},
	})
}

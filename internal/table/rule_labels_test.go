package table

import "testing"

func TestLabelsAreNoAssets(t *testing.T) {
	same(t, returns(t, nil, "story,A\nup,0.1\ndown,-0.1\n").Names, []string{"A"})
	s := returns(t, nil, "A,id\n0.1,17\n-0.1,5\n")
	same(t, s.Names, []string{"A"})
	checkWarnings(t, s.Warnings, `"id" was read as labels`)
	same(t, returns(t, nil, "A,ID\n0.1,0.2\n-0.1,-0.5\n").Names, []string{"A", "ID"})
}

func TestLabelsThatCountDownTurnTheRows(t *testing.T) {
	s := prices(t, Format{}, nil, "season,A\nspring 2021,2\nspring 2020,1\n")
	same(t, s.Values, [][]float64{{1}, {2}})
	checkWarnings(t, s.Warnings, "counts down")
	checkWarnings(t, prices(t, Format{}, nil, "season,A\nspring,2\nautumn,1\n").Warnings, "in the file's order")
}

package table

import "testing"

func TestTickersThatLookLikeHeaders(t *testing.T) {
	s := prices(t, Format{}, nil, "Date,OPEN,LOW,DAY,NA\n2024-01-02,1.5,2,3.5,4\n2024-01-03,1.5,2,3.5,4\n")
	same(t, s.Names, []string{"OPEN", "LOW", "DAY", "NA"})
}

func TestAssetsThatAreNotWantedAreNotRead(t *testing.T) {
	s := prices(t, Format{}, []string{"a"}, "Date,A,B,B\n2024-01-02,1,oops,0\n2024-01-03,2,,0\n")
	same(t, s.Values, [][]float64{{1}, {2}})
	same(t, s.Readings[0].LeftOut, []string{`columns "B", "B"`})
}

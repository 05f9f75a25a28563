package table

import "testing"

func TestTheBestFieldOfEachTickerIsRead(t *testing.T) {
	const content = "Ticker,A,A,B,B\nPrice,Close,Adj Close,Open,Close\nDate,,,,\n2024-01-02,1,2,3,4\n2024-01-03,5,6,7,8\n"
	same(t, prices(t, Format{}, nil, content).Values[0], []float64{2, 4})
	same(t, prices(t, Format{ValueColumn: "close"}, nil, content).Values[0], []float64{1, 4})
	checkRefusals(t, readReturns, []refusal{{content, 1, "those of prices, not returns"}})
}

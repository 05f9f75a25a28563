package table

import "testing"

func TestBarePercentages(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4}, "ticker,weight\nA,60\nB,40\n", "A,60\nB,40\nTotal,100\n", "A,B\n60,40\n")
	checkBooks(t, shares{"A": 0.33, "B": 0.66}, "ticker,weight\nA,33\nB,66\n")
	checkBooks(t, shares{"A": 2, "B": -1}, "ticker,weight\nA,2\nB,-1\n")
	b := readBook(t, "ticker,weight\nA,50\nB,40\n")
	checkShares(t, b, shares{"A": 0.5, "B": 0.4})
	checkWarnings(t, b.Warnings, "sum to 90, and were read as percentages")
	checkWarnings(t, readBook(t, "ticker,weight\nA,30\nB,20\n").Warnings, "were read as fractions")
}

func TestPercentagesThatAreNotOfTheWholeBook(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.2, "C": 0.2},
		"Account,Symbol,Current Value,Percent Of Account\nX,A,600,75%\nX,B,200,25%\nY,C,200,100%\n",
		"Account,Symbol,Current Value,Percent Of Account\nX,A,600,60%\nX,B,200,20%\nY,C,200,50%\n",
		"Account,Symbol,Qty,Weight\nX,A,60,75\nX,B,20,25\nY,C,20,100\n",
		"Symbol,Current Value,% of Account\nA,600,75%\nB,200,25%\nC,200,100%\n",
		"Symbol,Current Value,% of Account\nA,600,75%\nB,200,25%\nC,200,--\n",
		"Account,Symbol,Current Value,% of Portfolio\nX,A,601,60%\nX,B,200,20%\nY,C,200,20%\n",
	)
	checkRefusals(t, readWeights, []refusal{
		{"Account,Symbol,Percent Of Account\nX,A,75%\nX,B,25%\nY,C,100%\n", 1, "each of several accounts"},
		{"Symbol,Qty,Weight\nA,1,0.6\nB,1,\n", 3, "empty"},
	})
}

func TestRoundedPercentagesAgreeWithTheirValues(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4}, "Symbol,Market Value,Part\nA,603,60%\nB,397,40%\n")
}

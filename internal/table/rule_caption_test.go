package table

import "testing"

func TestRowsWithoutAmounts(t *testing.T) {
	const header = "Symbol,Description,Qty,Price\n"
	checkBooks(t, shares{"A": 0.6, "B": 0.4}, header+"Equities\nA,a,3,20\nFunds and trusts,,,\nB,b,4,10\nFutures Cash,--,--,--\n")
	checkWarnings(t, readBook(t, header+"A,a,3,20\nOld Mill,delisted,--,--\n").Warnings, `left out the row "Old Mill"`)
	checkRefusals(t, readWeights, []refusal{{header + "A,a,3,20\nB\n", 3, "empty"}})
}

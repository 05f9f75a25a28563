package table

import "testing"

func TestRowsOfOneNameAreMerged(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4},
		"Account,Symbol,Shares,Share Price,Total Value\n1,A,2,100,200\n1,B,8,50,400\n2,A,4,100,400\n",
		"Symbol,Date Acquired,Qty,Cost\nA,2020-01-02,7,1\nA,2021-03-04,-1,2\nB,2020-01-02,4,3\n",
		"Symbol,Qty,LevelOfDetail\nA,6,SUMMARY\nA,2,LOT\nA,4,LOT\nB,4,SUMMARY\n",
		"Symbol,Qty,Last,Market Value\nA,3,95,285\nA,3,105,315\nB,4,100,400\n",
		"Account,Symbol,Weight\n1,A,0.5\n1,B,0.4\n2,A,0.1\n",
	)
	checkRefusals(t, readWeights, []refusal{
		{"Date,Symbol,Qty\n2024-01-31,A,6\n2024-02-29,A,7\n", 3, "another date"},
		{"Symbol,Qty,Currency\nA,6,USD\nA,7,CAD\n", 3, "another currency"},
		{"Symbol,Qty,Class\nA,6,STK\nA,7,OPT\n", 3, "another kind of contract"},
		{"Symbol,Qty,Class,Last\nA,6,OPT,1.5\nA,7,OPT,4\n", 3, "another price"},
		{"Symbol,Qty,Last\nA,6,4.5\nA,7,90\n", 3, "another price"},
	})
}

func TestAPriceThatDiffersBetweenLotsWasPaid(t *testing.T) {
	b := readBook(t, "Symbol,Qty,Price\nA,2,15\nA,4,30\nB,4,99\n")
	checkShares(t, b, shares{"A": 0.6, "B": 0.4})
	checkWarnings(t, b.Warnings, "the price paid")
}

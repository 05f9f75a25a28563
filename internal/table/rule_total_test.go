package table

import "testing"

func TestTotalRow(t *testing.T) {
	same(t, len(assets(t, Format{}, "name,price\nA,1\nB,2\nTotal,3\n").Rows), 2)
	same(t, len(assets(t, Format{}, "name,price\nA,1\nB,2\nTotal,60\n").Rows), 3)
}

func TestTotalsOfABook(t *testing.T) {
	const rows = "Symbol,Qty,Price,Market Value\nA,3,200,600\nB,4,100,400\n"
	checkBooks(t, shares{"A": 0.6, "B": 0.4},
		rows+"Total,7,,1000\n", rows+"Total,7,300,1000\n",
		rows+"Total Stocks,,,1002\n", rows+",,,1000\n", rows+"Account Total,--,--,--\n", rows+"Total\n",
		"Symbol,Qty,Price,Market Value\nA,3,200,600\nSubtotal,,,600\nB,4,100,400\nSubtotal,,,400\nGrand Total,,,1000\n",
		"ticker,shares\nA,60\nB,40\nTotal,100\n",
	)
	checkBooks(t, shares{"A": 0.3, "B": 0.2, "TOTAL": 0.5}, rows+"TOTAL,20,50,1000\n")
	checkBooks(t, shares{"A": 0.5, "B": 0.3, "Total": 0.2}, "name,market value\nA,50\nB,30\nTotal,20\n", "A,0.5\nB,0.3\nTotal,0.2\n")
	checkWarnings(t, readBook(t, rows+"Total,,,1500\n").Warnings, "do not add up")
}

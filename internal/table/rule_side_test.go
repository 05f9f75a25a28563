package table

import "testing"

func TestShortsWithoutTheirSign(t *testing.T) {
	checkBooks(t, shares{"A": 1.5, "B": -0.5},
		"Symbol,Side,Quantity,Price,Market Value\nA,Long,30,10,300\nB,Short,10,10,100\n",
		"Symbol,Side,Quantity,Price,Market Value\nA,Long,30,10,300\nB,Short,-10,10,-100\n",
		"Symbol,L/S,Shares\nA,L,30\nB,S,10\n",
		"Symbol,Position,Qty\nA,LONG,30\nB,SHORT,10\n",
		"Symbol,Buy/Sell,Qty\nA,Buy,30\nB,Sell,10\n",
		"Symbol,Type,Qty\nA,Margin,30\nB,Short,10\n",
		"Symbol,Qty,Market Value\nA,30,300\nB,-10,100\n",
		"Symbol,Side,Weight\nA,long,150%\nB,short,50%\n",
		"Symbol,Side,Weight\nA,long,150\nB,short,50\n",
		"Symbol,Side,Market Value,% of Portfolio\nA,long,300,75%\nB,short,100,25%\n",
		"Symbol,Side,Market Value,Part\nA,long,300,75%\nB,short,100,25%\n",
	)
	same(t, *readBook(t, "Symbol,Qty,Market Value\nA,30,300\nB,10,-100\n").Positions[1].Quantity, -10)
	checkRefusals(t, readWeights, []refusal{{"Symbol,Side,Qty\nA,Long,30\nB,Shrot,10\n", 3, `"Shrot" is no side`}})
}

func TestAnOrdersSideDoesNotTurnItsTargetWeight(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4}, "name,weight,side,quantity\nA,0.6,buy,5\nB,0.4,sell,-3\n")
}

package table

import "testing"

func TestAStatementWithoutCashSaysSo(t *testing.T) {
	const start = "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity\n"
	b := readBook(t, start+"Open Positions,Header,Currency,Symbol,Quantity,Value\nOpen Positions,Data,USD,A,3,60\n")
	checkShares(t, b, shares{"A": 1})
	checkWarnings(t, b.Warnings, "without cash")
	checkRefusals(t, readWeights, []refusal{{start, 0, `no "Open Positions"`}})
}

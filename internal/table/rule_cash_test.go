package table

import "testing"

func TestRowsOfCash(t *testing.T) {
	const start = "Symbol,Description,Quantity,Price,Market Value\nA,Alpha,9,100,900\n"
	for _, row := range []string{
		"CASH,,,,100", "USD,,100,1,100", "CASH_USD,,100,,", "Cash & Cash Investments,--,--,--,100", "Pending Activity,,,,100",
		"CORE**,,,,100", "ZZZXX,,100,1.00,100", "BDP,Bank Sweep,100,1,100", ",Cash and equivalents,,,100",
		",Treasury Obligations Inst,100,,100", "--,Cash,,,100", "EUR Cash,,80,1.25,100", "Margin Balance,,0,0,100",
	} {
		checkBooks(t, shares{"A": 0.9}, start+row+"\n")
	}
	checkBooks(t, shares{"A": 1.5}, start+"Cash,,,,(300)\n")
}

func TestAssetsThatAreNamedLikeCash(t *testing.T) {
	const start = "Symbol,Description,Quantity,Price,Type\nA,Alpha,9,100,Cash\n"
	for name, rest := range map[string]string{
		"CASH": "Some Bank,2,50,Cash", "USD": "Chip Fund,4,25,Cash", "COWS": "Cash Flow Fund,100,1,Cash", "MMK": "Money Market ETF,1,100,Cash",
	} {
		checkBooks(t, shares{"A": 0.9, name: 0.1}, start+name+","+rest+"\n")
	}
	checkBooks(t, shares{"A": 0.9, "Private Co": 0.1}, "ticker,company,shares,market value\nA,Alpha,9,900\n,Private Co,4,100\n")
	checkBooks(t, shares{"A": 0.9, "B**": 0.1}, "ticker,shares\nA,9\nB**,1\n")
	for _, name := range []string{"Dollar General", "Cash Converters", "Euro Fund", "Money Group", "Balance Fund", "ABC"} {
		if namesCash(name) {
			t.Errorf("%s was taken for cash", name)
		}
	}
}

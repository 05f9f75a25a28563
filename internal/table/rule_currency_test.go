package table

import "testing"

func TestValuesInOneBaseCurrency(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4},
		"Symbol,Currency,Market Value,Market Value (USD)\nA,USD,600,600\nB,JPY,60000,400\n",
		"Symbol,Currency,PositionValue,PositionValueInBase\nA,USD,600,600\nB,JPY,60000,400\n",
		"Symbol,Currency,PositionValue,FXRateToBase\nA,USD,600,1\nB,EUR,320,1.25\n",
		"Symbol,Currency,Qty,Price,Market Value\nA,USD,6,100,600\nB,EUR,4,80,400\n",
		"Symbol,Currency,Market Value,Weight\nA,USD,600,0.6\nB,JPY,60000,0.4\n",
		"Symbol,Currency,Market Value,Part\nA,USD,600,60%\nB,JPY,60000,40%\n",
		"Stock,Units held,Price (pence),Value (£)\nA,100,600,600\nB,200,200,400\n",
		"Symbol,Market Value\nA,$600\nB,400 USD\n",
	)
}

func TestValuesInSeveralCurrencies(t *testing.T) {
	checkRefusals(t, readWeights, []refusal{
		{"Symbol,CurrencyPrimary,Qty,Price,Market Value\nA,USD,6,100,600\nB,EUR,4,100,400\n", 0, "several currencies (EUR, USD)"},
		{"Symbol,Currency,Qty,Price,Market Value\nA,USD,6,100,600\nB,EUR,4,1,400\n", 0, "several currencies"},
		{"Symbol,Currency,Qty\nA,USD,6\nB,CHF,4\n", 0, "several currencies"},
		{"Symbol,Qty,Price\nA,6,£1.50\nB,4,€2.50\n", 0, "several currencies (EUR, GBP)"},
		{"Symbol,Qty,Price\nA,6,$1.50\nEUR,400,\n", 0, "several currencies"},
	})
}

func TestASharedSignNamesNoCurrency(t *testing.T) {
	same(t, readBook(t, "Symbol,Qty,Price\nA,6,$1.50\n").Positions[0].Currency, "")
	same(t, readBook(t, "Symbol,Qty,Price,Ccy\nA,6,150,GBp\n").Positions[0].Currency, "GBX")
}

func TestASharedSignRulesOutOnlyCurrenciesThatNeverUseIt(t *testing.T) {
	for _, c := range []struct {
		sign, code string
		want       bool
	}{
		{"$", "EUR", true}, {"$", "GBX", true}, {"$", "CAD", false}, {"$", "MXN", false},
		{"¥", "USD", true}, {"¥", "CNY", false}, {"kr.", "EUR", true}, {"kr", "SEK", false}, {"", "EUR", false},
	} {
		if got := SignRulesOut(c.sign, c.code); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

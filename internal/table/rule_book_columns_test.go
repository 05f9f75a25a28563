package table

import "testing"

func TestPositions(t *testing.T) {
	for _, content := range []string{
		"Account,Symbol,Quantity,Gain %,Percent Of Account\nX,A,1,5%,60.00%,\nX,B,2,7%,40.00%,\n\n\"Not advice, as ever.\"\n",
		"\"Positions as of noon\"\n\nSymbol,Qty,Mkt Val,% of Acct\nA,3,\"$6,000.00\",60%\nB,4,\"$4,000.00\",40%\nAccount Total,--,\"$10,000.00\",--\n",
		"Name;Stück;Depotanteil in %\nA;3;60,00\nB;4;40,00\n",
		"Symbol,Quantity,Price,Value\nA,30,200,6000\nB,80,50,4000\nTotal,,,10000\n",
		"Kind,Ticker,Market Value\nStock,A,600\nStock,B,400\nTotal,,1000\n",
	} {
		got, err := weightsAt(write(t, "t.csv", content))
		if err != nil || len(got) != 2 || got[0].Name != "A" || got[0].Value != 0.6 || got[1].Value != 0.4 {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
	checkRefusals(t, readWeights, []refusal{
		{"Symbol,Market Value,Gain\nA,600,30%\nB,400,70%\n", 1, "differ from the shares"},
		{"Symbol,Market Value,Currency\nA,600,USD\nB,400,JPY\n", 0, "several currencies"},
		{"Symbol,Market Value\nA,$600\nB,€400\n", 0, "several currencies"},
	})
}

func TestCostsAndGainsAreNeitherPricesNorValues(t *testing.T) {
	checkBooks(t, shares{"A": 0.6, "B": 0.4},
		"Instrument,Qty.,Avg. cost,LTP,P&L\nA,3,1,20,57\nB,4,50,10,-160\n",
		"Symbol,Quantity,Cost Price,Book Value,Price Change\nA,6,1,6,0.5\nB,4,50,200,1.5\n",
		"Symbol,Quantity Available,Quantity Pledged (Margin),Average Price,Previous Closing Price\nA,1,2,1,20\nB,4,0,50,10\n",
		"Financial Instrument,Position,Avg Price,Last\nA,3,1,20\nB,4,50,10\n",
		"Name;Stück;Einstandskurs;Aktueller Kurs\nA;3;1,5;20,00\nB;4;50;10,00\n",
		"ticker,amount\nA,$600\nB,$400\n",
	)
	checkRefusals(t, readWeights, []refusal{
		{"ticker,amount\nA,600\nB,400\n", 1, `no column is headed "weight"`},
		{"ticker,value\nA,600\nB,400\n", 1, `no column is headed "weight"`},
		{"Symbol,Transaction Type,Shares\nA,Buy,6\nA,Sell,4\n", 1, `no column is headed "weight"`},
		{"Date,Action,Symbol,Quantity,Price\n2024-01-02,Buy,A,6,1.5\n2024-01-03,Sell,B,4,1.5\n", 1, `no column is headed "weight"`},
	})
}

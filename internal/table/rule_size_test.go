package table

import (
	"fmt"
	"testing"
)

func sharesAt(i int) float64 { return 10_950_000 + 50_000*float64(i/6%3) }

func TestAFundsSizeIsNoAsset(t *testing.T) {
	for _, n := range sizes {
		record := func(header string, unit float64) string {
			return header + "\n" + lines(n, func(i int) string {
				return fmt.Sprintf("%s,%v,%.0f,%.2f", iso(i), price(i, 0), sharesAt(i), sharesAt(i)*price(i, 0)/unit)
			})
		}
		holds(t, true, Format{}, n, "A", map[string]string{
			"headed":        record("Date,NAV,Shares Outstanding,Total Net Assets", 1),
			"short words":   record("Date,NAV ($),Units,AUM ($m)", 1e6),
			"a coin":        record("snapped_at,price,circulating_supply,market_cap", 1),
			"German":        european(record("Datum,Anteilswert,Anteile,Fondsvermögen", 1)),
			"partly headed": record("Datum,Kurs,Anteile,Vermögen", 1),
			"daily flows": "Pvm,Arvo,Osuudet,Koko\n" + lines(n, func(i int) string {
				shares := 5e6 + 100*float64(i%3)
				return fmt.Sprintf("%s,%v,%.0f,%.2f", iso(i), price(i, 0), shares, shares*price(i, 0))
			}),
			"in millions": backward(record("Fecha,Valor,Participaciones,Patrimonio", 1e6)),
			"with changes": "Date,NAV,Change,Shares Outstanding\n" + lines(n, func(i int) string {
				return fmt.Sprintf("%s,%v,%v,%.0f", iso(i), price(i, 0), gain(i, 0), sharesAt(i))
			}),
		})
		holds(t, true, Format{}, n, "A B", map[string]string{
			"long": "Date,Fund,NAV,Net Assets\n" + lines(2*n, func(k int) string {
				return fmt.Sprintf("%s,%s,%v,%.2f", iso(k/2), "AB"[k%2:k%2+1], price(k/2, k%2), sharesAt(k)*price(k/2, k%2))
			}),
		})
		beside := func(header string) string {
			return header + "\n" + lines(n, func(i int) string { return fmt.Sprintf("%s,%s,%.0f", iso(i), pair(price, i), sharesAt(i)) })
		}
		checkRefusals(t, readPrices, []refusal{
			{beside("Date,NAV,Market Price,Shares Outstanding"), 1, "tables.value_column"},
			{beside("Date,A,B,B Market Cap"), 1, "a fund's size"},
			{"Date,A,A_mcap\n" + lines(n, func(i int) string { return iso(i) + "," + pair(price, i) }), 1, "a fund's size"},
			{beside("Date,A,B,Kpl"), 1, "a count of shares"},
		})
		same(t, prices(t, Format{}, []string{"A", "B"}, beside("Date,A,B,B Market Cap")).Names, []string{"A", "B"})
	}
}

func TestCrossRatesAndTickersAreNoSizes(t *testing.T) {
	crossed := "Date,EURUSD,USDJPY,EURJPY\n" + lines(45, func(i int) string {
		return fmt.Sprintf("%s,%s,%v", iso(i), pair(price, i), price(i, 0)*price(i, 1))
	})
	same(t, prices(t, Format{}, nil, crossed).Names, []string{"EURUSD", "USDJPY", "EURJPY"})
	dear := lines(45, func(i int) string {
		coin := 120_000 + 700*float64(i*i%11)
		return fmt.Sprintf("%s,%v,%v,%.0f", iso(i), coin, price(i, 1), coin*price(i, 1))
	})
	same(t, prices(t, Format{}, nil, "Date,BTCUSD,USDJPY,BTCJPY\n"+dear).Names, []string{"BTCUSD", "USDJPY", "BTCJPY"})
	checkRefusals(t, readPrices, []refusal{{"Date,Bitcoin,Yen,Bitcoin in yen\n" + dear, 1, "list the assets"}})
	tickers := "Date,TNA,AUM\n" + lines(45, func(i int) string { return iso(i) + "," + pair(price, i) })
	same(t, prices(t, Format{}, nil, tickers).Names, []string{"TNA", "AUM"})
}

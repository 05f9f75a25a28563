package table

import (
	"slices"
	"testing"
)

func TestZerosOfAHaltAreMissing(t *testing.T) {
	const n = 30
	barsOr := func(i, j int, order, halt string) string {
		if j == 0 && (i == 11 || i == 12) {
			return halt
		}
		return bars(i, j, order)
	}
	for name, content := range map[string]string{
		"headed":   "Date,Open,High,Low,Close,Volume\n" + lines(n, func(i int) string { return iso(i) + "," + barsOr(i, 0, "ohlcv", "0,0,0,0.00,0") }),
		"foreign":  "Pvm,Avaus,Ylin,Alin,Päätös\n" + lines(n, func(i int) string { return iso(i) + "," + barsOr(i, 0, "ohlc", "0,0,0,0") }),
		"long":     "Date,Ticker,Close,Volume\n" + lines(2*n, func(k int) string { return iso(k/2) + "," + "AB"[k%2:k%2+1] + "," + barsOr(k/2, k%2, "cv", "0,") }),
		"prefixed": "Date,A.Close,A.Volume,B.Close,B.Volume\n" + lines(n, func(i int) string { return iso(i) + "," + barsOr(i, 0, "cv", "0,0") + "," + bars(i, 1, "cv") }),
	} {
		s := prices(t, Format{}, nil, content)
		if len(s.Dates) != n-2 || slices.Contains(s.Dates, iso(11)) || s.Values[11][0] != price(13, 0) {
			t.Errorf("%s: got the rows %v", name, s.Dates)
		}
	}
	for _, unlisted := range []int{45, 70} {
		late := "Date,Open,High,Low,Close\n" + lines(unlisted+n, func(i int) string {
			if i < unlisted {
				return iso(i) + ",0,0,0,0"
			}
			return iso(i) + "," + bars(i, 0, "ohlc")
		})
		same(t, prices(t, Format{}, nil, late).Dates[0], iso(unlisted))
	}
	traded := "Date,Open,High,Low,Close,Volume\n" + lines(n, func(i int) string { return iso(i) + "," + barsOr(i, 0, "ohlcv", "5,6,0,0,900") })
	alone := "Date,A,B\n" + lines(n, func(i int) string { return iso(i) + "," + barsOr(i, 0, "c", "0") + "," + bars(i, 1, "c") })
	checkRefusals(t, readPrices, []refusal{{traded, 13, "not a positive price"}, {alone, 13, "not a positive price"}})
}

package table

import "testing"

func TestOneAssetExportsJoin(t *testing.T) {
	s, err := ReadPrices([]string{
		write(t, "BRK.B.csv.gz", gzipped("Date,Open,Close,Adj Close,Volume\n2024-01-12,9,9,1,0\n2024-01-15,9,9,2,0\n2024-01-16,9,9,3,0\n")),
		write(t, "export.csv", "Symbol,Date,Close/Last\nX,01/16/2024,$6\nX,01/12/2024,$4\n"),
		write(t, "low.csv", "Date,Price,Open,High,Low,Vol.,Change %\n01/16/2024,8,9,9,9,1M,1%\n01/15/2024,7.5,9,9,9,1M,1%\n01/12/2024,7,9,9,9,1M,1%\n"),
		write(t, "unused.csv", "Date,Close\n2020-01-01,0\n"),
	}, []string{"X", "LOW", "BRK.B"}, Format{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, s.Names, []string{"X", "LOW", "BRK.B"})
	same(t, s.Values, [][]float64{{4, 7, 1}, {6, 8, 3}})
	checkWarnings(t, s.Warnings, `"X" has gaps, the first on 2024-01-15, which loses 1 period of 3`)
}

//go:build !slim

package table

import "testing"

func TestAMergedCellStandsForAllThatItCovers(t *testing.T) {
	const rows = "Limits\n\nname,sector,low,high\n\nA,tech,0.1,0.4\nB,,0.2\nC,oil,0.3\n"
	const merges = "merge B2:E3\nmerge B4:B5\nmerge E4:E5\nmerge C6:C7\nmerge E6:E7\nmerge D8:E8"
	a, err := ReadAssets(write(t, "t.xlsx", workbook("", "S", rows+merges)), Format{})
	if err != nil {
		t.Fatal(err)
	}
	var got [][]string
	for _, asset := range a.Rows {
		got = append(got, []string{asset.Name, asset.Cells["sector"].Text, asset.Cells["high"].Text})
	}
	same(t, got, [][]string{{"A", "tech", "0.4"}, {"B", "tech", "0.4"}, {"C", "oil", "0.3"}})
}

func TestMergedDatesInALongHistory(t *testing.T) {
	book := workbook("", "S", "date,ticker,close\nd45323,A,1\n,B,2\nd45324,A,3\n,B,4\nmerge B3:B4\nmerge B5:B6")
	same(t, prices(t, Format{}, nil, book).Values, [][]float64{{1, 2}, {3, 4}})
}

func TestAMergedAmountIsNotCountedTwice(t *testing.T) {
	read := func(path string) error {
		_, err := weightsAt(path)
		return err
	}
	checkRefusals(t, read, []refusal{
		{workbook("", "S", "name,weight\nA,0.4\nB\nC,0.6\nmerge C3:C4"), 4, "merged"},
		{workbook("", "S", "Symbol,Quantity,Market Value\nA,1,300\nA,2\nB,1,50\nmerge D3:D4"), 4, "merged"},
	})
}

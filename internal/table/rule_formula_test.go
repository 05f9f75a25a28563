//go:build !slim

package table

import "testing"

func TestAFormulaWithoutItsValueIsRefused(t *testing.T) {
	read := func(path string) error {
		_, err := ReadAssets(path, Format{})
		return err
	}
	checkRefusals(t, read, []refusal{
		{readWritten(t, "formula-xlsxwriter.xlsx"), 3, `cell B3 has a formula "=B2" that was saved without its value`},
		{readWritten(t, "formula-openpyxl.xlsx"), 3, `cell B3 has a formula "=B2" that was saved without its value`},
		{workbook("", "S", "name,a,b,cap\nA,1,2,3\nTotal,1,2,=SUM(C4:D4)"), 4, "cell E4 has a formula"},
		{workbook("", "S", "name,cap\nA,1\nB,="), 4, "cell C4 has a formula that"},
	})
}

func TestARowOfUncalculatedStatisticsIsLeftOut(t *testing.T) {
	book := workbook("", "S", "Date,A,B\nd45323,1,f0.5\nd45324,3,4\nAverage,=AVERAGE(C3:C4),=")
	same(t, prices(t, Format{}, nil, book).Values, [][]float64{{1, 0.5}, {3, 4}})
}

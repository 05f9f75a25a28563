//go:build !slim

package table

import (
	"strings"
	"testing"
)

const withoutValue = "has a formula that was saved without its value"

func TestAFormulaWithoutItsValueIsRefusedWhereItIsRead(t *testing.T) {
	checkRefusals(t, readPrices, []refusal{
		{workbook("", "S", "Date,A,B\nd45323,1,2\nd45324,3,=C3"), 4, `column "B": the cell ` + withoutValue},
		{workbook("", "S", "Date,A,B\nd45323,1,2\nd45324,3,4\n=B4+1,=C4,=D4"), 5, `column "Date": the cell ` + withoutValue},
		{workbook("", "S", "Date,A,B\n=Z1,1,2\n=Z2,3,4"), 3, `column "Date": the cell ` + withoutValue},
		{workbook("", "S", "Date,Close,Adj Close\nd45323,1,=C3\nd45324,3,=C4"), 3, `column "Adj Close": the cell ` + withoutValue},
		{workbook("", "S", "A,B\n1,2\n3,4\n=SUM(Z!B1:B9),=C3"), 5, withoutValue},
	})
	readMatrix := func(path string) error {
		_, err := ReadMatrix(path, nil, true, Format{})
		return err
	}
	checkRefusals(t, readMatrix, []refusal{{workbook("", "S", ",A,B\nA,1,0.5\nB,=D3,1"), 4, withoutValue}})
}

func TestAFormulaWithoutItsValueDoesNoHarmElsewhere(t *testing.T) {
	const table = "Date,A,B\nd45323,1,f0.5\nd45324,3,4"
	for name, sheets := range map[string][]string{
		"statistics":    {"S", table + "\nAverage,=AVERAGE(C3:C4),=\nVol p.a.,=C5*16,=\n,=SUM(C3:C4)"},
		"a title":       {"S", "As of,=TODAY()\n" + table},
		"the margin":    {"S", table + ",,=C4/C3"},
		"another asset": {"S", "Date,A,B,C\nd45323,1,0.5,=C3\nd45324,3,4,=C4"},
		"long":          {"S", "Date,Ticker,Close\nd45323,A,1\nd45323,B,0.5\nd45323,C,=Z1\nd45324,A,3\nd45324,B,4"},
		"another sheet": {"S", table, "Means", "A,=S!C3\nB,=S!D3"},
	} {
		t.Run(name, func(t *testing.T) {
			same(t, prices(t, Format{}, []string{"A", "B"}, workbook("", sheets...)).Values, [][]float64{{1, 0.5}, {3, 4}})
		})
	}
}

func TestAmongAssetsAFormulaWithoutItsValueIsMarked(t *testing.T) {
	for _, file := range []string{"formula-xlsxwriter.xlsx", "formula-openpyxl.xlsx"} {
		assets, err := ReadAssets("testdata/written/"+file, Format{})
		if err != nil {
			t.Fatal(err)
		}
		same(t, assets.Rows[1].Cells[assets.Columns[0]], Cell{Text: Uncalculated})
	}
}

func TestABookNeedsItsWeightsOrItsAmounts(t *testing.T) {
	read := func(rows string) (weights, amounts error) {
		s, err := newSheet("book.xlsx", []byte(workbook("", "S", "Symbol,Quantity,Price,Weight,Gain\n"+rows)), Format{})
		if err != nil {
			t.Fatal(err)
		}
		book, err := s.book()
		if err != nil {
			return err, err
		}
		_, err = book.Weights(nil)
		return err, book.CheckAmounts()
	}
	isRefusal := func(err error) bool { return err != nil && strings.Contains(err.Error(), withoutValue) }
	for rows, want := range map[string][2]bool{
		"A,1,5,0.5,=Z1\nB,1,5,0.5,=Z2\nTotal,,,=SUM(E3:E4)": {false, false},
		"A,1,5,=Z1\nB,1,5,0.5":                              {true, false},
		"A,=Z1,5,0.5\nB,1,5,0.5":                            {false, true},
		"A,1,=Z1,=Z1\nB,1,5,0.5":                            {true, true},
	} {
		weights, amounts := read(rows)
		if isRefusal(weights) != want[0] || (weights != nil) != want[0] || isRefusal(amounts) != want[1] {
			t.Errorf("%q: got %v and %v", rows, weights, amounts)
		}
	}
}

func TestAZeroAmongFormulasWithValuesIsAValue(t *testing.T) {
	const asksToBeCalculated = `/><calcPr fullCalcOnLoad="1"`
	read := func(path string) error {
		_, err := ReadMatrix(path, nil, true, Format{})
		return err
	}
	checkRefusals(t, read, []refusal{{workbook(asksToBeCalculated, "S", ",A,B\nA,1,\nB,f0,1"), 4, withoutValue}})
	s, err := newSheet("m.xlsx", []byte(workbook(asksToBeCalculated, "S", ",A,B,C\nA,f1\nB,f0.5,1\nC,f0,0.2,1")), Format{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := s.matrix(wishes{}, true)
	if err != nil {
		t.Fatal(err)
	}
	same(t, m.Values[2], []float64{0, 0.2, 1})
}

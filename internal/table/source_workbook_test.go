//go:build !slim

package table

import (
	"strings"
	"testing"
)

func TestWorkbookCells(t *testing.T) {
	book := workbook("", "Notes", "Invented figures", "Data", "Returns\n\nWhen,A (%),B\nd45323,p0.035678,r-0.012345\nd45324,p-0.01,f1.5E-2")
	for _, f := range []Format{{}, {Decimal: ",", Delimiter: ";", DateOrder: "dmy", Sheet: "data"}} {
		s, err := ReadReturns(write(t, "t.xlsx", book), []string{"A", "B"}, f)
		if err != nil {
			t.Fatal(err)
		}
		same(t, s, &Series{Names: []string{"A", "B"}, Values: [][]float64{{0.035678, -0.012345}, {-0.01, 0.015}}, Dates: []string{"2024-02-01", "2024-02-02"}})
	}
	same(t, prices(t, Format{}, nil, workbook(`date1904="1"`, "S", "x,A\nd43861.5,1\nd43861.75,2")).Dates, []string{"2024-02-01T12:00:00", "2024-02-01T18:00:00"})
}

func TestWorkbookSheets(t *testing.T) {
	book := workbook("", "Assets", "name,sd_pct,weight\nA,p0.12,p0.6\nB,7,p0.4", "Links", ",A,B\nA,1\nB,0.5,1")
	path := write(t, "t.xlsx", book)
	a, err := ReadAssets(path+"#Assets", Format{Sheet: "Links"})
	if err != nil || a.Rows[0].Cells["sd_pct"].Number != 12 || a.Rows[1].Line != 4 || a.Reading.Sheet != "Assets" {
		t.Errorf("got %+v, %v", a, err)
	}
	weights, _ := weightsAt(path + "#Assets")
	same(t, weights, []Weight{{"A", 0.6, 3}, {"B", 0.4, 4}})
	if m, err := ReadMatrix(path+"#Links", nil, true, Format{}); err != nil || m.Values[0][1] != 0.5 {
		t.Errorf("got %+v, %v", m, err)
	}
	if _, err := ReadAssets(path, Format{Sheet: "Other"}); err == nil || !strings.Contains(err.Error(), `no sheet "Other"`) {
		t.Errorf("got %v", err)
	}
	checkRefusals(t, readPrices, []refusal{
		{book, 0, `the sheets "Assets", "Links"; choose one with tables.sheet`},
		{book[:len(book)/2], 0, "damaged"},
		{workbook("", "S", "Date,A\nd45323,1\nd45324,#REF!"), 4, `"#REF!" is not a finite number`},
		{workbook("", "S", ""), 0, "empty"},
		{zipped("xl/workbook.xml", strings.Repeat(" ", maxWorkbookExtras+1)), 0, "unpacks to more than the limit"},
		{zipped("prices.csv", "A\n1\n"), 0, "zip archive"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 0, "(.xls), or one with a password; save it as .xlsx or CSV"},
	})
}

func TestStoredCellsKeepTheirKindAndTheirDigits(t *testing.T) {
	raw := workbook("", "S", "d45323.5,p0.1234567890123456,r-0.012345,text")
	sheet, err := newSheet("t.xlsx", []byte(raw), Format{})
	if err != nil {
		t.Fatal(err)
	}
	var kinds []cellKind
	var numbers []float64
	for _, c := range sheet.head[0].cells {
		kinds = append(kinds, c.kind)
		numbers = append(numbers, c.number)
	}
	same(t, kinds, []cellKind{dateCell, percentCell, numberCell, textCell})
	same(t, numbers, []float64{1706788800e6, 0.1234567890123456, -0.012345, 0})
}

func TestWorkbooksAreReadAsTheirCSV(t *testing.T) { checkTwins(t, ".xlsx") }

func TestAFormatSaysWhatANumberMeans(t *testing.T) {
	s, err := ReadReturns(write(t, "t.xlsx", workbook("", "S", "Date,z700,z5\nd45323,l1.25,p0.02\nd45324,l-0.163,0.01")), nil, Format{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, s.Names, []string{"0700", "0005"})
	same(t, s.Values, [][]float64{{0.0125, 0.02}, {-0.00163, 0.01}})
}

func TestTextBesideStoredNumbers(t *testing.T) {
	history := func(first, second string) string {
		return workbook("", "S", "Date,A\nd45323,"+first+"\nd45324,"+second)
	}
	for _, c := range []struct {
		first, second, mark string
		want                float64
	}{
		{"2478", "'2.425", ",", 2425},
		{"2.478", "'2;425", ",", 2.425},
		{"2.478", "'2.425", "", 2.425},
		{"'2.478", "'2.425", "", 2.425},
		{"2478.5", "'2;425", "", 2425},
	} {
		same(t, prices(t, Format{Decimal: c.mark}, nil, history(c.first, c.second)).Values[1], []float64{c.want})
	}
	checkRefusals(t, readPrices, []refusal{
		{history("2478", "'2.425"), 4, "tables.decimal"},
		{history("987.5", "'1.012"), 4, "tables.decimal"},
		{history("2.478", "'2;425"), 4, "tables.decimal"},
	})
}

func TestADateCellIsInISOFormUnderAnyHeader(t *testing.T) {
	same(t, assets(t, Format{}, workbook("", "S", "name,until\nP,d45646")).Rows[0].Cells["until"], Cell{Text: "2024-12-20"})
}

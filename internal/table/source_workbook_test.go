package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
)

// zipped takes names and contents in turn.
func zipped(parts ...string) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for i := 0; i < len(parts); i += 2 {
		w, _ := archive.Create(parts[i])
		w.Write([]byte(parts[i+1]))
	}
	archive.Close()
	return b.String()
}

// workbook writes sheets, given as names and comma-separated rows in turn, from cell B2. A cell's first
// letter may give its format: d for a date, p for a percentage, r for one that rounds, and f for a formula.
func workbook(properties string, sheets ...string) string {
	const space, relations = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`, "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var parts []string
	var list, links string
	for n := 0; n < len(sheets); n += 2 {
		data := ""
		for i, row := range strings.Split(sheets[n+1], "\n") {
			data += fmt.Sprintf(`<row r="%d">`, i+2)
			for j, cell := range strings.Split(row, ",") {
				at := fmt.Sprintf("%c%d", 'B'+j, i+2)
				switch {
				case cell == "":
				case spellsNumber(cell):
					data += fmt.Sprintf(`<c r="%s"><v>%s</v></c>`, at, cell)
				case cell[0] == 'f' && spellsNumber(cell[1:]):
					data += fmt.Sprintf(`<c r="%s"><f>Z9*2</f><v>%s</v></c>`, at, cell[1:])
				case spellsNumber(cell[1:]):
					data += fmt.Sprintf(`<c r="%s" s="%d"><v>%s</v></c>`, at, 1+strings.IndexByte("dpr", cell[0]), cell[1:])
				default:
					data += fmt.Sprintf(`<c r="%s" t="inlineStr"><is><t>%s</t></is></c>`, at, cell)
				}
			}
			data += "</row>"
		}
		list += fmt.Sprintf(`<sheet name="%s" sheetId="%d" r:id="r%d"/>`, sheets[n], n+1, n)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%d.xml"/>`, n, relations, n)
		parts = append(parts, fmt.Sprintf("xl/worksheets/sheet%d.xml", n), "<worksheet "+space+"><sheetData>"+data+"</sheetData></worksheet>")
	}
	const relationships = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
	return zipped(append(parts,
		"_rels/.rels", fmt.Sprintf(relationships, `<Relationship Id="r" Type="`+relations+`/officeDocument" Target="xl/workbook.xml"/>`),
		"xl/_rels/workbook.xml.rels", fmt.Sprintf(relationships, links),
		"xl/workbook.xml", fmt.Sprintf(`<workbook %s xmlns:r="%s"><workbookPr %s/><sheets>%s</sheets></workbook>`, space, relations, properties, list),
		"xl/styles.xml", `<styleSheet `+space+`><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yy"/><numFmt numFmtId="165" formatCode="[Red]0.0 &quot;dy%&quot;"/></numFmts>`+
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="10"/><xf numFmtId="165"/></cellXfs></styleSheet>`)...)
}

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
		{"PAR1\x15\x04\x00PAR1", 0, "Parquet file; save it as CSV"},
	})
}

func TestStoredCellsKeepTheirKindAndTheirDigits(t *testing.T) {
	raw := workbook("", "S", "d45323.5,p0.1234567890123456,r-0.012345,text")
	sheet, err := readWorkbook("t.xlsx", []byte(raw), "")
	if err != nil {
		t.Fatal(err)
	}
	var kinds []cellKind
	var numbers []float64
	for _, c := range sheet.grid.rows[1] {
		kinds = append(kinds, c.kind)
		numbers = append(numbers, c.number)
	}
	same(t, kinds, []cellKind{dateCell, percentCell, numberCell, textCell})
	same(t, numbers, []float64{1706788800e6, 0.1234567890123456, -0.012345, 0})
}

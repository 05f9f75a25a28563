package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// bookWith returns a workbook of one sheet, with two shared strings and a style for percentages.
func bookWith(t *testing.T, calculation, sheet string) *Book {
	var raw bytes.Buffer
	archive := zip.NewWriter(&raw)
	for name, text := range map[string]string{
		"xl/workbook.xml":            `<workbook><sheets><sheet name="S" r:id="a"/></sheets><calcPr ` + calculation + `/></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="/xl/Sheet.xml"/></Relationships>`,
		"xl/sharedStrings.xml":       `<sst><si><r><t>P&amp;</t></r><r><rPr/><t>L_x0021_</t></r><rPh><t>reading</t></rPh></si><si><t/></si></sst>`,
		"xl/styles.xml":              `<styleSheet><cellXfs><xf/><xf numFmtId="10"/></cellXfs></styleSheet>`,
		"xl/sheet.xml":               sheet,
	} {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: name})
		w.Write([]byte(text))
	}
	archive.Close()
	b, err := Open(raw.Bytes(), Limits{Whole: 1 << 30, Extras: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func cellsOf(b *Book) (cells []Cell, err error) {
	_, err = b.Read(b.Sheets[0], func(c Cell) error {
		cells = append(cells, c)
		return nil
	})
	return cells, err
}

const variedSheet = `<?xml version="1.0"?><x:worksheet><x:sheetData>
	<x:row><x:c t='s'><x:v>0</x:v></x:c><x:c t="s"><x:v>1</x:v></x:c><x:c s = "1" ><x:v>0.5</x:v></x:c ></x:row>
	<x:row r="9"><!-- <x:c/> --><x:c r="AA9" t="b"><x:v>1</x:v></x:c><x:c t="e"><x:f>1&gt;A1</x:f><x:v>#REF!</x:v></x:c></x:row>
	<x:row><x:c t="inlineStr"><x:is><x:t>a<![CDATA[<&>]]>&#233;</x:t></x:is></x:c><x:c t="str"><x:f>""</x:f><x:v/></x:c><x:c s="1"/></x:row>
	</x:sheetData><x:mergeCells><x:mergeCell ref="A1:B2"/></x:mergeCells></x:worksheet>`

func TestEveryWayOfWritingACell(t *testing.T) {
	got, err := cellsOf(bookWith(t, "", variedSheet))
	want := []Cell{
		{Place: Place{0, 0}, Kind: Text, Text: "P&L!"}, {Place: Place{0, 2}, Kind: Percent, Text: "0.5"},
		{Place: Place{8, 26}, Kind: Text, Text: "TRUE"}, {Place: Place{8, 27}, Kind: Text, Text: "#REF!", IsFormula: true},
		{Place: Place{9, 0}, Kind: Text, Text: "a<&>é"},
	}
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	if name := want[3].Place.String(); name != "AB9" {
		t.Errorf("got %s", name)
	}
}

func TestAFormulasZeroIsTrustedOnlyIfItWasCalculated(t *testing.T) {
	const sheet = `<worksheet><sheetData><row><c><f>B1</f><v>0</v></c><c><v>0</v></c><c><f>2</f><v>2</v></c></row></sheetData></worksheet>`
	for calculation, want := range map[string]Kind{"": Number, `fullCalcOnLoad="1"`: Uncalculated, `calcMode="manual" calcOnSave="0"`: Uncalculated} {
		got, err := cellsOf(bookWith(t, calculation, sheet))
		if err != nil || got[0].Kind != want || got[1].Kind != Number || got[2].Kind != Number {
			t.Errorf("%s: got %v, %v", calculation, got, err)
		}
	}
}

func TestNoRowOfADamagedSheetVanishes(t *testing.T) {
	var sheets []string
	for end := range len(variedSheet) {
		sheets = append(sheets, variedSheet[:end])
	}
	for _, rows := range []string{
		`<row><c><v>1</c></row>`, `<row><c><row/></c></row>`, `<rwo/>`, `<row><k/></row>`, `<row r="0"><c/></row>`, `<row><c r=A1/></row>`,
		`<row><c r="XFE1"/></row>`, `<row><c t="s"><v>2</v></c></row>`, `<row><c t="inlineStr"><is><t>a < b</t></is></c></row>`,
		`<row><c><v>1<b/>2</v></c></row>`,
	} {
		sheets = append(sheets, "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
	}
	for _, sheet := range sheets {
		if _, err := cellsOf(bookWith(t, "", sheet)); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", sheet, err)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(variedSheet)
	f.Fuzz(func(t *testing.T, sheet string) {
		cells, err := cellsOf(bookWith(t, "", sheet))
		if err != nil && !errors.Is(err, ErrDamaged) {
			t.Fatal(err)
		}
		for _, c := range cells {
			if c.Row < 0 || c.Row >= mostRows || c.Column < 0 || c.Column >= mostColumns {
				t.Fatalf("got %+v", c)
			}
		}
	})
}

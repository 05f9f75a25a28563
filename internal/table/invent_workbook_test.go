package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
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

// workbook writes sheets, given as names and comma-separated rows in turn, from cell B2. A cell's first letter may give
// its format: d for a date, p for a percentage, r for one that rounds, l for a literal percent sign, z for four digits, and
// f for a formula's value. A cell such as =A1 is a formula with no value, and '1;5 is the text 1,5.
// A row such as merge B2:B4 merges cells.
func workbook(properties string, sheets ...string) string {
	const space, relations = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`, "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var parts []string
	var list, links string
	for n := 0; n < len(sheets); n += 2 {
		data, merged := "", ""
		for i, row := range strings.Split(sheets[n+1], "\n") {
			if cells, isMerge := strings.CutPrefix(row, "merge "); isMerge {
				merged += fmt.Sprintf(`<mergeCell ref="%s"/>`, cells)
				continue
			}
			data += fmt.Sprintf(`<row r="%d">`, i+2)
			for j, cell := range strings.Split(row, ",") {
				at := fmt.Sprintf("%c%d", 'B'+j, i+2)
				switch {
				case cell == "":
				case cell[0] == '=':
					data += fmt.Sprintf(`<c r="%s"><f>%s</f><v/></c>`, at, cell[1:])
				case cell[0] == '\'':
					data += fmt.Sprintf(`<c r="%s" t="str"><v>%s</v></c>`, at, strings.ReplaceAll(cell[1:], ";", ","))
				case spellsNumber(cell):
					data += fmt.Sprintf(`<c r="%s"><v>%s</v></c>`, at, cell)
				case cell[0] == 'f' && spellsNumber(cell[1:]):
					data += fmt.Sprintf(`<c r="%s"><f>Z9*2</f><v>%s</v></c>`, at, cell[1:])
				case spellsNumber(cell[1:]):
					data += fmt.Sprintf(`<c r="%s" s="%d"><v>%s</v></c>`, at, 1+strings.IndexByte("dprlz", cell[0]), cell[1:])
				default:
					data += fmt.Sprintf(`<c r="%s" t="inlineStr"><is><t>%s</t></is></c>`, at, cell)
				}
			}
			data += "</row>"
		}
		list += fmt.Sprintf(`<sheet name="%s" sheetId="%d" r:id="r%d"/>`, sheets[n], n+1, n)
		links += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%d.xml"/>`, n, relations, n)
		parts = append(parts, fmt.Sprintf("xl/worksheets/sheet%d.xml", n), "<worksheet "+space+"><sheetData>"+data+"</sheetData><mergeCells>"+merged+"</mergeCells></worksheet>")
	}
	const relationships = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
	return zipped(append(parts,
		"_rels/.rels", fmt.Sprintf(relationships, `<Relationship Id="r" Type="`+relations+`/officeDocument" Target="xl/workbook.xml"/>`),
		"xl/_rels/workbook.xml.rels", fmt.Sprintf(relationships, links),
		"xl/workbook.xml", fmt.Sprintf(`<workbook %s xmlns:r="%s"><workbookPr %s/><sheets>%s</sheets></workbook>`, space, relations, properties, list),
		"xl/styles.xml", `<styleSheet `+space+`><numFmts><numFmt numFmtId="164" formatCode="dd/mm/yy"/><numFmt numFmtId="165" formatCode="[Red]0.0 &quot;dy%&quot;"/>`+
			`<numFmt numFmtId="166" formatCode="0.00\%"/><numFmt numFmtId="167" formatCode="0000"/></numFmts>`+
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="10"/><xf numFmtId="165"/><xf numFmtId="166"/><xf numFmtId="167"/></cellXfs></styleSheet>`)...)
}

package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// The built-in number formats that stand for all others once a workbook is open.
const (
	generalFormat = 0
	percentFormat = 9
	dateFormat    = 14
)

// SplitSheet parts a path such as book.xlsx#Prices into the file and the sheet.
func SplitSheet(path string) (file, sheet string) {
	for at := range len(path) {
		if path[at] != '#' {
			continue
		}
		extension := strings.ToLower(path[max(0, at-len(".xlsx")):at])
		if extension == ".xlsx" || extension == ".xlsm" {
			return path[:at], path[at+1:]
		}
	}
	return path, ""
}

// worksheet is the one sheet that was read of a workbook.
type worksheet struct {
	name   string
	others []string // the names of the other sheets
	grid   *grid
	size   int // the bytes of its cells' text
}

// workbookFile is an open workbook.
type workbookFile struct {
	path  string
	book  *excelize.File
	epoch int64 // the serial number of 1 January 1970
}

// readWorkbook reads the sheet that is named, or else the only one that holds a table.
func readWorkbook(path string, raw []byte, name string) (chosen *worksheet, err error) {
	defer func() {
		if recover() != nil { // the module trusts some of a workbook's indices
			chosen, err = nil, damaged(path)
		}
	}()
	if err := checkArchive(path, raw); err != nil {
		return nil, err
	}
	// Equal limits keep the module from writing temporary files.
	limits := excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes}
	book, err := excelize.OpenReader(bytes.NewReader(raw), limits)
	if err != nil {
		return nil, damaged(path)
	}
	defer book.Close()
	simplifyFormats(book)
	w := workbookFile{path: path, book: book, epoch: serialOf1970}
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return nil, damaged(path)
	}
	if properties.Date1904 != nil && *properties.Date1904 {
		w.epoch = serialOf1970From1904
	}
	return w.readSheet(name)
}

func (w workbookFile) readSheet(name string) (*worksheet, error) {
	name, err := w.chooseSheet(name)
	if err != nil {
		return nil, err
	}
	rows, size, err := w.rows(name, maxLines)
	if err != nil {
		return nil, err
	}
	margin, width := maxColumns, 0
	for _, row := range rows {
		if first := slices.IndexFunc(row, cell.isFilled); first >= 0 {
			margin = min(margin, first)
			width = max(width, len(row))
		}
	}
	if len(rows)*width > maxWorkbookCells {
		return nil, tooManyCells(w.path, maxWorkbookCells)
	}
	for i, row := range rows {
		rows[i] = row[min(margin, len(row)):min(max(margin, width), len(row))]
		if len(rows[i]) > 0 && isComment(rows[i][0].text) {
			rows[i] = nil
		}
	}
	others := slices.DeleteFunc(w.book.GetSheetList(), func(other string) bool { return other == name })
	return &worksheet{name: name, others: others, grid: &grid{rows: rows, width: width - margin}, size: size}, nil
}

func damaged(path string) error {
	return newError(Unreadable, path, 0, "the workbook is damaged or cut short; save it again, or save the sheet as CSV")
}

// checkArchive goes by the declared sizes, which archive/zip holds each part to.
func checkArchive(path string, raw []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return damaged(path)
	}
	var sheets, others uint64
	isWorkbook := false
	for _, part := range archive.File {
		size := min(part.UncompressedSize64, maxWorkbookBytes+1)
		name := strings.ToLower(part.Name)
		if strings.HasSuffix(name, "workbook.xml") {
			isWorkbook = true
		}
		if strings.Contains(name, "worksheets") || strings.Contains(name, "media") {
			sheets += size
		} else {
			others += size
		}
	}
	if !isWorkbook {
		return newError(Unreadable, path, 0,
			"this is a zip archive, or a workbook that is not .xlsx; unpack it, or save the sheet as CSV or .xlsx")
	}
	if sheets+others > maxWorkbookBytes || others > maxWorkbookExtras {
		return newError(TooLarge, path, 0,
			"the workbook unpacks to more than the limit of %d MB, or %d MB outside its sheets; save the sheet as CSV",
			maxWorkbookBytes>>20, maxWorkbookExtras>>20)
	}
	return nil
}

// simplifyFormats leaves three number formats, so that the way a cell is shown tells its kind.
func simplifyFormats(book *excelize.File) {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return
	}
	simple := map[int]int{9: percentFormat, 10: percentFormat}
	dateRanges := [][2]int{{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}} // ECMA-376 part 1, 18.8.30
	for _, ids := range dateRanges {
		for id := ids[0]; id <= ids[1]; id++ {
			simple[id] = dateFormat
		}
	}
	if custom := book.Styles.NumFmts; custom != nil {
		literal := regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
		for _, format := range custom.NumFmt {
			simple[format.NumFmtID] = simplestFormat(literal.ReplaceAllString(format.FormatCode, ""))
		}
	}
	book.Styles.NumFmts = nil
	for _, style := range book.Styles.CellXfs.Xf {
		if style.NumFmtID != nil {
			*style.NumFmtID = simple[*style.NumFmtID]
		}
	}
}

// simplestFormat takes a format's code without its literal text.
func simplestFormat(code string) int {
	code = strings.ToLower(code)
	hasDayOrYear := strings.ContainsAny(code, "dy") && !strings.ContainsAny(code, "#?")
	switch {
	case strings.Contains(code, "%"):
		return percentFormat
	case hasDayOrYear, strings.Contains(code, "mmm"):
		return dateFormat
	}
	return generalFormat
}

func (w workbookFile) chooseSheet(name string) (string, error) {
	all := w.book.GetSheetList()
	if len(all) == 0 || len(all) > maxTables {
		return "", newError(TooLarge, w.path, 0,
			"the workbook has %d sheets, and needs 1 to %d; save the sheet as CSV", len(all), maxTables)
	}
	for _, sheet := range all {
		if strings.EqualFold(sheet, name) {
			return sheet, nil
		}
	}
	if name != "" {
		return "", newError(BadKey, w.path, 0,
			"the workbook has no sheet %s; set tables.sheet to one of %s, or end the path with # and the sheet's name",
			quote(name), listed(all))
	}
	if len(all) == 1 {
		return all[0], nil
	}
	var choices []string
	for _, sheet := range all {
		if w.mayHoldTable(sheet) {
			choices = append(choices, sheet)
		}
	}
	if len(choices) != 1 {
		return "", newError(Ambiguous, w.path, 0,
			"the workbook has the sheets %s; choose one with tables.sheet, or end the path with # and its name",
			listed(all))
	}
	return choices[0], nil
}

// mayHoldTable reports whether a sheet is visible and has two rows with numbers. One that cannot be read may.
func (w workbookFile) mayHoldTable(name string) bool {
	visible, err := w.book.GetSheetVisible(name)
	if err == nil && !visible {
		return false
	}
	rows, _, err := w.rows(name, headRecords)
	return err != nil || count(rows, func(row cellList) bool { return row.some(cell.isNumber) }) >= 2
}

// rows returns up to most rows of a sheet, and the size of their text. It walks the sheet
// twice in step, for its cells as stored and as shown, since the module streams no styles.
func (w workbookFile) rows(name string, most int) (rows []cellList, size int, err error) {
	stored, err := w.book.Rows(name)
	if err != nil {
		return nil, 0, damaged(w.path)
	}
	shown, err := w.book.Rows(name)
	if err != nil {
		return nil, 0, damaged(w.path)
	}
	cells, filled := 0, 0
	for len(rows) < most && stored.Next() && shown.Next() {
		row, err := w.row(stored, shown)
		if err != nil {
			return nil, 0, damaged(w.path)
		}
		cells += len(row)
		for _, c := range row {
			size += len(c.text)
		}
		if cells > maxWorkbookCells {
			return nil, 0, tooManyCells(w.path, maxWorkbookCells)
		}
		if size > maxWorkbookBytes {
			return nil, 0, tooLarge(w.path, maxWorkbookBytes)
		}
		rows = append(rows, row)
		if len(row) > 0 {
			filled = len(rows)
		}
	}
	if stored.Error() != nil {
		return nil, 0, damaged(w.path)
	}
	return rows[:filled], size, nil
}

func (w workbookFile) row(stored, shown *excelize.Rows) (cellList, error) {
	values, err := stored.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, err
	}
	looks, err := shown.Columns()
	if err != nil {
		return nil, err
	}
	row := make(cellList, len(values))
	for i, value := range values {
		look := value
		if i < len(looks) {
			look = looks[i]
		}
		row[i] = w.cell(value, look)
	}
	return row, nil
}

var lineEndsToSpaces = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ")

// cell gives a cell its kind, and all its digits however few are shown.
func (w workbookFile) cell(stored, shown string) cell {
	_, notNumber := strconv.ParseFloat(stored, 64)
	v, finite := parseNumber(stored, '.')
	switch {
	case notNumber != nil || !finite:
		return cell{text: trim(lineEndsToSpaces.Replace(stored))}
	case shown == "TRUE", shown == "FALSE":
		return cell{text: shown}
	case strings.HasSuffix(shown, "%"):
		if hundredfold, ok := parseDressed(stored, '.', 2); ok {
			return cell{text: fmt.Sprint(hundredfold, "%"), number: v, kind: percentCell}
		}
	case strings.Count(shown, "-") == 2 && isDigit(shown[0]):
		return w.date(v)
	}
	return cell{text: stored, number: v, kind: numberCell}
}

// date returns the cell for a serial number, to the nearest second. One far from our time is text, and no date.
func (w workbookFile) date(serial float64) cell {
	seconds := math.Round((serial - float64(w.epoch)) * float64(day/second))
	at := time.Unix(int64(seconds), 0).UTC()
	text := strings.TrimSuffix(at.Format(time.DateTime), " 00:00:00")
	if at.Year() < earliestYear || at.Year() > latestYear {
		return cell{text: text}
	}
	return cell{text: text, number: float64(at.UnixMicro()), kind: dateCell}
}

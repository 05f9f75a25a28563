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
const generalFormat, percentFormat, dateFormat = 0, 9, 14

// SplitSheet parts a path such as book.xlsx#Prices into the file and the sheet.
func SplitSheet(path string) (file, sheet string) {
	for at := range len(path) {
		if path[at] == '#' && slices.Contains([]string{".xlsx", ".xlsm"}, strings.ToLower(path[max(0, at-len(".xlsx")):at])) {
			return path[:at], path[at+1:]
		}
	}
	return path, ""
}

// readWorkbook returns a sheet as comma-separated text, with a line for each row.
func (s *sheet) readWorkbook(raw []byte, name string) (data []byte, err error) {
	defer func() {
		if recover() != nil { // the module trusts some of a workbook's indices
			data, err = nil, s.damaged()
		}
	}()
	if err := s.checkArchive(raw); err != nil {
		return nil, err
	}
	// Equal limits keep the module from writing temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(raw), excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return nil, s.damaged()
	}
	defer book.Close()
	simplifyFormats(book)
	if s.reading.Sheet, err = s.chooseSheet(book, name); err != nil {
		return nil, err
	}
	rows, err := s.sheetRows(book, s.reading.Sheet, maxLines)
	if err != nil {
		return nil, err
	}
	margin, width := maxColumns, 0
	for _, row := range rows {
		if first := slices.IndexFunc(row, func(cell string) bool { return cell != "" }); first >= 0 {
			margin, width = min(margin, first), max(width, len(row))
		}
	}
	if len(rows)*width > maxWorkbookCells {
		return nil, s.tooManyCells(maxWorkbookCells)
	}
	for _, row := range rows {
		data = appendRow(data, append(row, make([]string, max(0, width-len(row)))...)[min(margin, width):width], ',')
	}
	return data, nil
}

func (s *sheet) damaged() error {
	return s.errorf(0, "the workbook is damaged or cut short; save it again, or save the sheet as CSV")
}

// checkArchive goes by the declared sizes, which archive/zip holds each part to.
func (s *sheet) checkArchive(raw []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return s.damaged()
	}
	var sheets, others uint64
	isWorkbook := false
	for _, part := range archive.File {
		size, name := min(part.UncompressedSize64, maxWorkbookBytes+1), strings.ToLower(part.Name)
		if isWorkbook = isWorkbook || strings.HasSuffix(name, "workbook.xml"); strings.Contains(name, "worksheets") || strings.Contains(name, "media") {
			sheets += size
		} else {
			others += size
		}
	}
	switch {
	case !isWorkbook:
		return s.errorf(0, "this is a zip archive, or a workbook that is not .xlsx; unpack it, or save the sheet as CSV or .xlsx")
	case sheets+others > maxWorkbookBytes || others > maxWorkbookExtras:
		return s.errorf(0, "the workbook unpacks to more than the limit of %d MB, or %d MB outside its sheets; save the sheet as CSV", maxWorkbookBytes>>20, maxWorkbookExtras>>20)
	}
	return nil
}

// simplifyFormats leaves three number formats, so that the way a cell is shown tells its kind.
func simplifyFormats(book *excelize.File) {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return
	}
	kinds := map[int]int{9: percentFormat, 10: percentFormat}
	for _, ids := range [][2]int{{14, 17}, {22, 22}, {27, 31}, {34, 36}, {50, 58}} { // ECMA-376 part 1, 18.8.30
		for id := ids[0]; id <= ids[1]; id++ {
			kinds[id] = dateFormat
		}
	}
	if custom := book.Styles.NumFmts; custom != nil {
		literal := regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
		for _, format := range custom.NumFmt {
			switch code := strings.ToLower(literal.ReplaceAllString(format.FormatCode, "")); {
			case strings.Contains(code, "%"):
				kinds[format.NumFmtID] = percentFormat
			case strings.ContainsAny(code, "dy") && !strings.ContainsAny(code, "#?"), strings.Contains(code, "mmm"):
				kinds[format.NumFmtID] = dateFormat
			default:
				kinds[format.NumFmtID] = generalFormat
			}
		}
	}
	book.Styles.NumFmts = nil
	for _, style := range book.Styles.CellXfs.Xf {
		if style.NumFmtID != nil {
			*style.NumFmtID = kinds[*style.NumFmtID]
		}
	}
}

// chooseSheet takes the sheet that is named, or else the only visible one that holds rows of numbers.
func (s *sheet) chooseSheet(book *excelize.File, name string) (string, error) {
	all := book.GetSheetList()
	if len(all) == 0 || len(all) > maxTables {
		return "", s.errorf(0, "the workbook has %d sheets, and needs 1 to %d; save the sheet as CSV", len(all), maxTables)
	}
	choices := all
	if at := slices.IndexFunc(all, func(sheet string) bool { return strings.EqualFold(sheet, name) }); at >= 0 {
		choices = all[at : at+1]
	} else if name != "" {
		return "", s.errorf(0, "the workbook has no sheet %s; set tables.sheet to one of %s, or end the path with # and the sheet's name", quote(name), listed(all))
	} else if len(all) > 1 {
		choices = slices.DeleteFunc(slices.Clone(all), func(sheet string) bool {
			visible, _ := book.GetSheetVisible(sheet)
			rows, err := s.sheetRows(book, sheet, headRecords)
			return !visible || err == nil && count(rows, func(row []string) bool { return slices.ContainsFunc(row, isNumber) }) < 2
		})
	}
	if len(choices) != 1 {
		return "", s.errorf(0, "the workbook has the sheets %s; choose one with tables.sheet, or end the path with # and its name", listed(all))
	}
	if others := slices.DeleteFunc(slices.Clone(all), func(sheet string) bool { return sheet == choices[0] }); len(others) > 0 {
		s.leaveOut("other sheets: %s", listed(others))
	}
	return choices[0], nil
}

// sheetRows walks a sheet twice in step, for its cells as stored and as shown, as the module streams no styles.
func (s *sheet) sheetRows(book *excelize.File, name string, most int) ([][]string, error) {
	stored, err := book.Rows(name)
	shown, other := book.Rows(name)
	if err != nil || other != nil {
		return nil, s.damaged()
	}
	epoch := int64(serialOf1970)
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		epoch = serialOf1970From1904
	}
	var rows [][]string
	cells, size, filled := 0, 0, 0
	for len(rows) < most && stored.Next() && shown.Next() {
		row, err := stored.Columns(excelize.Options{RawCellValue: true})
		looks, other := shown.Columns()
		if err != nil || other != nil {
			return nil, s.damaged()
		}
		for i := range min(len(row), len(looks)) {
			row[i] = s.workbookCell(row[i], looks[i], epoch)
			size += len(row[i])
		}
		if cells += len(row); cells > maxWorkbookCells {
			return nil, s.tooManyCells(maxWorkbookCells)
		} else if size > maxWorkbookBytes {
			return nil, tooLarge(s.file, maxWorkbookBytes)
		}
		if rows = append(rows, row); len(row) > 0 {
			filled = len(rows)
		}
	}
	if stored.Error() != nil {
		return nil, s.damaged()
	}
	return rows[:filled], nil
}

// workbookCell spells a cell with all its digits, however few are shown.
func (s *sheet) workbookCell(stored, shown string, epoch int64) string {
	v, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil:
		return stored
	case shown == "TRUE", shown == "FALSE":
		return shown
	case strings.HasSuffix(shown, "%"):
		if hundredfold, ok := parseDressed(stored, '.', 2); ok {
			stored = fmt.Sprint(hundredfold, "%")
		}
	case strings.Count(shown, "-") == 2 && isDigit(shown[0]):
		at := time.Unix(int64(math.Round((v-float64(epoch))*float64(day/second))), 0)
		return strings.TrimSuffix(at.UTC().Format(time.DateTime), " 00:00:00")
	}
	if s.format.Decimal == "," {
		return strings.Replace(stored, ".", ",", 1)
	}
	return stored
}

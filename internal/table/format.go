package table

import (
	"fmt"
	"io/fs"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
)

// Format settles what a file leaves ambiguous; empty fields are detected. The
// tags declare the problem file's keys under `tables:`.
type Format struct {
	Encoding  string `json:"encoding,omitempty" doc:"A code page, such as windows-1252."`
	Delimiter string `json:"delimiter,omitempty" doc:"What separates the cells." oneof:", ; | tab space"`
	Decimal   string `json:"decimal,omitempty" doc:"The decimal mark." oneof:". ,"`
	DateOrder string `json:"date_order,omitempty" doc:"The order of day, month and year." oneof:"dmy mdy ymd"`

	Units       string `json:"units,omitempty" doc:"Of returns that have no percent sign." oneof:"fraction percent bp"`
	Sheet       string `json:"sheet,omitempty" doc:"The sheet to read in a workbook."`
	Table       int    `json:"table,omitempty" doc:"Which of the tables stacked in one file to read, from 1."`
	DateColumn  string `json:"date_column,omitempty" doc:"The column of a history's dates."`
	NameColumn  string `json:"name_column,omitempty" doc:"The column of the assets' names in a long history."`
	ValueColumn string `json:"value_column,omitempty" doc:"The column or field of a history's prices or returns, where there is one to choose."`

	Files fs.FS  // where paths are opened; nil means the machine's own files
	Cache *Cache // what a problem's tables are read through; it may be nil
}

// delimiters are in order of preference: the comma comes last because it is
// the likeliest to stand inside a cell.
const delimiters = "\t;|,"

// Validate returns the key of the first invalid field, and what is wrong with it.
func (f Format) Validate() (key string, err error) {
	if f.Encoding != "" && f.codePage() == nil {
		return "encoding", fmt.Errorf(
			"unknown encoding %s; use a name such as utf-8, windows-1252, windows-1251, shift_jis or gbk", quote(f.Encoding))
	}
	if f.Delimiter != "" && f.delimiter() == 0 {
		return "delimiter", fmt.Errorf(`unknown delimiter %s; use ",", ";", "|", "tab" or "space"`, quote(f.Delimiter))
	}
	if f.Decimal != "" && f.Decimal != "." && f.Decimal != "," {
		return "decimal", fmt.Errorf(`unknown decimal mark %s; use "." or ","`, quote(f.Decimal))
	}
	_, knownUnits := unitShifts[strings.ToLower(f.Units)]
	if f.Units != "" && !knownUnits {
		return "units", fmt.Errorf("unknown units %s; use fraction, percent or bp", quote(f.Units))
	}
	if f.Table < 0 {
		return "table", fmt.Errorf("there is no table %d; count from 1", f.Table)
	}
	switch f.dateOrder() {
	case "", dayFirst, monthFirst, yearFirst:
		return "", nil
	}
	return "date_order", fmt.Errorf("unknown date order %s; use dmy, mdy or ymd", quote(f.DateOrder))
}

func (f Format) dateOrder() dateOrder { return dateOrder(strings.ToLower(f.DateOrder)) }

// delimiter returns 0 if none is set.
func (f Format) delimiter() byte {
	switch {
	case strings.EqualFold(f.Delimiter, "tab"), f.Delimiter == `\t`:
		return '\t'
	case strings.EqualFold(f.Delimiter, "space"), f.Delimiter == " ":
		return ' '
	case len(f.Delimiter) == 1 && strings.Contains(delimiters, f.Delimiter):
		return f.Delimiter[0]
	}
	return 0
}

// codePage returns nil if none is set. It takes the web's names for encodings,
// and the Windows and Python names that those leave out.
func (f Format) codePage() encoding.Encoding {
	name := strings.ToLower(f.Encoding)
	switch name {
	case "cp932":
		name = "shift_jis"
	case "cp936":
		name = "gbk"
	case "cp949":
		name = "euc-kr"
	case "cp950":
		name = "big5"
	case "cp874":
		name = "windows-874"
	case "latin-1":
		name = "latin1"
	case "utf-8-sig":
		name = "utf-8"
	}
	page, err := htmlindex.Get(name)
	if err != nil || page == encoding.Replacement {
		return nil
	}
	return page
}

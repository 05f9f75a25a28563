//go:build slim

package table

// The build tag slim leaves out the readers of workbooks and of Parquet.

import "io"

func (s *sheet) openWorkbook([]byte) error { return s.leftOutOfBuild("a workbook") }

func (s *sheet) readParquet(*io.SectionReader) (*frame, error) {
	return nil, s.leftOutOfBuild("a Parquet file")
}

func (s *sheet) leftOutOfBuild(what string) error {
	return s.errorf(Unreadable, 0, "this is %s, and this slim build of cvarbo reads neither workbooks nor Parquet; "+
		"save the table as CSV, or use the full build", what)
}
